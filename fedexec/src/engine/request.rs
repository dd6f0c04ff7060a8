//! One query, and what goes with it.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use fedcore::algebra::query_pattern_mut;
use fedcore::sparql::{QueryParser, Syntax, expand_label_service, remove_query_hints};
use fedcore::{Context, Credentials};
use indexmap::IndexMap;
use oxrdf::Variable;
use spargebra::Query;
use spargebra::term::GroundTerm;

use super::choice::MemberChoice;
use super::parameter::{Parameter, restrict};
use super::substitute::{refuse_rdf_12, substitute};
use crate::error::Result;
use crate::runtime::Measurements;

/// A query as text or as a `spargebra` value. Both convert into this, so name it only to add to it.
#[derive(Clone)]
#[must_use]
pub struct QueryRequest {
    query: QueryOrText,
    bindings: HashMap<Variable, GroundTerm>,
    lists: IndexMap<Variable, Vec<GroundTerm>>,
    pub(super) choice: MemberChoice,
    pub(super) timeout: Option<Duration>,
    pub(super) context: Option<Context>,
    pub(super) measurements: Option<Measurements>,
    /// Replaces the engine's provenance column.
    pub(super) provenance: Option<Variable>,
}

#[derive(Debug, Clone)]
enum QueryOrText {
    Text(String),
    Parsed(Box<Query>),
}

impl QueryRequest {
    /// A request for this query.
    pub fn new(query: impl Into<Self>) -> Self {
        query.into()
    }

    /// Gives a variable a value everywhere in the query. The value is never read as SPARQL, so
    /// this is the way to put a user's input into a query.
    pub fn bind(mut self, variable: Variable, value: impl Into<GroundTerm>) -> Self {
        self.bindings.insert(variable, value.into());
        self
    }

    /// [Binds](Self::bind) the variable with this name to text, a number, a Boolean or a term.
    pub fn param(self, name: &str, value: impl Into<Parameter>) -> Self {
        self.bind(variable(name), value.into().0)
    }

    /// Lets the variable with this name range over these values, as a VALUES clause at the start of the query and
    /// of each subquery that mentions it would. A repeated value counts once.
    pub fn param_list(mut self, name: &str, values: impl IntoIterator<Item = impl Into<Parameter>>) -> Self {
        self.lists.insert(variable(name), values.into_iter().map(|value| value.into().0).collect());
        self
    }

    /// Asks only the members with these names.
    pub fn with_members(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.choice.names = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Asks one member with the caller's credentials, which may be plain [`Headers`](fedcore::Headers). They replace
    /// the member's own headers of the same names. Nothing that the member says is cached or shared with another query.
    pub fn with_credentials(mut self, member: impl Into<String>, credentials: impl Credentials) -> Self {
        self.choice.credentials.push((member.into(), Arc::new(credentials)));
        self
    }

    /// Replaces the engine's timeout.
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Runs in this context, whose observers replace the engine's. A clone of it gives the
    /// [report](Context::report) at any time, also after a failure.
    pub fn with_context(self, context: Context) -> Self {
        Self { context: Some(context), ..self }
    }

    fn of(query: QueryOrText) -> Self {
        Self {
            query,
            bindings: HashMap::new(),
            lists: IndexMap::new(),
            choice: MemberChoice::default(),
            timeout: None,
            context: None,
            measurements: None,
            provenance: None,
        }
    }

    /// The query as standard SPARQL, with its bound variables replaced by their values.
    pub(super) fn parsed(&self, parser: &QueryParser) -> Result<Query> {
        let mut query = match &self.query {
            QueryOrText::Text(text) => parser.parse(text)?,
            QueryOrText::Parsed(query) => {
                parser.limits().check(query)?;
                (**query).clone()
            }
        };
        if parser.syntax() != Syntax::Strict {
            remove_query_hints(query_pattern_mut(&mut query));
            expand_label_service(query_pattern_mut(&mut query))?;
        }
        for (variable, values) in &self.lists {
            refuse_rdf_12(values)?;
            restrict(query_pattern_mut(&mut query), variable, values)?;
        }
        substitute(&mut query, &self.bindings)?;
        Ok(query)
    }
}

/// A name that is none matches no variable of the query, and is refused for that.
fn variable(name: &str) -> Variable {
    Variable::new_unchecked(name.strip_prefix(['?', '$']).unwrap_or(name))
}

impl From<String> for QueryRequest {
    fn from(text: String) -> Self {
        Self::of(QueryOrText::Text(text))
    }
}

impl From<&str> for QueryRequest {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for QueryRequest {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<Query> for QueryRequest {
    fn from(query: Query) -> Self {
        Self::of(QueryOrText::Parsed(Box::new(query)))
    }
}

impl std::fmt::Debug for QueryRequest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("QueryRequest")
            .field("query", &self.query)
            .field("bindings", &self.bindings)
            .finish_non_exhaustive()
    }
}
