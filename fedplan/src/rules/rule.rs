//! The trait of a rule, what a rule may ask, and the walk that applies it.

use std::any::{Any, type_name};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use fedcore::algebra::{functions, is_extension, is_volatile, subexpressions, with_stack};
use fedcore::{Federation, MemberId, Selection};
use oxrdf::{NamedNode, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::QuadPattern;

use super::needs::{self, Needed};
use super::stages::Stages;
use crate::decompose::{Bgp, BgpPlan};
use crate::interrupt::Interrupt;
use crate::plan::{Access, Operator, Plan, PlanId, PlanTree, Target};
use crate::prepare::FreshVariables;

/// A shorter measurement says more about the machine than about the member.
const LEAST_LATENCY: Duration = Duration::from_millis(1);

/// A rewrite of plan nodes.
///
/// The planner shows the rule each node of the plan once, and no node stands in two places of what the
/// rule sees. The replacement must have the same solutions as the node, as far as the [needed](RuleContext::needed) variables go, and the same
/// order if the node has one. `fedexec::testkit` checks that on random queries.
///
/// ```
/// use std::sync::Arc;
///
/// use fedplan::{Operator, Plan, PlanRule, RuleContext, Strategy};
///
/// /// LIMIT 0 needs no request.
/// struct SkipEmptySlices;
///
/// impl PlanRule for SkipEmptySlices {
///     fn rewrite(&self, node: &Arc<Plan>, _: &RuleContext<'_>) -> Option<Arc<Plan>> {
///         let Operator::Slice { length: Some(0), .. } = node.operator() else { return None };
///         Some(Plan::empty(node.variables().to_vec()))
///     }
/// }
///
/// let strategy = Strategy::adaptive().with_rule(SkipEmptySlices);
/// assert_eq!(strategy.rules().last().map(|rule| rule.name()), Some("SkipEmptySlices"));
/// ```
pub trait PlanRule: Any + Send + Sync {
    /// The node to put in place of this one, or `None` to leave it.
    fn rewrite(&self, node: &Arc<Plan>, context: &RuleContext<'_>) -> Option<Arc<Plan>>;

    /// In which order the rule sees the nodes. The default is bottom-up.
    fn traversal(&self) -> Traversal {
        Traversal::BottomUp
    }

    /// The name that `explain` shows. The default is that of its type.
    fn name(&self) -> &'static str {
        let path = type_name::<Self>().split('<').next().unwrap_or_default();
        path.rsplit("::").next().unwrap_or(path)
    }
}

/// The order in which a [`PlanRule`] sees the nodes of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traversal {
    /// A node comes after its inputs, which have been rewritten.
    BottomUp,
    /// A node comes first, and then the inputs of whatever stands in its place.
    TopDown,
}

/// What holds for the whole planning of one query.
pub(crate) struct PlanningFacts<'a> {
    pub(crate) federation: &'a Federation,
    pub(crate) selection: &'a Selection,
    pub(crate) stages: &'a Stages,
    pub(crate) latencies: &'a HashMap<MemberId, Duration>,
    pub(crate) local_functions: &'a HashSet<NamedNode>,
    pub(crate) variables: &'a FreshVariables,
    pub(crate) interrupt: &'a Interrupt,
    pub(crate) algebra: &'a HashMap<PlanId, &'a GraphPattern>,
}

impl PlanningFacts<'_> {
    /// Rewrites a whole plan by one rule, and adds the decompositions that it reports to `bgps`.
    pub(crate) fn apply(
        &self,
        rule: &dyn PlanRule,
        root: &Arc<Plan>,
        needed: &Needed,
        bgps: &RefCell<Vec<BgpPlan>>,
    ) -> Arc<Plan> {
        RuleContext { facts: self, needed, bgps, is_monotone: true }.apply(rule, root)
    }
}

/// What a [`PlanRule`] may ask about the query, the members, and the node at hand.
#[derive(Clone, Copy)]
pub struct RuleContext<'a> {
    facts: &'a PlanningFacts<'a>,
    needed: &'a Needed,
    bgps: &'a RefCell<Vec<BgpPlan>>,
    is_monotone: bool,
}

impl<'a> RuleContext<'a> {
    /// The members.
    pub fn federation(&self) -> &'a Federation {
        self.facts.federation
    }

    /// Which members may match each triple pattern, and what is known of their matches.
    pub fn selection(&self) -> &'a Selection {
        self.facts.selection
    }

    /// The strategy's decomposer, estimator and other stages.
    pub fn stages(&self) -> &'a Stages {
        self.facts.stages
    }

    /// The variables that the operators above the node read. Its other columns may be dropped.
    pub fn needed(&self) -> &'a BTreeSet<Variable> {
        self.needed
    }

    /// Whether a solution that the node lacks can only make the answer lack rows. Under OPTIONAL, MINUS, EXISTS, an
    /// aggregate or the LIMIT of a sort, it would make false ones.
    pub fn is_monotone(&self) -> bool {
        self.is_monotone
    }

    /// The part of the query that a node stands for, if no rule has changed the node and a member
    /// could evaluate that part by itself.
    pub fn algebra(&self, node: &Plan) -> Option<&'a GraphPattern> {
        self.facts.algebra.get(&node.id()).copied()
    }

    /// A variable that neither the query nor another rule uses.
    pub fn fresh_variable(&self) -> Variable {
        self.facts.variables.fresh()
    }

    /// Some triple patterns as a decomposer takes them.
    pub fn bgp<'b>(&'b self, patterns: &'b [QuadPattern]) -> Bgp<'b> {
        Bgp::new(patterns, self.federation(), self.selection()).with_interrupt(self.facts.interrupt)
    }

    /// The join of some patterns at those of these members that may match them all.
    pub fn access(&self, quads: Vec<QuadPattern>, members: impl IntoIterator<Item = MemberId>) -> Access {
        let target = |member| {
            let mut target = Target::new(member, self.federation()[member].capabilities());
            let estimates = quads.iter().map(|quad| self.selection().estimate(quad, member).cloned());
            target.estimates = estimates.collect::<Option<_>>()?;
            target.required =
                quads.iter().flat_map(|quad| self.federation()[member].description().required_inputs(quad)).collect();
            target.group_count = self.selection().group_count(&quads, member);
            target.is_disjoint = self.federation()[member].is_disjoint();
            target.cost_model = Arc::clone(&self.stages().cost_model);
            if let Some(latency) = self.facts.latencies.get(&member) {
                target.latency = LEAST_LATENCY.max(*latency);
            }
            Some(target)
        };
        let targets: Vec<Target> = members.into_iter().filter_map(target).collect();
        Access::new(quads, targets)
    }

    /// Whether all members of an access take its subquery.
    pub fn is_accepted(&self, access: &Access) -> bool {
        // Each member would get the patterns in its own order, which makes no difference here.
        let Some(subquery) = access.targets.first().map(|target| access.subquery(target, &[])) else { return true };
        access.targets.iter().all(|target| self.federation()[target.member].description().accepts(&subquery))
    }

    /// Whether any member would compute the same value as this engine. A member lacks our base IRI
    /// and our functions, it may lack SPARQL 1.2, and its random values would differ from one request to the next.
    pub fn can_send(&self, expression: &Expression) -> bool {
        self.can_send_to(expression, self.federation().iter().map(|(id, _)| id))
    }

    /// The same for these members. Each must be known to have the extension functions, since some
    /// engines take an unknown function for an error in each row.
    pub fn can_send_to(&self, expression: &Expression, members: impl IntoIterator<Item = MemberId>) -> bool {
        let members: Vec<MemberId> =
            if functions(expression).any(is_extension) { members.into_iter().collect() } else { Vec::new() };
        let is_sendable = |function: &Function| match function {
            Function::Iri => false,
            Function::Custom(name) if self.is_local_function(name) => false,
            Function::Custom(name) if is_extension(function) => {
                members.iter().all(|&member| self.federation()[member].description().extension(name.as_ref()).is_some())
            }
            _ => true,
        };
        let is_new = subexpressions(expression).any(fedcore::rdf12::is_new_expression);
        !is_new && !is_volatile(expression) && functions(expression).all(is_sendable)
    }

    /// Whether this engine computes an extension function itself.
    pub fn is_local_function(&self, name: &NamedNode) -> bool {
        self.facts.local_functions.contains(name)
    }

    /// Records how a basic graph pattern was decomposed. `explain` shows it, and the query's report
    /// says so if it may lose answers.
    pub fn report(&self, bgp: BgpPlan) {
        self.bgps.borrow_mut().push(bgp);
    }

    /// What some rules would make of the node, with the decompositions that they would report.
    pub fn try_rules(&self, node: &Arc<Plan>, rules: &[&dyn PlanRule]) -> (Arc<Plan>, Vec<BgpPlan>) {
        let bgps = RefCell::default();
        let plan =
            rules.iter().fold(Arc::clone(node), |plan, rule| RuleContext { bgps: &bgps, ..*self }.apply(*rule, &plan));
        (plan, bgps.into_inner())
    }

    fn apply(&self, rule: &dyn PlanRule, root: &Arc<Plan>) -> Arc<Plan> {
        let tree = PlanTree::of(root);
        tree.shared_again(&self.visit(rule, &tree.root))
    }

    fn visit(&self, rule: &dyn PlanRule, node: &Arc<Plan>) -> Arc<Plan> {
        let rewritten = |node: Arc<Plan>| rule.rewrite(&node, self).unwrap_or(node);
        with_stack(|| match rule.traversal() {
            Traversal::BottomUp => rewritten(self.visit_inputs(rule, node)),
            Traversal::TopDown => self.visit_inputs(rule, &rewritten(Arc::clone(node))),
        })
    }

    /// The node itself if none of its inputs changes.
    fn visit_inputs(&self, rule: &dyn PlanRule, node: &Arc<Plan>) -> Arc<Plan> {
        let before = node.operator().inputs();
        if before.is_empty() {
            return Arc::clone(node);
        }
        let needed = needs::of_inputs(node, self.needed);
        let monotone = if self.is_monotone { monotone_inputs(node) } else { 0 };
        let below = |index| RuleContext { needed: &needed, is_monotone: index < monotone, ..*self };
        let after: Vec<Arc<Plan>> =
            before.iter().enumerate().map(|(index, input)| below(index).visit(rule, input)).collect();
        if before.into_iter().zip(&after).all(|(old, new)| Arc::ptr_eq(old, new)) {
            return Arc::clone(node);
        }
        let mut operator = node.operator().clone();
        for (input, new) in operator.inputs_mut().into_iter().zip(after) {
            *input = new;
        }
        Plan::new(operator)
    }
}

/// The number of a node's first inputs for which fewer solutions can only mean fewer solutions of the node.
fn monotone_inputs(node: &Arc<Plan>) -> usize {
    let is_sort =
        |plan: &Arc<Plan>| matches!(plan.operator(), Operator::Order { .. } | Operator::IncrementalSort { .. });
    match node.operator().meaning() {
        Operator::Join { .. } | Operator::BindJoin { .. } | Operator::HashJoin { .. } | Operator::Union(_) => {
            usize::MAX
        }
        Operator::Slice { inner, .. } if inner.nodes().any(is_sort) => 0,
        Operator::Group { .. } | Operator::PartialGroup { .. } | Operator::NamedSubquery { .. } => 0,
        _ => 1,
    }
}
