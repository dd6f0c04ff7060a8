//! Checks a rule, an operator or a whole strategy on random queries over random federations.
//!
//! The right answer is that of `spareval` over the merged data. The members mislead the planner as
//! far as their contract allows, so that keys, blocks and blank nodes are exercised although the
//! data is small. Turn on the feature `testkit` among your dev-dependencies.
//!
//! ```
//! use std::sync::Arc;
//!
//! use fedexec::fedplan::{Operator, Plan, PlanRule, RuleContext};
//! use fedexec::testkit::{Fault, check_rule};
//!
//! /// This rule is wrong.
//! struct DropDistinct;
//!
//! impl PlanRule for DropDistinct {
//!     fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
//!         let Operator::Distinct(inner) = node.operator() else { return None };
//!         Some(Arc::clone(inner))
//!     }
//! }
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() {
//! assert!(matches!(check_rule(DropDistinct).await, Err(Fault::WrongAnswer(_))));
//! # }
//! ```
//!
//! An operator is checked through the rule that places it. [`Differential`] takes any strategy and
//! more seeds, and the generators are here for tests of your own.

mod awkward;
mod compare;
mod data;
mod differential;
mod flaky;
mod members;
mod oracle;
mod queries;

pub use compare::{AnswerRows, ask_engine, ask_evaluator, ask_oracle};
pub use data::{World, merged};
pub use differential::{Counterexample, Coverage, Differential, Fault, check_rule, check_rule_before};
pub use fastrand::Rng;
pub use flaky::Flaky;
pub use members::{Skewed, TextEndpoint};
pub use oracle::Oracle;
pub use queries::{PROLOGUE, Queries};
