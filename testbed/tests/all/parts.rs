//! The parts that a user puts together: operators without an engine, rules, cost models, and the test kit.

use std::sync::Arc;
use std::time::Duration;

use fedcore::{Context, Federation, Member, MemberId};
use fedexec::operators::{AdaptiveJoin, BindJoin, SymmetricHashJoin, extension};
use fedexec::rows::TableStream;
use fedexec::runtime::{Execution, Input, checkpoint};
use fedexec::testkit::{Differential, Fault, check_rule};
use fedexec::{Engine, Error, Executor, PhysicalOperator, Solutions};
use fedplan::rules::{DecomposeBgps, FoldConstantFilters};
use fedplan::{Access, BindPolicy, Operator, Plan, PlanRule, RuleContext, Strategy, Target};
use fedsource::{Http, HttpOptions, MemorySource};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{NamedNode, Variable};
use spargebra::term::{GraphNamePattern, QuadPattern};
use testbed::differential::{ask_engine, seeds};
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

fn scan(federation: &Federation, member: usize, predicate: &str) -> Arc<Plan> {
    let pattern = QuadPattern {
        subject: Variable::new_unchecked("s").into(),
        predicate: NamedNode::new_unchecked(format!("http://example.org/{predicate}")).into(),
        object: Variable::new_unchecked(predicate).into(),
        graph_name: GraphNamePattern::DefaultGraph,
    };
    let mut access =
        Access::new(vec![pattern], [Target::new(MemberId(member), federation[MemberId(member)].capabilities())]);
    access.policy = BindPolicy::Always;
    Plan::access(access)
}

async fn count(rows: Solutions) -> usize {
    rows.try_collect::<Vec<_>>().await.unwrap().len()
}

#[tokio::test]
async fn joins_run_without_an_engine_and_send_keys_in_each_members_form() {
    let host = Host::publish(quads(&repeated(300, ":s# :b # .")), 100, &Link::default()).await.unwrap();
    for (interface, requests) in [(Interface::Sparql, 1), (Interface::BrTpf, 1), (Interface::Tpf, 30)] {
        let remote = interface.client(&host.url(interface), Http::default(), HttpOptions::default()).unwrap();
        let local = MemorySource::new(quads(&repeated(30, ":s# :a # .")));
        let federation = Federation::new([Member::new("local", local), Member::new("remote", remote)]).unwrap();
        let [a, b] = [scan(&federation, 0, "a"), scan(&federation, 1, "b")];
        let (executor, inputs) = (Executor::new(federation), [a.clone(), b.clone()]);
        let hash_join = SymmetricHashJoin::new(a.clone(), b.clone());
        assert_eq!(count(executor.execute_operator(hash_join, &inputs, &Context::default())).await, 30);
        assert_eq!(
            count(executor.execute_operator(AdaptiveJoin::new(inputs.to_vec()), &inputs, &Context::default())).await,
            30
        );
        let context = Context::default();
        assert_eq!(count(executor.execute_operator(BindJoin::new(a, b), &inputs, &context)).await, 30);
        assert_eq!(context.report().requests(), requests, "{interface:?}");
    }
}

/// Puts an operator in place of each join of two operands.
struct ReplaceJoins<F>(F);

impl<O: PhysicalOperator, F: Fn(&[Arc<Plan>]) -> O + Clone + Send + Sync + 'static> PlanRule for ReplaceJoins<F> {
    fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
        let Operator::Join { operands, filters } = node.operator() else { return None };
        (operands.len() == 2 && filters.is_empty()).then(|| extension("OwnJoin", node, self.0.clone()))
    }
}

fn own_hash_join(inputs: &[Arc<Plan>]) -> SymmetricHashJoin {
    SymmetricHashJoin::new(inputs[0].clone(), inputs[1].clone())
}

fn two_members() -> fedexec::EngineBuilder {
    let member = |template| MemorySource::new(quads(&repeated(3000, template)));
    Engine::builder().member("a", member(":s# :a :x .")).member("b", member(":s# :b :y ."))
}

const JOIN: &str = "PREFIX : <http://example.org/> SELECT * { ?s :a ?x ; :b ?y }";

#[tokio::test]
async fn a_users_operator_is_measured_and_counts_against_the_budget() {
    let explanation = two_members().rule(ReplaceJoins(own_hash_join)).build().unwrap().analyze(JOIN).await.unwrap();
    let text = explanation.to_plan_text();
    assert!(text.lines().any(|line| line.contains("OwnJoin") && line.contains("; 3000 rows")), "{text}");
    let frugal = two_members().rule(ReplaceJoins(own_hash_join)).memory_budget(100_000).build().unwrap();
    assert!(matches!(ask_engine(&frugal, JOIN).await, Err(Error::Memory { .. })));
}

#[tokio::test]
async fn a_users_operator_stops_at_the_deadline() {
    struct Endless;

    impl PhysicalOperator for Endless {
        fn evaluate(&self, _: &Execution, _: Input) -> TableStream {
            stream::once(async {
                loop {
                    checkpoint().await;
                }
            })
            .boxed()
        }
    }

    let engine = two_members().rule(ReplaceJoins(|_: &[Arc<Plan>]| Endless)).timeout(Duration::from_millis(200));
    assert!(matches!(ask_engine(&engine.build().unwrap(), JOIN).await, Err(Error::Timeout { .. })));
}

#[tokio::test]
async fn the_kit_passes_a_right_operator_and_finds_a_wrong_or_idle_one() {
    assert!(check_rule(ReplaceJoins(own_hash_join)).await.unwrap().rewrites_by("ReplaceJoins") > 50);
    let forgets_the_right = |inputs: &[Arc<Plan>]| AdaptiveJoin::new(inputs[..1].to_vec());
    assert!(matches!(check_rule(ReplaceJoins(forgets_the_right)).await, Err(Fault::WrongAnswer(_))));

    struct Idle;

    impl PlanRule for Idle {
        fn rewrite(&self, _: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
            None
        }
    }

    assert!(matches!(check_rule(Idle).await, Err(Fault::NeverApplied("Idle"))));
}

#[tokio::test]
async fn the_kit_finds_an_optional_that_ignores_its_condition() {
    struct DropConditions;

    impl PlanRule for DropConditions {
        fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
            let Operator::LeftJoin { left, right, condition: Some(_) } = node.operator() else { return None };
            Some(Plan::new(Operator::LeftJoin { left: left.clone(), right: right.clone(), condition: None }))
        }
    }

    assert!(matches!(check_rule(DropConditions).await, Err(Fault::WrongAnswer(_))));
}

#[tokio::test]
async fn an_added_rule_outlasts_a_later_strategy() {
    let engine = two_members().rule(ReplaceJoins(own_hash_join)).strategy(Strategy::adaptive()).build().unwrap();
    assert!(engine.explain(JOIN).await.unwrap().to_plan_text().contains("OwnJoin"));
}

#[tokio::test]
async fn an_extension_node_may_come_before_the_built_in_rules() {
    let early = Strategy::adaptive().with_rule_before::<FoldConstantFilters>(ReplaceJoins(own_hash_join));
    assert!(Differential::new(early).with_seeds(seeds(60)).run().await.unwrap().rewrites_by("ReplaceJoins") > 0);
}

#[tokio::test]
async fn answers_are_right_without_any_one_rule_and_with_all_in_reverse() {
    let all = Strategy::adaptive().rules().to_vec();
    let is_optional = |rule: &Arc<dyn PlanRule>| rule.name() != DecomposeBgps.name();
    let mut lists: Vec<Vec<Arc<dyn PlanRule>>> = Vec::new();
    for left_out in all.iter().filter(|rule| is_optional(rule)) {
        lists.push(all.iter().filter(|rule| rule.name() != left_out.name()).cloned().collect());
    }
    let reversed = all.iter().rev().filter(|rule| is_optional(rule)).cloned();
    lists.push(std::iter::once(Arc::new(DecomposeBgps) as _).chain(reversed).collect());
    for rules in lists {
        let names: Vec<_> = rules.iter().map(|rule| rule.name()).collect();
        let outcome = Differential::new(Strategy::adaptive().with_rules(rules)).with_seeds(seeds(12)).run().await;
        assert!(outcome.is_ok(), "{names:?}: {outcome:?}");
    }
}
