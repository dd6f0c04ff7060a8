//! The operators of a plan in words.

use std::sync::Arc;

use fedcore::Federation;
use fedcore::sparql::{write_expression, write_pattern};
use oxrdf::Variable;
use spargebra::term::NamedNodePattern;

use super::{OperatorInfo, written};
use crate::{Aggregate, Formula, Operator, Plan};

/// All operators, parents first.
pub(super) fn list(root: &Arc<Plan>, federation: &Federation) -> Vec<OperatorInfo> {
    let (mut listed, mut open) = (Vec::<OperatorInfo>::new(), vec![(root, None::<usize>)]);
    while let Some((plan, parent)) = open.pop() {
        open.extend(plan.operator().inputs().into_iter().rev().map(|input| (input, Some(listed.len()))));
        let (operator, detail) = describe(plan.operator());
        let targets = match plan.operator() {
            Operator::Access(access) => &access.targets[..],
            _ => &[],
        };
        listed.push(OperatorInfo {
            parent,
            depth: parent.map_or(0, |parent| listed[parent].depth + 1),
            operator,
            detail,
            members: targets.iter().map(|target| federation[target.member].name().to_owned()).collect(),
            estimated_rows: plan.forecast(&[], 1.0).rows.ceil() as u64,
            actual: None,
            id: plan.id(),
        });
    }
    listed
}

fn describe(operator: &Operator) -> (&'static str, String) {
    match operator {
        Operator::Extension(extension) => (extension.name, describe(&extension.replaces).1),
        Operator::Bgp(quads) => ("Bgp", joined(quads.iter().map(written), " . ")),
        Operator::Access(access) => {
            let ablest = access.targets.iter().min_by_key(|target| !target.speaks_sparql());
            ("Access", ablest.map(|target| write_pattern(&access.subquery(target, &[]).pattern)).unwrap_or_default())
        }
        Operator::Values { variables, rows } if rows.is_empty() => {
            ("Values", format!("{} without rows", names(variables)))
        }
        Operator::Values { variables, .. } => ("Values", names(variables)),
        Operator::Service { name, pattern, silent } => {
            let silent = if *silent { "SILENT " } else { "" };
            ("Service", format!("{silent}{} {}", service(name), write_pattern(pattern)))
        }
        Operator::Parameters { variables, .. } => ("Parameters", names(variables)),
        Operator::Join { operands, filters } => {
            let filters = filters.iter().map(|filter| format!("({})", write_expression(filter)));
            (if operands.len() > 1 { "JoinInRounds" } else { "Filter" }, joined(filters, " && "))
        }
        Operator::BindJoin { left, right } => ("BindJoin", shared(left, right)),
        Operator::HashJoin { left, right } => ("HashJoin", shared(left, right)),
        Operator::DistributedJoin { .. } => ("DistributedJoin", String::new()),
        Operator::LeftJoin { condition, .. } => ("Optional", condition.as_ref().map(formula).unwrap_or_default()),
        Operator::Minus { shared, .. } => ("Minus", names(shared)),
        Operator::Lateral { parameters, .. } => ("Lateral", names(parameters)),
        Operator::MatchTerm { term, pattern, .. } => ("MatchTerm", format!("{term} = {pattern}")),
        Operator::Union(_) => ("Union", String::new()),
        Operator::Filter { condition, .. } => ("Filter", formula(condition)),
        Operator::Extend { variable, value, .. } => ("Bind", format!("{} AS {variable}", formula(value))),
        Operator::Closure { start, end, from, to, .. } => {
            ("Closure", format!("from {start} to {end}, by steps from {from} to {to}"))
        }
        Operator::ZeroLength { start, end, .. } => ("ZeroLengthPath", format!("from {start} to {end}")),
        Operator::Project { variables, .. } => ("Project", names(variables)),
        Operator::Distinct(_) => ("Distinct", String::new()),
        Operator::NamedSubquery { name, .. } => ("NamedSubquery", format!("%{name}")),
        Operator::SolveEquality { equality, .. } => {
            let [unknown, known] = [&equality.unknown, &equality.known].map(write_expression);
            ("SolveEquality", format!("{unknown} = {known}"))
        }
        Operator::PartialGroup { partial, .. } => {
            let count = Aggregate::new(partial.count.clone(), None);
            let aggregates = std::iter::once(&count).chain(&partial.aggregates).map(aggregate);
            ("PartialGroup", joined(partial.keys.iter().map(ToString::to_string).chain(aggregates), " "))
        }
        Operator::SilentServiceJoin { is_optional, .. } => {
            ("SilentServiceJoin", if *is_optional { "OPTIONAL".into() } else { String::new() })
        }
        Operator::Order { keys, top, .. } | Operator::IncrementalSort { keys, top, .. } => {
            let name = if matches!(operator, Operator::Order { .. }) { "Order" } else { "IncrementalSort" };
            let keys =
                keys.iter().map(|key| format!("{}({})", if key.descending { "DESC" } else { "ASC" }, key.variable));
            (name, joined(keys.chain(top.map(|rows| format!("top {rows}"))), " "))
        }
        Operator::Slice { start, length, .. } => {
            let offset = (*start > 0).then(|| format!("OFFSET {start}"));
            ("Slice", joined(offset.into_iter().chain(length.map(|rows| format!("LIMIT {rows}"))), " "))
        }
        Operator::Group { keys, aggregates, .. } => {
            ("Group", joined(keys.iter().map(ToString::to_string).chain(aggregates.iter().map(aggregate)), " "))
        }
    }
}

fn formula(formula: &Formula) -> String {
    let tests = formula.exists.iter().map(|test| format!("{} is an EXISTS below", test.mark));
    joined([write_expression(&formula.expression)].into_iter().chain(tests), "; ")
}

fn aggregate(aggregate: &Aggregate) -> String {
    let distinct = if aggregate.distinct { "DISTINCT " } else { "" };
    match &aggregate.function {
        Some(function) => format!("({function}({distinct}{}) AS {})", names(&aggregate.arguments), aggregate.variable),
        None => format!("(COUNT({distinct}*) AS {})", aggregate.variable),
    }
}

/// Without the user, the password and the query string, which may hold a key.
fn service(name: &NamedNodePattern) -> String {
    let NamedNodePattern::NamedNode(iri) = name else { return name.to_string() };
    let iri = iri.as_str().split(['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = iri.split_once("://") else { return format!("<{iri}>") };
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    format!("<{scheme}://{}{path}>", authority.rsplit('@').next().unwrap_or_default())
}

fn shared(left: &Plan, right: &Plan) -> String {
    joined(left.variables().iter().filter(|v| right.variables().contains(v)).map(ToString::to_string), " ")
}

fn names(variables: &[Variable]) -> String {
    joined(variables.iter().map(ToString::to_string), " ")
}

fn joined(words: impl Iterator<Item = String>, separator: &str) -> String {
    words.collect::<Vec<_>>().join(separator)
}
