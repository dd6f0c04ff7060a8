//! Adds a join operator, and a rule that puts it into plans.
//!
//! `cargo run --example own_operator`

#![expect(clippy::print_stdout, reason = "an example's output")]

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use async_stream::try_stream;
use fedexec::fedplan::{Operator, Plan, PlanRule, RuleContext};
use fedexec::fedsource::{MemorySource, RdfFormat};
use fedexec::operators::extension;
use fedexec::oxrdf::Variable;
use fedexec::rows::{JoinIndex, TableStream, TermId};
use fedexec::runtime::{Execution, Input, PhysicalOperator, checkpoint};
use fedexec::{Engine, TryStreamExt};

/// A hash join that drops most rows without a partner before it looks them up.
#[derive(Clone)]
struct BloomJoin {
    small: Arc<Plan>,
    large: Arc<Plan>,
}

impl PhysicalOperator for BloomJoin {
    fn evaluate(&self, execution: &Execution, input: Input) -> TableStream {
        let execution = execution.clone();
        let Self { small, large } = self.clone();
        // An unbound variable joins with anything, so the filter uses only those that every row binds.
        let shared: Vec<Variable> = small.certain().intersection(large.certain()).cloned().collect();
        Box::pin(try_stream! {
            // These rows count against the query's memory budget until they are dropped.
            let built = execution.collect(&small, input.for_all_rows()).await?;
            let mut filter = BloomFilter::with_room_for(built.table.len());
            built.table.project(shared.as_slice()).rows().for_each(|key| filter.insert(key));
            let mut index = JoinIndex::new(built.table.clone(), large.variables());

            let mut rows = execution.evaluate(&large, input);
            while let Some(table) = rows.try_next().await? {
                let keys = table.project(shared.as_slice());
                let candidates = table.filter(|row| filter.may_contain(keys.row(row)));
                for (joined, _) in index.prepare(&candidates).join(&candidates) {
                    checkpoint().await;
                    yield joined;
                }
            }
        })
    }
}

struct BloomFilter {
    bits: Vec<bool>,
    hashers: [RandomState; 3],
}

impl BloomFilter {
    fn with_room_for(keys: usize) -> Self {
        Self { bits: vec![false; 8 * keys + 1], hashers: Default::default() }
    }

    fn places(&self, key: &[TermId]) -> [usize; 3] {
        self.hashers.each_ref().map(|hasher| hasher.hash_one(key) as usize % self.bits.len())
    }

    fn insert(&mut self, key: &[TermId]) {
        self.places(key).into_iter().for_each(|place| self.bits[place] = true);
    }

    fn may_contain(&self, key: &[TermId]) -> bool {
        self.places(key).into_iter().all(|place| self.bits[place])
    }
}

/// Takes over each join of two operands that has no filter.
struct UseBloomJoin;

impl PlanRule for UseBloomJoin {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        let size = |plan: &Plan| plan.forecast(&[], 1.0).rows;
        let build = move |inputs: &[Arc<Plan>]| {
            let small = usize::from(size(&inputs[1]) < size(&inputs[0]));
            BloomJoin { small: Arc::clone(&inputs[small]), large: Arc::clone(&inputs[1 - small]) }
        };
        (operands.len() == 2 && filters.is_empty()).then(|| extension("BloomJoin", node, build))
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let prizes = "<urn:book7> <urn:prize> 'Hugo' . <urn:book42> <urn:prize> 'Nebula' .";
    let titles: String = (0..1000).map(|n| format!("<urn:book{n}> <urn:title> 'Book {n}' .\n")).collect();
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let builder = || anyhow::Ok(Engine::builder().member("prizes", turtle(prizes)?).member("books", turtle(&titles)?));

    for (name, engine) in [("Default", builder()?), ("With the Bloom join", builder()?.rule(UseBloomJoin))] {
        let explanation = engine.build()?.analyze("SELECT * { ?book <urn:prize> ?prize ; <urn:title> ?title }").await?;
        println!("{name}\n{}", explanation.to_plan_text());
    }

    let coverage = fedexec::testkit::check_rule(UseBloomJoin).await?;
    println!(
        "{} random queries were right, with {} Bloom joins.",
        coverage.queries,
        coverage.rewrites_by("UseBloomJoin")
    );
    Ok(())
}
