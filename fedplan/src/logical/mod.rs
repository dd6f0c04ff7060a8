//! From the algebra to a plan whose leaves are conjunctions of quad patterns.

mod build;
mod describe;
mod formula;
mod modifiers;
mod paths;
mod scope;
mod translate;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use build::decides;
use spargebra::algebra::GraphPattern;
use spargebra::term::QuadPattern;

use crate::{Operator, Plan, PlanId, PreparedQuery};

/// What a query computes, before any member is chosen.
///
/// GRAPH, FROM, EXISTS and property paths are spelt out with the other operators, and filters
/// stand as low as they can.
#[derive(Debug)]
pub struct LogicalPlan<'q> {
    pub(crate) query: &'q PreparedQuery,
    root: Arc<Plan>,
    /// For the nodes that a member could evaluate as they were written.
    pub(crate) algebra: HashMap<PlanId, &'q GraphPattern>,
}

impl<'q> LogicalPlan<'q> {
    /// Translates a query.
    pub fn new(query: &'q PreparedQuery) -> Self {
        let mut translator = translate::Translator::new(query);
        let scope = scope::Scope::new(query.dataset.as_ref());
        let mut root = translator.pattern(&query.pattern, &scope);
        if query.is_describe {
            root = translator.describe(&root, query.variables(), &scope);
        }
        Self { query, root, algebra: translator.algebra }
    }

    /// The top operator.
    pub fn root(&self) -> &Arc<Plan> {
        &self.root
    }

    /// The conjunctions that sources must be selected for.
    pub fn bgps(&self) -> Vec<Vec<QuadPattern>> {
        bgps(&self.root).map(<[_]>::to_vec).collect()
    }
}

pub(crate) fn bgps(plan: &Arc<Plan>) -> impl Iterator<Item = &[QuadPattern]> {
    plan.nodes().filter_map(|node| match node.operator() {
        Operator::Bgp(quads) => Some(quads.as_slice()),
        _ => None,
    })
}
