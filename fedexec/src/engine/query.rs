//! Asking an engine.

use std::fmt;
use std::sync::Arc;

use fedcore::Federation;
use futures::TryStreamExt;
use oxrdf::Variable;
use spargebra::Query;
use spargebra::term::TriplePattern;

use super::parts::EngineParts;
use super::request::QueryRequest;
use super::session::Session;
use crate::error::{Error, Result};
use crate::results::{Answer, Solutions, SolutionsWithProvenance, Template, Triples, Verdict};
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
        let request = request.into();
        self.answer(request.parsed(&self.0.parser)?, &request).await
    }

    /// Answers a SELECT query.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the query has another form.
    pub async fn select(&self, request: impl Into<QueryRequest>) -> Result<Solutions, Error> {
        match self.answer_if(request.into(), |query| matches!(query, Query::Select { .. })).await? {
            Some(Answer::Solutions(solutions)) => Ok(solutions),
            _ => Err(wrong_form("a SELECT")),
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
        match self.answer_if(request.into(), |query| matches!(query, Query::Ask { .. })).await? {
            Some(Answer::Boolean(verdict)) => Ok(verdict),
            _ => Err(wrong_form("an ASK")),
        }
    }

    /// Answers a CONSTRUCT or DESCRIBE query.
    ///
    /// # Errors
    ///
    /// As [`query`](Self::query), and if the query has another form.
    pub async fn construct(&self, request: impl Into<QueryRequest>) -> Result<Triples, Error> {
        let is_graph = |query: &Query| matches!(query, Query::Construct { .. } | Query::Describe { .. });
        match self.answer_if(request.into(), is_graph).await? {
            Some(Answer::Triples(triples)) => Ok(triples),
            _ => Err(wrong_form("a CONSTRUCT or DESCRIBE")),
        }
    }

    async fn answer_if(&self, request: QueryRequest, has_form: impl Fn(&Query) -> bool) -> Result<Option<Answer>> {
        let query = request.parsed(&self.0.parser)?;
        if has_form(&query) { self.answer(query, &request).await.map(Some) } else { Ok(None) }
    }

    async fn answer(&self, query: Query, request: &QueryRequest) -> Result<Answer> {
        let session = Session::new(&self.0, &query, request)?;
        let (settings, columns) = (session.members.settings.clone(), session.columns());
        let mut rows = session.start(Input::default()).await?;
        let template = match query {
            Query::Select { .. } => return Ok(Answer::Solutions(Solutions::new(columns.into(), rows, &settings))),
            Query::Ask { .. } => {
                let value = rows.try_next().await?.is_some();
                drop(rows);
                settings.context.finish();
                return Ok(Answer::Boolean(Verdict { value, report: settings.context.report() }));
            }
            Query::Construct { template, .. } => template,
            Query::Describe { .. } => {
                let [subject, predicate, object] = [0, 1, 2].map(|column| columns[column].clone());
                vec![TriplePattern { subject: subject.into(), predicate: predicate.into(), object: object.into() }]
            }
        };
        Ok(Answer::Triples(Triples::new(Template::new(&template, &columns, &settings.store)?, rows, &settings)))
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine").field("federation", self.federation()).field("strategy", &self.0.strategy).finish()
    }
}

fn wrong_form(expected: &str) -> Error {
    Error::Unusable(format!("this is not {expected} query; `Engine::query` takes every form"))
}
