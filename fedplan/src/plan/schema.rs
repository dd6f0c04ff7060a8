//! The variables of an operator, derived from its inputs.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use fedcore::algebra::{certain_variables, in_scope_variables, is_volatile, quad_variables};
use oxrdf::Variable;
use spargebra::algebra::Expression;
use spargebra::term::{NamedNodePattern, TermPattern};

use super::node::{Operator, Plan, Schema};

impl Schema {
    pub(super) fn of(operator: &Operator) -> Self {
        let mut schema = match operator {
            Operator::Extension(extension) => return Self::of(&extension.replaces),
            Operator::Bgp(quads) => Self::full(quad_variables(quads)),
            Operator::Access(access) => {
                let (certain, keyable) = access.certain_and_keyable();
                Self { certain, keyable, ..Self::default() }.projected(&access.columns)
            }
            Operator::Values { variables, rows } => {
                let full = variables.iter().enumerate().filter(|(at, _)| rows.iter().all(|row| row[*at].is_some()));
                Self { certain: full.map(|(_, v)| v.clone()).collect(), ..Self::default() }.projected(variables)
            }
            Operator::Parameters { variables, certain } => {
                Self { certain: certain.iter().cloned().collect(), ..Self::default() }.projected(variables)
            }
            Operator::Service { name, pattern, silent } => {
                let name = match name {
                    NamedNodePattern::Variable(name) => Some(name.clone()),
                    NamedNodePattern::NamedNode(_) => None,
                };
                // A silent service fails as a whole, so it cannot take keys one chunk at a time.
                let mut certain = if *silent { BTreeSet::new() } else { certain_variables(pattern) };
                certain.extend(name.clone());
                let variables = unique(in_scope_variables(pattern).iter().chain(&name));
                Self { variables, keyable: certain.clone(), certain, is_correlated: false }
            }
            Operator::Join { operands, .. } => Self::joined(operands),
            Operator::BindJoin { left, right } | Operator::HashJoin { left, right } => {
                Self::joined(&[Arc::clone(left), Arc::clone(right)])
            }
            Operator::DistributedJoin { patterns, .. } => Self::joined(&patterns.concat()),
            Operator::LeftJoin { left, right, .. } | Operator::SilentServiceJoin { left, service: right, .. } => {
                left.schema.clone().widened(right.variables())
            }
            Operator::Lateral { left, right, tag, .. } => {
                let own: Vec<Variable> = right.variables().iter().filter(|own| *own != tag).cloned().collect();
                let mut schema = left.schema.clone().widened(&own);
                schema.certain.extend(right.certain().iter().filter(|own| *own != tag).cloned());
                return schema;
            }
            Operator::MatchTerm { inner, pattern, .. } => {
                let own = fedcore::rdf12::term_variables(pattern);
                let mut schema = inner.schema.clone().widened(&own);
                schema.certain.extend(own.iter().cloned());
                schema.keyable.extend(own);
                schema
            }
            Operator::Union(branches) => Self {
                variables: unique(branches.iter().flat_map(|branch| branch.variables().iter())),
                certain: branches.iter().map(|b| b.certain().clone()).reduce(|a, b| &a & &b).unwrap_or_default(),
                keyable: branches.iter().flat_map(|branch| branch.keyable()).cloned().collect(),
                is_correlated: false,
            },
            Operator::Extend { inner, variable, value } => Self::extended(inner, variable, &value.expression),
            Operator::Closure { start, end, graph, .. } => {
                let ends = [start, end].into_iter().filter_map(|end| match end {
                    TermPattern::Variable(variable) => Some(variable),
                    _ => None,
                });
                let mut schema = Self::full(unique(ends.clone().chain(graph)).to_vec());
                // A constant end is the better place to start from.
                schema.keyable = if ends.clone().count() == 2 { ends.cloned().collect() } else { BTreeSet::new() };
                schema
            }
            Operator::ZeroLength { start, end, nodes, .. } => Self {
                keyable: [start.clone(), end.clone()].into(),
                ..Self::full(unique(nodes.variables().iter().chain([end])).to_vec())
            },
            Operator::Project { inner, variables } => inner.schema.clone().projected(variables),
            Operator::Group { inner, keys, aggregates, .. } => {
                let results: Vec<Variable> = aggregates.iter().map(|aggregate| aggregate.variable.clone()).collect();
                inner.schema.clone().projected(keys).widened(&results)
            }
            Operator::SolveEquality { inner, equality, .. } => {
                let mut schema = inner.schema.clone().widened(std::slice::from_ref(&equality.variable));
                schema.certain.insert(equality.variable.clone());
                schema
            }
            Operator::PartialGroup { inner, partial, .. } => {
                inner.schema.clone().projected(&partial.keys).widened(&partial.columns())
            }
            Operator::Minus { left: inner, .. }
            | Operator::Filter { inner, .. }
            | Operator::Distinct(inner)
            | Operator::Order { inner, top: None, .. } => inner.schema.clone(),
            Operator::Order { inner, .. }
            | Operator::IncrementalSort { inner, .. }
            | Operator::Slice { inner, .. }
            | Operator::NamedSubquery { inner, .. } => Self { keyable: BTreeSet::new(), ..inner.schema.clone() },
        };
        let inputs = operator.inputs();
        let tests = operator.formula().map_or(0, |formula| formula.exists.len());
        schema.is_correlated = matches!(operator, Operator::Parameters { .. })
            || inputs[..inputs.len() - tests].iter().any(|input| input.is_correlated());
        // A second evaluation would give other values for the same key.
        if operator.formula().is_some_and(|formula| is_volatile(&formula.expression)) {
            schema.keyable.clear();
        }
        schema
    }

    fn full(variables: Vec<Variable>) -> Self {
        let certain: BTreeSet<Variable> = variables.iter().cloned().collect();
        Self { variables: variables.into(), keyable: certain.clone(), certain, is_correlated: false }
    }

    fn joined(operands: &[Arc<Plan>]) -> Self {
        let certain: BTreeSet<Variable> = operands.iter().flat_map(|operand| operand.certain()).cloned().collect();
        let keyable = operands.iter().flat_map(|operand| operand.keyable()).filter(|v| certain.contains(v));
        Self {
            variables: unique(operands.iter().flat_map(|operand| operand.variables().iter())),
            keyable: keyable.cloned().collect(),
            certain,
            is_correlated: false,
        }
    }

    fn extended(inner: &Plan, variable: &Variable, value: &Expression) -> Self {
        let mut schema = inner.schema.clone().widened(std::slice::from_ref(variable));
        match value {
            Expression::NamedNode(_) | Expression::Literal(_) => schema.certain.extend([variable.clone()]),
            Expression::Variable(source) if inner.certain().contains(source) => {
                schema.certain.insert(variable.clone());
                schema.keyable.extend(inner.keyable().contains(source).then(|| variable.clone()));
            }
            _ => {}
        }
        schema
    }

    fn projected(mut self, variables: &[Variable]) -> Self {
        self.variables = unique(variables.iter());
        let kept: HashSet<&Variable> = variables.iter().collect();
        self.certain.retain(|variable| kept.contains(variable));
        self.keyable.retain(|variable| kept.contains(variable));
        self
    }

    fn widened(mut self, variables: &[Variable]) -> Self {
        self.variables = unique(self.variables.iter().chain(variables));
        self
    }
}

fn unique<'a>(variables: impl Iterator<Item = &'a Variable>) -> Arc<[Variable]> {
    let mut seen = HashSet::new();
    variables.filter(|variable| seen.insert(*variable)).cloned().collect()
}
