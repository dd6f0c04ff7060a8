//! Reads all pages of a small server, once single requests have cost as much.

use std::sync::{Arc, OnceLock};

use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Probe, Reservation, Source, SourceError,
    Subquery, async_trait,
};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt};
use oxrdf::{GraphName, Term, Triple, Variable};
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern};

use crate::files::MemorySource;

/// Fewer requests than this are not worth the one that counts the server's triples.
const FEW_REQUESTS: u64 = 32;
/// More triples than this are not held in memory.
const MOST_TRIPLES: u64 = 1_000_000;
/// The room that a query must have for each, so that the copy takes only a small part of its budget.
const BYTES_PER_TRIPLE: u64 = 2000;
/// A download is given up if the server has so many times the triples that it said.
const OVERRUN: u64 = 2;

type SharedResult<T> = Shared<BoxFuture<'static, Option<T>>>;

/// A fragments server that one query asks at most about twice as often as it has pages.
///
/// Once the query's requests would outnumber the pages, the default graph is downloaded and answers the rest.
/// Make one for each query, since it keeps that copy.
#[derive(Clone)]
pub struct DownloadIfCheaper(Arc<Download>);

struct Download {
    source: Arc<dyn Source>,
    location: String,
    triples: OnceLock<SharedResult<u64>>,
    /// A download that fails is only a lost saving. If the server is at fault, the next request shows that.
    copy: OnceLock<SharedResult<Arc<(MemorySource, Reservation)>>>,
}

impl DownloadIfCheaper {
    /// Wraps a source.
    pub fn new(source: impl Source) -> Self {
        let location = source.description().location.unwrap_or_default();
        Self(Arc::new(Download { source: Arc::new(source), location, triples: OnceLock::new(), copy: OnceLock::new() }))
    }
}

impl Download {
    async fn copy_for(&self, subquery: &Subquery, context: &Context) -> Option<MemorySource> {
        // The server may match a literal of the pattern by its value, which the copy would not.
        let is_plain = |quad: &QuadPattern| {
            quad.graph_name == GraphNamePattern::DefaultGraph && !matches!(quad.object, TermPattern::Literal(_))
        };
        subquery.quads().filter(|quads| quads.iter().all(is_plain))?;
        let capabilities = self.source.capabilities();
        let keys = subquery.bindings.as_ref().map_or(1, |keys| keys.rows.len());
        let requests = context.usage(&self.location).requests() + keys.div_ceil(capabilities.block_size) as u64;
        if requests <= FEW_REQUESTS && self.copy.get().is_none() {
            return None;
        }
        let counting = || count(Arc::clone(&self.source), context.clone()).boxed().shared();
        let triples = self.triples.get_or_init(counting).clone().await?;
        if requests <= triples.div_ceil(capabilities.page_size? as u64) && self.copy.get().is_none() {
            return None;
        }
        let reading = || download(Arc::clone(&self.source), triples, context.clone()).boxed().shared();
        Some(self.copy.get_or_init(reading).clone().await?.0.clone())
    }
}

fn all_triples() -> QuadPattern {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let graph_name = GraphNamePattern::DefaultGraph;
    QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name }
}

async fn count(source: Arc<dyn Source>, context: Context) -> Option<u64> {
    match source.estimate(&[Probe::new(all_triples())], &context).await.ok()?.pop()?.count {
        Count::Exact(triples) | Count::About(triples) if triples <= MOST_TRIPLES => Some(triples),
        _ => None,
    }
}

async fn download(source: Arc<dyn Source>, triples: u64, context: Context) -> Option<Arc<(MemorySource, Reservation)>> {
    if context.budget().is_some_and(|budget| (budget.available() as u64) < triples * BYTES_PER_TRIPLE) {
        return None;
    }
    let batches = source.evaluate(Subquery::from_quads(&[all_triples()]), &context);
    let rows = Batch::gather(batches, 3, usize::try_from(triples * OVERRUN).ok()?).await.ok()??;
    let mut memory = context.reserve();
    memory.add_batch(&rows).ok()?;
    let quad = |row: &[Option<Term>]| {
        let triple = Triple::from_terms(row[0].clone()?, row[1].clone()?, row[2].clone()?).ok()?;
        Some(triple.in_graph(GraphName::DefaultGraph))
    };
    Some(Arc::new((MemorySource::new(rows.rows().map(quad).collect::<Option<Vec<_>>>()?), memory)))
}

#[async_trait]
impl Source for DownloadIfCheaper {
    fn capabilities(&self) -> Capabilities {
        self.0.source.capabilities()
    }

    fn description(&self) -> Description {
        self.0.source.description()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.0.source.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let (download, context) = (Arc::clone(&self.0), context.clone());
        let batches = async move {
            match download.copy_for(&subquery, &context).await {
                Some(copy) => copy.evaluate(subquery, &context),
                None => download.source.evaluate(subquery, &context),
            }
        };
        batches.flatten_stream().boxed()
    }
}

impl std::fmt::Debug for DownloadIfCheaper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("DownloadIfCheaper").field(&self.0.location).finish()
    }
}
