use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::lock::Mutex;
use futures::{FutureExt, StreamExt, stream};
use oxrdf::{BlankNode, Quad, Term};

use super::*;
use crate::{
    Batch, BatchStream, Capabilities, Context, Count, Estimate, Language, Lookup, Probe, Source, SourceError, Subquery,
    async_trait,
};

#[derive(Debug, Clone, Copy, PartialEq)]
enum Fault {
    CapsRows,
    DoublesRows,
    StopsAtDemand,
    ReadsOneBlock,
    AddsColumn,
    MergesBlankNodes,
    RelabelsEachCall,
    CountsNothing,
    OverstatesLanguage,
    HoldsConnection,
}

struct Scan {
    quads: Vec<Quad>,
    fault: Option<Fault>,
    calls: AtomicUsize,
    connection: Arc<Mutex<()>>,
}

impl Scan {
    fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    fn batch(&self, mut subquery: Subquery) -> Result<Batch, SourceError> {
        if let Some(bindings) = subquery.bindings.as_mut().filter(|_| self.has(Fault::ReadsOneBlock)) {
            bindings.rows.truncate(self.capabilities().block_size);
        }
        let lookups = Lookup::of(&subquery)?;
        let rows =
            lookups.iter().flat_map(|lookup| self.quads.iter().filter_map(|quad| lookup.solution(quad.as_ref())));
        let cap = match self.fault {
            Some(Fault::CapsRows) => Some(1000),
            Some(Fault::StopsAtDemand) => subquery.demand,
            _ => None,
        };
        let mut batch = Batch::new(subquery.variables.len() + usize::from(self.has(Fault::AddsColumn)));
        for row in rows.take(cap.unwrap_or(usize::MAX)) {
            (0..=usize::from(self.has(Fault::DoublesRows))).for_each(|_| batch.push(row.clone()));
        }
        let call = self.calls.fetch_add(1, Ordering::Relaxed);
        for cell in batch.cells_mut() {
            match (cell, self.fault) {
                (Some(Term::BlankNode(node)), Some(Fault::MergesBlankNodes)) => {
                    *node = BlankNode::new_unchecked("same")
                }
                (Some(Term::BlankNode(node)), Some(Fault::RelabelsEachCall)) => {
                    *node = BlankNode::new_unchecked(format!("{}{call}", node.as_str()));
                }
                _ => {}
            }
        }
        Ok(batch)
    }
}

#[async_trait]
impl Source for Scan {
    fn capabilities(&self) -> Capabilities {
        let language = if self.has(Fault::OverstatesLanguage) { Language::Bgp } else { Language::TriplePatternValues };
        Capabilities::new(language).with_stable_blank_nodes(self.fault.is_none())
    }

    async fn estimate(&self, probes: &[Probe], _: &Context) -> Result<Vec<Estimate>, SourceError> {
        let count = if self.has(Fault::CountsNothing) { Count::Exact(0) } else { Count::About(0) };
        Ok(vec![Estimate::new(count); probes.len()])
    }

    fn evaluate(&self, subquery: Subquery, _: &Context) -> BatchStream {
        let answer = stream::iter([self.batch(subquery)]);
        if !self.has(Fault::HoldsConnection) {
            return answer.boxed();
        }
        let hold = |held| answer.chain(stream::iter([held]).filter_map(|_| async { None }));
        Arc::clone(&self.connection).lock_owned().map(hold).flatten_stream().boxed()
    }
}

fn violations(fault: Option<Fault>) -> Vec<Violation> {
    let kit =
        TestKit::new().with_patience(Duration::from_secs(if fault == Some(Fault::HoldsConnection) { 2 } else { 60 }));
    let source = Scan { quads: kit.quads(), fault, calls: AtomicUsize::new(0), connection: Arc::default() };
    futures::executor::block_on(kit.check(&source))
}

#[test]
fn a_plain_scan_passes() {
    assert_eq!(violations(None), []);
}

#[test]
fn each_fault_is_caught_under_its_rule() {
    for (fault, rule) in [
        (Fault::CapsRows, SourceRule::Complete),
        (Fault::DoublesRows, SourceRule::Sound),
        (Fault::StopsAtDemand, SourceRule::Complete),
        (Fault::ReadsOneBlock, SourceRule::Complete),
        (Fault::AddsColumn, SourceRule::Columns),
        (Fault::MergesBlankNodes, SourceRule::BlankNodes),
        (Fault::RelabelsEachCall, SourceRule::BlankNodes),
        (Fault::CountsNothing, SourceRule::Estimates),
        (Fault::OverstatesLanguage, SourceRule::Answers),
        (Fault::HoldsConnection, SourceRule::Progress),
    ] {
        let found = violations(Some(fault));
        assert!(!found.is_empty() && found.iter().all(|violation| violation.rule == rule), "{fault:?}: {found:?}");
    }
}
