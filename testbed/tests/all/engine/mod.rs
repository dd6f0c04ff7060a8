//! What the engine promises beyond right rows, on sources in this process.

mod api;
mod confidential;
mod extensions;
mod failures;
mod identity;
mod limits;
mod mappings;
mod pasted;
mod provenance;
mod requests;
mod service;
mod slow_pages;

use std::sync::{Arc, Mutex};

use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Probe, Report, Source, SourceError, Subquery, TaggedBatchStream,
};
use fedexec::{Engine, EngineBuilder, QueryRequest};
use futures::TryStreamExt;
use oxrdf::Quad;
use oxrdfio::{RdfFormat, RdfParser};
use testbed::differential::{PROLOGUE, TextEndpoint};

pub(crate) fn quads(trig: &str) -> Vec<Quad> {
    let text = format!("{PROLOGUE}{trig}");
    RdfParser::from_format(RdfFormat::TriG).for_slice(&text).collect::<Result<_, _>>().unwrap()
}

/// `template` for each number, which stands in it as `#`.
pub(crate) fn repeated(count: usize, template: &str) -> String {
    (0..count).map(|number| template.replace('#', &number.to_string()) + "\n").collect()
}

fn endpoint(trig: &str) -> TextEndpoint {
    TextEndpoint::new(quads(trig))
}

fn endpoints(members: &[&str]) -> EngineBuilder {
    let named = members.iter().enumerate().map(|(n, trig)| fedcore::Member::new(format!("m{n}"), endpoint(trig)));
    Engine::builder().members(named)
}

fn query(text: &str) -> QueryRequest {
    format!("{PROLOGUE}{text}").into()
}

/// The rows in their order, written short, and the final report.
async fn run(engine: &Engine, request: QueryRequest) -> Result<(Vec<String>, Report), fedexec::Error> {
    let (mut solutions, mut rows) = (engine.select(request).await?, Vec::new());
    while let Some(row) = solutions.try_next().await? {
        let cell = |term: &Option<oxrdf::Term>| match term {
            Some(oxrdf::Term::Literal(literal)) => literal.value().to_owned(),
            Some(other) => other.to_string().replace("<http://example.org/", ":").replace('>', ""),
            None => "-".into(),
        };
        rows.push(row.values().iter().map(cell).collect::<Vec<_>>().join(" "));
    }
    Ok((rows, solutions.report()))
}

async fn rows(engine: &Engine, text: &str) -> Vec<String> {
    run(engine, query(text)).await.unwrap().0
}

/// Keeps the subqueries of each call, and can claim other capabilities.
struct Spy<S> {
    inner: S,
    capabilities: Capabilities,
    calls: Mutex<Vec<Vec<Subquery>>>,
}

impl<S: Source> Spy<S> {
    fn new(inner: S) -> Arc<Self> {
        Self::claiming(inner.capabilities(), inner)
    }

    fn claiming(capabilities: Capabilities, inner: S) -> Arc<Self> {
        Arc::new(Self { inner, capabilities, calls: Mutex::default() })
    }

    fn calls(&self) -> Vec<Vec<Subquery>> {
        self.calls.lock().unwrap().clone()
    }

    /// The number of keys in each subquery.
    fn blocks(&self) -> Vec<usize> {
        self.calls().iter().flatten().map(|one| one.bindings.as_ref().map_or(0, |b| b.rows.len())).collect()
    }
}

#[fedcore::async_trait]
impl<S: Source> Source for Spy<S> {
    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.inner.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.calls.lock().unwrap().push(vec![subquery.clone()]);
        self.inner.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.calls.lock().unwrap().push(subqueries.clone());
        self.inner.evaluate_together(subqueries, context)
    }
}
