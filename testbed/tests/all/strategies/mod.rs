//! The published strategies, replicas and explanations.

mod baselines;
mod explain;
mod fedra;
mod heling;
mod macina;
mod random_replicas;
mod replica_copy;
mod service_form;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fedcore::algebra::as_conjunction;
use fedcore::sparql::parse_query;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Estimate, Fragment, Language, Member, Probe, Source, SourceError,
    SourceErrorKind, Subquery, TaggedBatchStream,
};
use fedexec::{Engine, EngineBuilder};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{NamedNode, Quad};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{QuadPattern, TriplePattern};
use testbed::differential::{PROLOGUE, TextEndpoint, check, merged};

use crate::engine::quads;

/// A member that keeps what it is asked, and can fail. Its probes give counts and no rows.
struct Peer {
    name: String,
    data: Vec<Quad>,
    inner: TextEndpoint,
    language: Language,
    probed: Mutex<Vec<QuadPattern>>,
    asked: Mutex<Vec<Subquery>>,
    /// It fails once it has given so many rows.
    rows_left: Arc<AtomicUsize>,
}

impl Peer {
    fn new(name: &str, language: Language, data: Vec<Quad>) -> Arc<Self> {
        let (name, inner, rows_left) = (name.into(), TextEndpoint::new(data.clone()), Arc::new(usize::MAX.into()));
        Arc::new(Self { name, data, inner, language, probed: Mutex::default(), asked: Mutex::default(), rows_left })
    }

    fn endpoint(name: &str, trig: &str) -> Arc<Self> {
        Self::new(name, Language::Sparql, quads(trig))
    }

    fn member(self: &Arc<Self>) -> Member {
        Member::new(&self.name, Arc::clone(self))
    }

    /// As a member that holds these fragments of the peer named `origin`.
    fn replica(self: &Arc<Self>, origin: &str, fragments: &str) -> Member {
        self.member().with_fragments(triples(fragments).into_iter().map(|pattern| Fragment::new(url(origin), pattern)))
    }

    fn fail_after(&self, rows: usize) {
        self.rows_left.store(rows, Ordering::Relaxed);
    }

    fn asked(&self) -> Vec<Subquery> {
        self.asked.lock().unwrap().clone()
    }

    /// The local names of the predicates that it was probed for.
    fn probed(&self) -> Vec<String> {
        self.probed.lock().unwrap().iter().map(|pattern| short(&pattern.predicate.to_string())).collect()
    }
}

#[fedcore::async_trait]
impl Source for Peer {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(self.language)
    }

    fn description(&self) -> fedcore::Description {
        let mut description = fedcore::Description::at(url(&self.name));
        description.service_iri =
            (self.language == Language::Sparql).then(|| NamedNode::new_unchecked(url(&self.name)));
        description
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        if self.rows_left.load(Ordering::Relaxed) == 0 {
            return Err(gone());
        }
        self.probed.lock().unwrap().extend(probes.iter().map(|probe| probe.pattern.clone()));
        let estimates = self.inner.estimate(probes, context).await?;
        Ok(estimates.into_iter().map(|estimate| Estimate::new(estimate.count)).collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        let is_single = |subquery: &Subquery| subquery.quads().is_some_and(|quads| quads.len() == 1);
        assert!(self.language == Language::Sparql || subqueries.iter().all(is_single), "outside its language");
        self.asked.lock().unwrap().extend(subqueries.clone());
        let left = Arc::clone(&self.rows_left);
        let rationed = move |(index, batch): (usize, Batch)| {
            let allowed = left.load(Ordering::Relaxed).min(batch.len());
            left.fetch_sub(allowed, Ordering::Relaxed);
            let mut given = Batch::new(batch.width());
            batch.rows().take(allowed).for_each(|row| given.push(row.iter().cloned()));
            stream::iter([Ok((index, given))].into_iter().chain((allowed < batch.len()).then(|| Err(gone()))))
        };
        self.inner.evaluate_together(subqueries, context).map_ok(rationed).try_flatten().boxed()
    }
}

fn gone() -> SourceError {
    SourceError::new(SourceErrorKind::Unreachable, "gone")
}

fn url(name: &str) -> String {
    format!("http://{name}.example/sparql")
}

fn short(text: &str) -> String {
    text.replace("<http://example.org/", ":").replace('>', "")
}

fn text(query: &str) -> String {
    format!("{PROLOGUE}{query}")
}

fn patterns(bgp: &str) -> Vec<QuadPattern> {
    let query = parse_query(&text(&format!("SELECT * {{ {bgp} }}"))).unwrap();
    let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query else { panic!("{bgp}") };
    as_conjunction(&inner).unwrap()
}

fn triples(bgp: &str) -> Vec<TriplePattern> {
    let triple = |q: QuadPattern| TriplePattern { subject: q.subject, predicate: q.predicate, object: q.object };
    patterns(bgp).into_iter().map(triple).collect()
}

fn engine_of(peers: &[Arc<Peer>]) -> EngineBuilder {
    Engine::builder().members(peers.iter().map(Peer::member))
}

/// Checks the answer against the merge of the peers' data, and counts its rows.
async fn count_right_rows(engine: &Engine, peers: &[Arc<Peer>], query: &str) -> usize {
    let data = merged(peers.iter().map(|peer| &peer.data));
    check(engine, &data, &text(query)).await.unwrap_or_else(|difference| panic!("{difference}")).len()
}

async fn explained(engine: &Engine, query: &str) -> serde_json::Value {
    serde_json::from_str(&engine.explain(text(query)).await.unwrap().to_json()).unwrap()
}

/// The operators of an explanation that have this name, parents first.
fn operators<'a>(explanation: &'a serde_json::Value, name: &str) -> Vec<&'a serde_json::Value> {
    explanation["plan"].as_array().unwrap().iter().filter(|operator| operator["operator"] == name).collect()
}

/// The predicate of each access's first pattern, in the order of the joins.
fn access_order(explanation: &serde_json::Value) -> Vec<String> {
    let predicate = |access: &serde_json::Value| Some(short(access["detail"].as_str()?.split(' ').nth(2)?));
    operators(explanation, "Access").into_iter().filter_map(predicate).collect()
}
