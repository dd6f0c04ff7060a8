//! Joins under a LIMIT whose starts compete, against the oracle, with replicated triples and blank nodes.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use fedcore::{
    BatchStream, Capabilities, Context, Count, Estimate, Probe, Source, SourceError, Subquery, TaggedBatchStream,
    async_trait,
};
use fedexec::Engine;
use spargebra::algebra::GraphPattern;
use testbed::differential::{PROLOGUE, Rng, TextEndpoint, check, merged, seeds};

use crate::differential::members;
use crate::engine::quads;

const MEMBERS: usize = 3;

/// An endpoint that counts no pattern to its end, as if each were very large.
#[derive(Debug)]
struct Uncounted {
    inner: TextEndpoint,
    /// The patterns of which the engine has asked for a few rows, without keys.
    starts: Arc<Mutex<HashSet<GraphPattern>>>,
}

impl Uncounted {
    fn note(&self, subquery: &Subquery) {
        if subquery.bindings.is_none() && subquery.demand.is_some() {
            self.starts.lock().unwrap().insert(subquery.pattern.clone());
        }
    }
}

#[async_trait]
impl Source for Uncounted {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let blur = |known: Estimate| if known.is_empty() { known } else { Estimate::new(Count::AtLeast(1000)) };
        Ok(self.inner.estimate(probes, context).await?.into_iter().map(blur).collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.note(&subquery);
        self.inner.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        subqueries.iter().for_each(|subquery| self.note(subquery));
        self.inner.evaluate_together(subqueries, context)
    }
}

/// Each member's Turtle. So few chains of `:p0`, `:p1` and `:p2` are whole that a join tries
/// hundreds of rows before it finds one.
fn broken_chains(rng: &mut Rng) -> [String; MEMBERS] {
    let mut members = [const { String::new() }; MEMBERS];
    let whole_chains = rng.choice([0, 1, 1, 2, 3]).unwrap();
    let blank_chain = rng.usize(..4);
    for link in 0..3 {
        let chains = if rng.u8(..4) == 0 { 30 } else { rng.usize(800..1100) };
        for chain in 0..chains {
            let has_blank_node = chain % 100 == blank_chain;
            let node = |place: usize| {
                let prefix = if has_blank_node && place == 1 { "_:" } else { ":" };
                let break_mark = if chain < whole_chains { String::new() } else { format!("link{link}") };
                format!("{prefix}c{chain}n{place}{break_mark}")
            };
            let triple = format!("{} :p{link} {} .\n", node(link), node(link + 1));
            // The first member answers first, so it gets no solution.
            let home = if has_blank_node || chain < whole_chains { 1 } else { rng.usize(..MEMBERS) };
            members[home] += &triple;
            if !has_blank_node && rng.u8(..4) == 0 {
                members[(home + 1) % MEMBERS] += &triple;
            }
        }
    }
    members
}

/// The LIMIT is above the number of solutions, so a lost or doubled row shows.
fn query(rng: &mut Rng) -> String {
    let links = ["?a :p0 ?b", "?b :p1 ?c", "?c :p2 ?d"];
    // The oracle joins in the written order, and would take minutes over a cross product.
    let order = rng.choice([[0, 1, 2], [2, 1, 0], [1, 0, 2], [1, 2, 0]]).unwrap();
    let patterns = order.map(|link| links[link]).join(" . ");
    let columns = rng.choice(["*", "?a ?d", "DISTINCT ?b"]).unwrap();
    let rest = rng.choice(["", "FILTER(?a != :c0n0)", "OPTIONAL { ?b :p1 ?e }"]).unwrap();
    format!("{PROLOGUE}SELECT {columns} {{ {patterns} {rest} }} LIMIT 9")
}

#[tokio::test]
async fn competing_starts_give_each_solution_once() {
    let mut contested_answers = 0;
    for seed in seeds(6) {
        let mut rng = Rng::with_seed(seed);
        let data = broken_chains(&mut rng).map(|turtle| quads(&turtle));
        let starts = Arc::<Mutex<HashSet<_>>>::default();
        let all_data = merged(&data);
        let source = |quads| Arc::new(Uncounted { inner: TextEndpoint::new(quads), starts: Arc::clone(&starts) }) as _;
        let engine = Engine::builder().members(members(data.map(source))).build().unwrap();
        for _ in 0..3 {
            let answer = check(&engine, &all_data, &query(&mut rng)).await;
            let rows = answer.unwrap_or_else(|difference| panic!("seed {seed}: {difference}"));
            let tried = std::mem::take(&mut *starts.lock().unwrap());
            contested_answers += usize::from(tried.len() > 1 && !rows.is_empty());
        }
    }
    assert!(contested_answers > 0, "no join with a solution tried a second start");
}
