//! The choice between a member's pages and its keys, on a clock that only the member's waits move.

use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use fedcore::{Batch, BatchStream, Capabilities, Context, Estimate, Language, Probe, Source, SourceError, Subquery};
use fedsource::MemorySource;
use futures::TryStreamExt;

use super::{Spy, endpoints, quads, query, repeated, run};

const PAGE_SIZE: usize = 100;
const PAGES: u32 = 350;
const KEYS: usize = 800;
/// What the planner expects the keys to take: a hundred waves of eight requests, and their processing.
const TIME_OF_KEYS: Duration = Duration::from_millis(3400);

/// A fragments server that takes some time for each full page.
struct SlowPages {
    triples: MemorySource,
    page_time: Duration,
}

#[fedcore::async_trait]
impl Source for SlowPages {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePattern).with_page_size(Some(PAGE_SIZE))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.triples.estimate(probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        let mut page = Batch::new(subquery.variables.len());
        let mut batches = self.triples.evaluate(subquery, context);
        let page_time = self.page_time;
        Box::pin(try_stream! {
            while let Some(batch) = batches.try_next().await? {
                for row in batch.rows() {
                    page.push(row.iter().cloned());
                    if page.len() == PAGE_SIZE {
                        tokio::time::sleep(page_time).await;
                        yield std::mem::replace(&mut page, Batch::new(row.len()));
                    }
                }
            }
            yield page;
        })
    }
}

/// The number of keys in each subquery that the member gets, if all its pages take so long.
async fn blocks_if_pages_take(time: Duration) -> Vec<usize> {
    let triples = MemorySource::new(quads(&repeated(PAGES as usize * PAGE_SIZE, ":s# :a # .")));
    let member = Spy::new(SlowPages { triples, page_time: time / PAGES });
    let engine = endpoints(&[&repeated(KEYS, ":s# :picked true .")]).member("tpf", Arc::clone(&member));
    let (rows, _) = run(&engine.build().unwrap(), query("SELECT * { ?s :picked true ; :a ?a }")).await.unwrap();
    assert_eq!(rows.len(), KEYS);
    member.blocks()
}

#[tokio::test(start_paused = true)]
async fn pages_that_are_no_slower_than_the_keys_are_read_to_the_end() {
    assert_eq!(blocks_if_pages_take(TIME_OF_KEYS).await, [0]);
}

#[tokio::test(start_paused = true)]
async fn pages_that_take_nearly_twice_as_long_as_the_keys_are_given_up() {
    let blocks = blocks_if_pages_take(TIME_OF_KEYS.mul_f64(1.8)).await;
    assert_eq!(blocks, [vec![0], vec![1; KEYS]].concat());
}
