//! Reads all pages of a small server, once single requests have cost as much.

use std::future::ready;
use std::sync::{Arc, OnceLock};

use fedcore::algebra::any_triple;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Probe, Reservation, Source, SourceError,
    Subquery, async_trait,
};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use oxrdf::{GraphName, Quad, Triple};
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern};

use crate::files::MemorySource;

/// Fewer requests than this are not worth the one that counts the server's triples.
const FEW_REQUESTS: u64 = 32;
/// From this many pages on, a page counts as three lookups. On a very small server it counts as two.
const PAGES_FOR_A_LOOKUP: u64 = 400;
/// More triples than this are not held in memory.
const MOST_TRIPLES: u64 = 1_000_000;
/// The room that a query must have for each, so that the copy takes only a small part of its budget.
const BYTES_PER_TRIPLE: u64 = 2000;
/// A download is given up if the server has so many times the triples that it said.
const OVERRUN: u64 = 2;

type SharedResult<T> = Shared<BoxFuture<'static, Option<T>>>;

/// A fragments server that one query asks at most three or four times as often as it has pages.
///
/// Once the query's requests would cost more than the pages, the default graph is downloaded and answers the rest.
/// Make one for each query, since it keeps that copy.
#[derive(Clone)]
pub struct DownloadIfCheaper(Arc<Download>);

struct Download {
    source: Arc<dyn Source>,
    location: String,
    triples: OnceLock<SharedResult<u64>>,
    /// A download that fails is only a lost saving. If the server is at fault, the next request shows that.
    copy: OnceLock<SharedResult<Arc<GraphCopy>>>,
}

struct GraphCopy {
    graph: MemorySource,
    _memory: Reservation,
}

impl DownloadIfCheaper {
    /// Wraps a source.
    pub fn new(source: impl Source) -> Self {
        let location = source.description().location.unwrap_or_default();
        let (triples, copy) = Default::default();
        Self(Arc::new(Download { source: Arc::new(source), location, triples, copy }))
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
        if let Some(copy) = self.copy.get() {
            return Some(copy.clone().await?.graph.clone());
        }
        if requests <= FEW_REQUESTS {
            return None;
        }
        let counting = || count(Arc::clone(&self.source), context.clone()).boxed().shared();
        let triples = self.triples.get_or_init(counting).clone().await?;
        if requests <= cost_in_lookups(triples.div_ceil(capabilities.page_size? as u64)) {
            return None;
        }
        let reading = || download(Arc::clone(&self.source), triples, context.clone()).boxed().shared();
        Some(self.copy.get_or_init(reading).clone().await?.graph.clone())
    }

    /// Passes all triples on as they come, and keeps them as the copy if there is room.
    fn recorded(self: Arc<Self>, batches: BatchStream, context: &Context) -> BatchStream {
        let mut recording = Some(Recording::new(room_for_triples(context), context));
        let with_end = batches.map(Some).chain(stream::once(ready(None)));
        let record = move |batch: Option<Result<Batch, SourceError>>| {
            match (&batch, recording.take()) {
                (Some(Ok(batch)), Some(so_far)) => recording = so_far.with(batch),
                (None, Some(all)) => _ = self.copy.set(async { Some(all.finish()) }.boxed().shared()),
                _ => {}
            }
            ready(batch)
        };
        with_end.filter_map(record).boxed()
    }
}

/// A page is full, and many servers step over all earlier triples for it. So it costs from two to three lookups.
fn cost_in_lookups(pages: u64) -> u64 {
    2 * pages + pages * pages.min(PAGES_FOR_A_LOOKUP) / PAGES_FOR_A_LOOKUP
}

async fn count(source: Arc<dyn Source>, context: Context) -> Option<u64> {
    match source.estimate(&[Probe::new(any_triple())], &context).await.ok()?.pop()?.count {
        Count::Exact(triples) | Count::About(triples) if triples <= MOST_TRIPLES => Some(triples),
        _ => None,
    }
}

fn room_for_triples(context: &Context) -> u64 {
    context.budget().map_or(MOST_TRIPLES, |budget| MOST_TRIPLES.min(budget.available() as u64 / BYTES_PER_TRIPLE))
}

async fn download(source: Arc<dyn Source>, triples: u64, context: Context) -> Option<Arc<GraphCopy>> {
    if room_for_triples(&context) < triples {
        return None;
    }
    let mut recording = Recording::new(triples * OVERRUN, &context);
    let mut batches = source.evaluate(Subquery::from_quads(&[any_triple()]), &context);
    while let Some(batch) = batches.try_next().await.ok()? {
        recording = recording.with(&batch)?;
    }
    Some(recording.finish())
}

/// Whether the rows of the subquery are all triples of the default graph, as subject, predicate and object.
fn reads_all(subquery: &Subquery) -> bool {
    let Some([quad]) = subquery.quads().and_then(|quads| <[QuadPattern; 1]>::try_from(quads).ok()) else {
        return false;
    };
    let terms = [quad.subject.clone(), quad.predicate.clone().into(), quad.object.clone()];
    let columns: Vec<TermPattern> = subquery.variables.iter().cloned().map(TermPattern::from).collect();
    let is_whole = subquery.bindings.is_none() && subquery.limit.is_none();
    is_whole && quad.graph_name == GraphNamePattern::DefaultGraph && columns == terms
}

/// The triples that have passed so far.
struct Recording {
    quads: Vec<Quad>,
    most_triples: u64,
    memory: Reservation,
}

impl Recording {
    fn new(most_triples: u64, context: &Context) -> Self {
        Self { quads: Vec::new(), most_triples, memory: context.reserve() }
    }

    /// `None` if there is no room for the batch.
    fn with(mut self, batch: &Batch) -> Option<Self> {
        self.memory.add_batch(batch).ok()?;
        for row in batch.rows() {
            let triple = Triple::from_terms(row[0].clone()?, row[1].clone()?, row[2].clone()?).ok()?;
            self.quads.push(triple.in_graph(GraphName::DefaultGraph));
        }
        (self.quads.len() as u64 <= self.most_triples).then_some(self)
    }

    fn finish(self) -> Arc<GraphCopy> {
        Arc::new(GraphCopy { graph: MemorySource::new(self.quads), _memory: self.memory })
    }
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
                None if reads_all(&subquery) => {
                    let batches = download.source.evaluate(subquery, &context);
                    download.recorded(batches, &context)
                }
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
