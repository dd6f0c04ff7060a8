//! Answers as the caller reads them.

mod construct;
mod deserialize;
mod end;

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context as TaskContext, Poll, ready};

pub(crate) use construct::Template;
pub(crate) use end::QueryEnd;
use fedcore::{Context, QueryOutcome, Report};
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt};
use oxrdf::{Triple, Variable};
use serde::de::DeserializeOwned;
use sparesults::QuerySolution;

use crate::error::{Error, Result};
use crate::rewrites::provenance::Provenance;
use crate::rows::{Table, TableStream};
use crate::runtime::ExecutionSettings;

/// The answer to a query of any form.
#[derive(Debug)]
pub enum Answer {
    /// To SELECT.
    Solutions(Solutions),
    /// To ASK.
    Boolean(Verdict),
    /// To CONSTRUCT and DESCRIBE.
    Triples(Triples),
}

/// The answer to ASK.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the pattern has a solution.
    pub value: bool,
    /// What the query cost, and whether all members answered.
    pub report: Report,
}

/// A stream of rows. It ends after its first error; dropping it cancels its requests.
pub struct Solutions {
    variables: Arc<[Variable]>,
    items: Items<QuerySolution>,
}

impl Solutions {
    pub(crate) fn new(
        variables: Arc<[Variable]>,
        rows: TableStream,
        settings: &ExecutionSettings,
        end: QueryEnd,
    ) -> Self {
        let (store, names) = (Arc::clone(&settings.store), Arc::clone(&variables));
        let items = Items::new(rows, settings, end, move |table| {
            let terms = store.terms();
            terms.preload(table.rows().flatten().copied());
            let solution =
                |row: &[_]| (Arc::clone(&names), row.iter().map(|&id| terms.get(id).cloned()).collect::<Vec<_>>());
            Ok(table.rows().map(|row| solution(row).into()).collect())
        });
        Self { variables, items }
    }

    /// The columns.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The report so far. Read it after the last row to learn whether the answer is complete.
    pub fn report(&self) -> Report {
        self.items.context.report()
    }

    /// Reads each row as a `T`: a struct or a map by the names of the columns, or a tuple by their order.
    ///
    /// A literal gives its text, number or Boolean, and an IRI its text. Dates come as text, which `jiff` and `chrono`
    /// read. A column that may be unbound needs an `Option`.
    pub fn typed<T: DeserializeOwned>(self) -> TypedRows<T> {
        TypedRows { rows: self, read: 0, item: PhantomData }
    }
}

/// A stream of rows as values of the caller's type. It ends as [`Solutions`] does.
#[derive(Debug)]
pub struct TypedRows<T> {
    rows: Solutions,
    read: u64,
    item: PhantomData<fn() -> T>,
}

impl<T> TypedRows<T> {
    /// The report so far. Read it after the last row to learn whether the answer is complete.
    pub fn report(&self) -> Report {
        self.rows.report()
    }
}

impl<T: DeserializeOwned> Stream for TypedRows<T> {
    type Item = Result<T, Error>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut TaskContext<'_>) -> Poll<Option<Self::Item>> {
        let Some(row) = ready!(self.rows.poll_next_unpin(task)?) else { return Poll::Ready(None) };
        self.read += 1;
        let number = self.read;
        Poll::Ready(Some(deserialize::row(&row, number).inspect_err(|error| self.rows.items.fail(error))))
    }
}

/// A stream of rows, each with the members that it rests on. It ends as [`Solutions`] does.
#[derive(Debug)]
pub struct SolutionsWithProvenance {
    variables: Arc<[Variable]>,
    rows: Solutions,
}

impl SolutionsWithProvenance {
    /// The last column of `rows` is their provenance.
    pub(crate) fn new(rows: Solutions) -> Self {
        Self { variables: rows.variables.split_last().map_or(&[][..], |(_, others)| others).into(), rows }
    }

    /// The columns, which are those of the query.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The report so far. Read it after the last row to learn whether the answer is complete.
    pub fn report(&self) -> Report {
        self.rows.report()
    }
}

impl Stream for SolutionsWithProvenance {
    type Item = Result<(QuerySolution, Provenance), Error>;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut TaskContext<'_>) -> Poll<Option<Self::Item>> {
        self.rows.poll_next_unpin(task).map_ok(|row| {
            let mut values = row.values().to_vec();
            let provenance = values.pop().flatten().as_ref().and_then(Provenance::from_term).unwrap_or_default();
            ((Arc::clone(&self.variables), values).into(), provenance)
        })
    }
}

/// A stream of distinct triples. It ends after its first error; dropping it cancels its requests.
pub struct Triples {
    items: Items<Triple>,
}

impl Triples {
    pub(crate) fn new(mut template: Template, rows: TableStream, settings: &ExecutionSettings, end: QueryEnd) -> Self {
        let store = Arc::clone(&settings.store);
        Self { items: Items::new(rows, settings, end, move |table| template.fill(table, &mut store.terms())) }
    }

    /// The report so far. Read it after the last triple to learn whether the answer is complete.
    pub fn report(&self) -> Report {
        self.items.context.report()
    }
}

/// Tables, turned into results a few rows at a time.
struct Items<T> {
    batches: Option<BoxStream<'static, Result<Vec<T>>>>,
    ready: std::vec::IntoIter<T>,
    context: Context,
    /// It comes last, so that cancelled requests are in the report that it hands on.
    end: QueryEnd,
}

impl<T: Send + 'static> Items<T> {
    const BATCH: usize = 256;

    fn new(
        mut rows: TableStream,
        settings: &ExecutionSettings,
        end: QueryEnd,
        mut convert: impl FnMut(&Table) -> Result<Vec<T>> + Send + 'static,
    ) -> Self {
        let batches = async_stream::try_stream! {
            while let Some(table) = rows.try_next().await? {
                for chunk in table.chunks(Self::BATCH) {
                    yield convert(&chunk)?;
                }
            }
        };
        Self { batches: Some(batches.boxed()), ready: Vec::new().into_iter(), context: settings.context.clone(), end }
    }

    fn fail(&mut self, error: &Error) {
        (self.batches, self.ready) = Default::default();
        self.end.tell(QueryOutcome::Failed(error));
    }

    fn poll_next(&mut self, task: &mut TaskContext<'_>) -> Poll<Option<Result<T>>> {
        loop {
            if let Some(item) = self.ready.next() {
                return Poll::Ready(Some(Ok(item)));
            }
            let Some(batches) = &mut self.batches else { return Poll::Ready(None) };
            match ready!(batches.poll_next_unpin(task)) {
                Some(Ok(batch)) => {
                    self.context.count_results(batch.len() as u64);
                    self.ready = batch.into_iter();
                }
                end => {
                    self.batches = None;
                    let failure = end.and_then(Result::err);
                    self.end.tell(failure.as_ref().map_or(QueryOutcome::Answered, |error| QueryOutcome::Failed(error)));
                    return Poll::Ready(failure.map(Err));
                }
            }
        }
    }
}

macro_rules! results {
    ($results:ident, $item:ty) => {
        impl Stream for $results {
            type Item = Result<$item, Error>;

            fn poll_next(mut self: Pin<&mut Self>, task: &mut TaskContext<'_>) -> Poll<Option<Self::Item>> {
                self.items.poll_next(task)
            }
        }

        impl fmt::Debug for $results {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($results)).finish_non_exhaustive()
            }
        }
    };
}

results!(Solutions, QuerySolution);
results!(Triples, Triple);
