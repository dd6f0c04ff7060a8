//! The operator for each node of a plan.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use fedcore::Context;
use fedplan::{CostModel, Operator, Plan};

use super::extension::user_operator;
use super::lateral::Lateral;
use super::match_term::MatchTerm;
use super::{
    AccessScan, AdaptiveJoin, BindJoin, Closure, Distinct, DistributedJoin, Extend, Filter, GroupBy, IncrementalSort,
    LeftJoin, Minus, NamedSubquery, OuterRows, PartialGroup, Project, ServiceScan, SilentServiceJoin, Slice,
    SolveEquality, Sort, SymmetricHashJoin, Union, Values, ZeroLengthPath,
};
use crate::error::{Error, Result};
use crate::remote::MemberConnections;
use crate::runtime::{ExecutionSettings, Operators, PhysicalOperator};

/// The operators for these plans and all below them. They are made before any of them runs, so that
/// each connection knows all subqueries for its member.
pub(crate) fn operators_for(
    roots: &[Arc<Plan>],
    connections: &Arc<MemberConnections>,
    cost_model: &Arc<dyn CostModel>,
    settings: &ExecutionSettings,
) -> Result<Operators> {
    let mut operators = Operators::new();
    // One node stands for all that have its name. The widest has the columns that provenance has added.
    let mut named: HashMap<&str, &Arc<Plan>> = HashMap::new();
    for node in roots.iter().flat_map(Plan::nodes) {
        if let Operator::NamedSubquery { name, .. } = node.operator() {
            let widest = named.entry(name).or_insert(node);
            *widest = std::cmp::max_by_key(node, *widest, |own| own.variables().len());
        }
    }
    for node in roots.iter().flat_map(Plan::nodes) {
        let Entry::Vacant(entry) = operators.entry(node.id()) else { continue };
        let own = match node.operator() {
            Operator::NamedSubquery { name, .. } => named[&**name].operator(),
            other => other,
        };
        entry.insert(operator(own, connections, cost_model, &settings.context_for(node.id()))?);
    }
    Ok(operators)
}

fn operator(
    node: &Operator,
    connections: &Arc<MemberConnections>,
    cost_model: &Arc<dyn CostModel>,
    context: &Context,
) -> Result<Box<dyn PhysicalOperator>> {
    Ok(match node.clone() {
        Operator::Access(access) => Box::new(AccessScan::new(&access, connections, context)?),
        Operator::Service { name, pattern, silent } => {
            let scan = ServiceScan::new(name, pattern, Arc::clone(connections), context.clone());
            Box::new(if silent { scan.silent() } else { scan })
        }
        Operator::Values { variables, rows } => Box::new(Values::new(variables, rows)),
        Operator::Parameters { .. } => Box::new(OuterRows),
        Operator::Join { operands, filters } => {
            Box::new(AdaptiveJoin::new(operands).with_filters(filters).with_cost_model(Arc::clone(cost_model)))
        }
        Operator::BindJoin { left, right } => Box::new(BindJoin::new(left, right)),
        Operator::HashJoin { left, right } => Box::new(SymmetricHashJoin::new(left, right)),
        Operator::DistributedJoin { patterns, local } => Box::new(DistributedJoin::new(&patterns, &local)),
        Operator::LeftJoin { left, right, condition } => Box::new(LeftJoin::new(left, right, condition)),
        Operator::Minus { left, right, shared } => Box::new(Minus::new(left, right, shared)),
        Operator::Lateral { left, right, tag, parameters } => Box::new(Lateral::new(left, right, tag, parameters)),
        Operator::MatchTerm { inner, term, pattern } => Box::new(MatchTerm::new(inner, term, pattern)),
        Operator::Union(branches) => Box::new(Union::new(branches)),
        Operator::Filter { inner, condition } => Box::new(Filter::new(inner, condition)),
        Operator::Extend { inner, variable, value } => Box::new(Extend::new(inner, variable, value)),
        Operator::Project { inner, .. } => Box::new(Project::new(inner)),
        Operator::Distinct(inner) => Box::new(Distinct::new(inner)),
        Operator::NamedSubquery { inner, .. } => Box::new(NamedSubquery::new(inner)),
        Operator::Slice { inner, start, length, partition } => {
            Box::new(Slice::new(inner, start, length).per(partition))
        }
        Operator::Order { inner, keys, top } => Box::new(Sort::new(inner, keys).with_top(top)),
        Operator::Group { inner, keys, aggregates, groups } => {
            Box::new(GroupBy::new(inner, &keys, aggregates).with_groups(groups))
        }
        Operator::Closure { start, end, graph, step, from, to } => {
            Box::new(Closure::new([start, end], step, [from, to]).within(graph))
        }
        Operator::ZeroLength { start, end, nodes, trusted } => {
            Box::new(ZeroLengthPath::new([start, end], nodes, trusted))
        }
        Operator::SolveEquality { inner, domain, equality } => Box::new(SolveEquality::new(inner, domain, equality)),
        Operator::IncrementalSort { inner, keys, top, values } => {
            Box::new(IncrementalSort::new(inner, keys, values).with_top(top))
        }
        Operator::PartialGroup { inner, blank_groups, partial } => {
            Box::new(PartialGroup::new(inner, blank_groups, partial))
        }
        Operator::SilentServiceJoin { left, service, is_optional } => {
            let join = SilentServiceJoin::new(left, service);
            Box::new(if is_optional { join.optional() } else { join })
        }
        Operator::Extension(extension) => match user_operator(&extension) {
            Some(operator) => operator,
            None => operator(&extension.replaces, connections, cost_model, context)?,
        },
        _ => return Err(Error::Unusable("the plan has an operator that cannot run; is it a logical plan?".into())),
    })
}
