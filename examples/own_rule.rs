//! Adds a rule to the planner, shows what it does to a plan, and checks it on random queries.
//!
//! `cargo run --example own_rule`

#![expect(clippy::print_stdout, reason = "an example's output")]

use std::sync::Arc;

use fedexec::Engine;
use fedexec::fedplan::{Operator, Plan, PlanRule, RuleContext};
use fedexec::fedsource::{MemorySource, RdfFormat};

/// Removes what a pattern without any match makes pointless.
struct PropagateEmpty;

impl PlanRule for PropagateEmpty {
    // The planner calls this for each node, after it has done so for the node's inputs.
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        match node.operator() {
            Operator::Join { operands, .. } if operands.iter().any(is_empty) => {
                Some(Plan::empty(node.variables().to_vec()))
            }
            // The projection keeps the optional's variables as columns, which stay unbound.
            Operator::LeftJoin { left, right, .. } if is_empty(right) => {
                Some(Plan::project(Arc::clone(left), node.variables().to_vec()))
            }
            _ => None,
        }
    }
}

fn is_empty(plan: &Arc<Plan>) -> bool {
    matches!(plan.operator(), Operator::Values { rows, .. } if rows.is_empty())
}

const BOOKS: &str = "<urn:frankenstein> <urn:title> 'Frankenstein' ; <urn:by> <urn:mary> .";
const QUERY: &str = "SELECT * { ?book <urn:title> ?title OPTIONAL { ?book <urn:by> ?who . ?who <urn:born> ?year } }";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let books = MemorySource::from_reader(BOOKS.as_bytes(), RdfFormat::Turtle)?;
    let engine = Engine::builder().member("books", books).rule(PropagateEmpty).build()?;
    // The last plan is the rule's, and the one before it is the default.
    println!("{}", engine.explain(QUERY).await?.to_rule_trace());

    let coverage = fedexec::testkit::check_rule(PropagateEmpty).await?;
    println!(
        "{} random queries were right, with {} rewrites.",
        coverage.queries,
        coverage.rewrites_by("PropagateEmpty")
    );
    Ok(())
}
