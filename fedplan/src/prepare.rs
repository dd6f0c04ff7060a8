//! The form of a query that planning starts from.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use fedcore::algebra::{
    children_mut, expressions_mut, first_rows, in_scope_variables, rename_variables, visit_subexpressions, with_stack,
};
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, Literal, Variable};
use oxsdatatypes::DateTime;
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern, QueryDataset};
use spargebra::term::TermPattern;

/// A query's pattern with variables in place of blank nodes, one value for `NOW()`, and the same
/// names for its aggregates each time that it is parsed.
#[derive(Debug, Clone)]
pub struct PreparedQuery {
    pub(crate) pattern: GraphPattern,
    pub(crate) dataset: Option<QueryDataset>,
    pub(crate) is_describe: bool,
    pub(crate) names: FreshVariables,
    variables: Vec<Variable>,
}

impl PreparedQuery {
    /// Prepares a query that is asked at this instant.
    pub fn new(query: &Query) -> Self {
        let now = &Literal::new_typed_literal(DateTime::now().to_string(), xsd::DATE_TIME);
        let (Query::Select { pattern, dataset, .. }
        | Query::Construct { pattern, dataset, .. }
        | Query::Describe { pattern, dataset, .. }
        | Query::Ask { pattern, dataset, .. }) = query;
        let mut pattern = pattern.clone();
        let mut variables = in_scope_variables(&pattern);
        let names = FreshVariables::avoiding(&mut pattern);
        let mut rewriter =
            QueryNormalizer { names: &names, now, blank_nodes: HashMap::new(), aggregates: HashMap::new() };
        rewriter.pattern(&mut pattern);
        let mut aggregates = rewriter.aggregates;
        aggregates.retain(|variable, _| !variables.contains(variable));
        rename_variables(&mut pattern, &mut |variable| {
            if let Some(name) = aggregates.get(variable) {
                variable.clone_from(name);
            }
        });
        match query {
            Query::Ask { .. } => {
                variables.clear();
                pattern = first_rows(pattern, 1);
            }
            Query::Describe { .. } => variables = vec![names.fresh(), names.fresh(), names.fresh()],
            _ => {}
        }
        let is_describe = matches!(query, Query::Describe { .. });
        Self { pattern, dataset: dataset.clone(), is_describe, names, variables }
    }

    /// The columns of the answer: none for ASK; subject, predicate and object for DESCRIBE.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The same query with another pattern, which must hold no blank node.
    #[must_use]
    pub fn with_pattern(&self, pattern: GraphPattern) -> Self {
        Self { pattern, ..self.clone() }
    }

    /// The same query with other FROM and FROM NAMED clauses.
    #[must_use]
    pub fn with_dataset(self, dataset: Option<QueryDataset>) -> Self {
        Self { dataset, ..self }
    }

    /// Its FROM and FROM NAMED clauses, if it has any.
    pub fn dataset(&self) -> Option<&QueryDataset> {
        self.dataset.as_ref()
    }

    /// A variable that neither the query nor its plan uses.
    pub fn fresh_variable(&self) -> Variable {
        self.names.fresh()
    }

    /// The pattern.
    pub fn pattern(&self) -> &GraphPattern {
        &self.pattern
    }
}

/// Makes variables that the query does not use.
#[derive(Debug)]
pub(crate) struct FreshVariables {
    prefix: String,
    next: AtomicUsize,
}

/// A copy counts on by itself, so that two copies of a query translate to the same patterns.
impl Clone for FreshVariables {
    fn clone(&self) -> Self {
        Self { prefix: self.prefix.clone(), next: self.next.load(Ordering::Relaxed).into() }
    }
}

impl FreshVariables {
    pub(crate) fn avoiding(pattern: &mut GraphPattern) -> Self {
        let mut longest = 0;
        rename_variables(pattern, &mut |variable| {
            longest = longest.max(variable.as_str().bytes().take_while(|&byte| byte == b'z').count());
        });
        Self { prefix: "z".repeat(longest + 1), next: AtomicUsize::new(0) }
    }

    pub(crate) fn fresh(&self) -> Variable {
        let number = self.next.fetch_add(1, Ordering::Relaxed);
        Variable::new_unchecked(format!("{}{number}", self.prefix))
    }

    pub(crate) fn is_fresh(&self, variable: &Variable) -> bool {
        variable.as_str().starts_with(&self.prefix)
    }
}

struct QueryNormalizer<'a> {
    names: &'a FreshVariables,
    now: &'a Literal,
    blank_nodes: HashMap<BlankNode, Variable>,
    aggregates: HashMap<Variable, Variable>,
}

impl QueryNormalizer<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter_mut().flat_map(|t| [&mut t.subject, &mut t.object]).for_each(|term| self.term(term));
            }
            GraphPattern::Path { subject, object, .. } => [subject, object].into_iter().for_each(|t| self.term(t)),
            GraphPattern::Group { aggregates, .. } => {
                self.aggregates.extend(aggregates.iter().map(|(name, _)| (name.clone(), self.names.fresh())));
            }
            _ => {}
        }
        for expression in expressions_mut(pattern) {
            visit_subexpressions(expression, |part| match part {
                Expression::FunctionCall(Function::Now, _) => *part = self.now.clone().into(),
                Expression::Exists(inner) => with_stack(|| self.pattern(inner)),
                _ => {}
            });
        }
        for child in children_mut(pattern) {
            with_stack(|| self.pattern(child));
        }
    }

    fn term(&mut self, term: &mut TermPattern) {
        if let TermPattern::BlankNode(node) = term {
            *term = self.blank_nodes.entry(node.clone()).or_insert_with(|| self.names.fresh()).clone().into();
        } else if let Some(nested) = fedcore::rdf12::nested_pattern_mut(term) {
            self.term(&mut nested.subject);
            self.term(&mut nested.object);
        }
    }
}
