//! Asking an engine.

use std::fmt;
use std::mem::take;
use std::sync::Arc;

use fedcore::{Context, Federation, QueryOutcome};
use fedplan::Explanation;
use futures::TryStreamExt;
use oxrdf::Variable;
use spargebra::Query;
use spargebra::term::TriplePattern;

use super::parts::EngineParts;
use super::request::QueryRequest;
use super::session::Session;
use crate::error::{Error, Result};
use crate::results::{Answer, QueryEnd, Solutions, SolutionsWithProvenance, Template, Triples, Verdict};
use crate::runtime::Input;

/// Answers queries over a federation as if it were one graph.
///
/// Clones share their members, connections and caches. Queries need a Tokio runtime with its
/// time driver on.
#[derive(Clone)]
pub struct Engine(pub(super) Arc<EngineParts>);

impl Engine {
    /// Its members.
    pub fn federation(&self) -> &Federation {
        &self.0.executor.federation
    }

    /// Its parser, with the prefixes that queries may use.
    pub fn parser(&self) -> &fedcore::sparql::QueryParser {
        &self.0.parser
    }

    /// Forgets what probes have said about the members' data, as after a change to it.
    pub fn clear_cache(&self) {
        self.0.selector.clear_cache();
    }

    /// Answers a query of any form. Sources are selected now; rows are fetched as they are read.
    ///
    /// # Errors
    ///
    /// If the query is refused, or a member fails or the time runs out before the answer begins.
    pub async fn query(&self, request: impl Into<QueryRequest>) -> Result<Answer, Error> {
        self.answer(request.into(), None, None).await
    }

    /// Answers a SELECT query.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the query has another form.
    pub async fn select(&self, request: impl Into<QueryRequest>) -> Result<Solutions, Error> {
        match self.answer(request.into(), Some(Form::Select), None).await? {
            Answer::Solutions(solutions) => Ok(solutions),
            _ => Err(Form::Select.missed()),
        }
    }

    /// Answers a SELECT query, and gives with each row the members whose triples it rests on.
    ///
    /// # Errors
    ///
    /// As [`select`](Self::select).
    pub async fn select_with_provenance(
        &self,
        request: impl Into<QueryRequest>,
    ) -> Result<SolutionsWithProvenance, Error> {
        let mut request = request.into();
        // No query can select the name, since SPARQL allows no dot in one.
        request.provenance = Some(Variable::new_unchecked("from.members"));
        self.select(request).await.map(SolutionsWithProvenance::new)
    }

    /// Answers an ASK query.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the query has another form.
    pub async fn ask(&self, request: impl Into<QueryRequest>) -> Result<Verdict, Error> {
        match self.answer(request.into(), Some(Form::Ask), None).await? {
            Answer::Boolean(verdict) => Ok(verdict),
            _ => Err(Form::Ask.missed()),
        }
    }

    /// Answers a CONSTRUCT or DESCRIBE query.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the query has another form.
    pub async fn construct(&self, request: impl Into<QueryRequest>) -> Result<Triples, Error> {
        match self.answer(request.into(), Some(Form::Graph), None).await? {
            Answer::Triples(triples) => Ok(triples),
            _ => Err(Form::Graph.missed()),
        }
    }

    /// Begins the answer, and puts its plan into `explanation` if that is given.
    pub(super) async fn answer(
        &self,
        mut request: QueryRequest,
        form: Option<Form>,
        explanation: Option<&mut Option<Explanation>>,
    ) -> Result<Answer> {
        let context = request.context.get_or_insert_with(|| Context::new(self.0.observers.clone()));
        let mut end = QueryEnd::new(context.clone());
        self.begin(&request, form, explanation, &mut end)
            .await
            .inspect_err(|error| end.tell(QueryOutcome::Failed(error)))
    }

    /// An answer that is a stream takes `end` over.
    async fn begin(
        &self,
        request: &QueryRequest,
        form: Option<Form>,
        explanation: Option<&mut Option<Explanation>>,
        end: &mut QueryEnd,
    ) -> Result<Answer> {
        let query = request.parsed(&self.0.parser)?;
        if let Some(form) = form.filter(|form| *form != Form::of(&query)) {
            return Err(form.missed());
        }
        let mut session = Session::new(&self.0, &query, request)?;
        let (settings, columns) = (session.members.settings.clone(), session.columns());
        let (plan, selection) = session.plan().await?;
        session.check_extensions()?;
        if let Some(explanation) = explanation {
            *explanation = Some(session.explanation(&query, &plan, &selection));
        }
        let mut rows = session.run(&plan, Input::default());
        let template = match query {
            Query::Select { .. } => {
                return Ok(Answer::Solutions(Solutions::new(columns.into(), rows, &settings, take(end))));
            }
            Query::Ask { .. } => {
                let value = rows.try_next().await?.is_some();
                drop(rows);
                end.tell(QueryOutcome::Answered);
                return Ok(Answer::Boolean(Verdict { value, report: settings.context.report() }));
            }
            Query::Construct { template, .. } => template,
            Query::Describe { .. } => {
                let [subject, predicate, object] = [0, 1, 2].map(|column| columns[column].clone());
                vec![TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() }]
            }
        };
        let template = Template::new(&template, &columns, &settings.store)?;
        Ok(Answer::Triples(Triples::new(template, rows, &settings, take(end))))
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("federation", self.federation()).field("strategy", &self.0.strategy).finish()
    }
}

/// The forms of query that have a method of their own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Select,
    Ask,
    Graph,
}

impl Form {
    fn of(query: &Query) -> Self {
        match query {
            Query::Select { .. } => Self::Select,
            Query::Ask { .. } => Self::Ask,
            Query::Construct { .. } | Query::Describe { .. } => Self::Graph,
        }
    }

    fn missed(self) -> Error {
        let expected = match self {
            Self::Select => "a SELECT",
            Self::Ask => "an ASK",
            Self::Graph => "a CONSTRUCT or DESCRIBE",
        };
        Error::Unusable(format!("this is not {expected} query; `Engine::query` takes every form"))
    }
}
