//! Finds out which kinds of literal a server is about to sort or add.
//!
//! An engine sorts some datatypes as we do, and adds the numbers that it can hold. Whether an ORDER BY,
//! a MIN, a MAX or a SUM comes out right therefore depends on the data. So a second request, beside
//! the subquery's own, lists the datatypes of the operator's input. The operator reads all that input
//! anyway, so this at most doubles the server's work.

use std::collections::BTreeSet;

use fedcore::algebra::{call, certain_variables, children, extend, filter, subpatterns};
use fedcore::value::Value;
use fedcore::{Bindings, Row, Subquery};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef, Term, Variable};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression};

use super::engine::ServerEngine;
use super::profile::Profile;
use super::query_text::{SubqueryRoute, computes_all, known_kind, route, twin_searches};

/// Every engine adds exactly up to here. Oxigraph's integers have 64 bits.
const LARGEST_SUM: f64 = 9e18;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Sorted,
    Added,
    /// The rows are counted as they are stored, which is right if no string is there in both of its spellings.
    Counted,
}

/// The census of one variable in the input of one operator.
pub(super) struct Census {
    /// The index in its call of the subquery that has the operator.
    pub(super) index: usize,
    /// It has one row for each datatype, with the sum of the magnitudes of its literals. That is unbound
    /// unless the server takes them all for numbers and can add them.
    pub(super) subquery: Subquery,
    purpose: Use,
}

impl Census {
    /// All that some subqueries need.
    pub(super) fn of_call(subqueries: &[Subquery], profile: &Profile) -> Vec<Self> {
        let mut all = Vec::new();
        for (index, subquery) in subqueries.iter().enumerate().filter(|(_, subquery)| !subquery.as_written) {
            let Some(SubqueryRoute::Checked(shape)) = route(subquery, profile) else { continue };
            let searches = twin_searches(&shape, subquery, profile).into_iter();
            all.extend(searches.map(|subquery| Self { index, subquery, purpose: Use::Counted }));
        }
        for (index, subquery) in subqueries.iter().enumerate().filter(|(_, subquery)| needs_census(subquery, profile)) {
            let Some(SubqueryRoute::Direct(split)) = route(subquery, profile) else { continue };
            for operator in subpatterns(&split.pattern) {
                let keys = subquery.bindings.as_ref().filter(|keys| is_narrowed_by(&split.pattern, operator, keys));
                let each = doubts(operator).into_iter().map(|(rows, variable, purpose)| Self {
                    index,
                    subquery: datatypes(rows, variable, keys),
                    purpose,
                });
                all.extend(each);
            }
        }
        all
    }

    /// Whether the answer to its subquery shows that the operator comes out right.
    pub(super) fn is_borne_out_by(&self, answer: &[Row], engine: &ServerEngine) -> bool {
        if self.is_for_twins() {
            return answer.is_empty();
        }
        let sorted = engine.dialect().filters().sorted_datatypes;
        let total = |row: &Row| Some(Value::of(row[1].as_ref()?).as_number()?.to_f64());
        let total: Option<f64> = answer.iter().map(total).sum();
        let datatypes: BTreeSet<_> = answer.iter().map(datatype).collect();
        match (self.purpose, total, &Vec::from_iter(datatypes)[..]) {
            (_, _, []) => true,
            (Use::Added, total, _) => total.is_some_and(|total| total < LARGEST_SUM),
            (Use::Sorted, Some(total), _) => total.is_finite() && sorted.contains(&xsd::DECIMAL),
            (Use::Sorted, None, [Some(only)]) => *only != xsd::DECIMAL && sorted.contains(only),
            _ => false,
        }
    }

    pub(super) fn is_for_twins(&self) -> bool {
        self.purpose == Use::Counted
    }
}

/// Whether the subquery sorts or adds terms that may be of any kind.
pub(super) fn needs_census(subquery: &Subquery, profile: &Profile) -> bool {
    let has_doubts = |operator| !doubts(operator).is_empty();
    !subquery.as_written && !computes_all(&profile.engine) && subpatterns(&subquery.pattern).any(has_doubts)
}

/// The input of an operator, with each variable whose terms it sorts or adds.
fn doubts(operator: &GraphPattern) -> Vec<(&GraphPattern, &Variable, Use)> {
    let Some(rows) = children(operator).pop() else { return Vec::new() };
    let variables = uses(operator).into_iter().filter_map(|(value, purpose)| match value {
        Expression::Variable(variable) if known_kind(rows, variable).is_none() => Some((variable, purpose)),
        _ => None,
    });
    BTreeSet::from_iter(variables).into_iter().map(|(variable, purpose)| (rows, variable, purpose)).collect()
}

/// Whether only those rows of the operator's input matter that have one of the keys.
fn is_narrowed_by(pattern: &GraphPattern, operator: &GraphPattern, keys: &Bindings) -> bool {
    use GraphPattern::{Extend, Filter, Project};
    let parts = std::iter::successors(Some(pattern), |part| match part {
        Filter { inner, .. } | Extend { inner, .. } | Project { inner, .. } => Some(inner),
        _ => None,
    });
    let has_keys = |part: &GraphPattern| certain_variables(part).is_superset(&keys.variables.iter().cloned().collect());
    parts.take_while(|part| has_keys(part)).any(|part| std::ptr::eq(part, operator))
}

fn datatypes(rows: &GraphPattern, variable: &Variable, keys: Option<&Bindings>) -> Subquery {
    let [datatype, magnitude, total] = ["the datatype", "the magnitude", "the total"].map(Variable::new_unchecked);
    let of_term = |function| call(function, variable.clone());
    let literals = filter(rows.clone(), of_term(Function::IsLiteral));
    // Some engines skip a missing value in a sum, so a text stands in for it, which none can add.
    let magnitude_or_text = Expression::Coalesce(vec![of_term(Function::Abs), Literal::from("none").into()]);
    let measured =
        extend(extend(literals, datatype.clone(), of_term(Function::Datatype)), magnitude.clone(), magnitude_or_text);
    let sum =
        AggregateExpression::FunctionCall { name: AggregateFunction::Sum, expr: magnitude.into(), distinct: false };
    let key_variables = keys.map_or(&[][..], |keys| &keys.variables);
    let variables = [std::slice::from_ref(&datatype), key_variables].concat();
    let groups = GraphPattern::Group { inner: Box::new(measured), variables, aggregates: vec![(total.clone(), sum)] };
    let mut subquery = Subquery::new(groups, [&[datatype, total], key_variables].concat()).as_written();
    subquery.bindings = keys.cloned();
    subquery
}

fn datatype(row: &Row) -> Option<NamedNodeRef<'_>> {
    if let Some(Term::NamedNode(iri)) = &row[0] { Some(iri.as_ref()) } else { None }
}

fn uses(operator: &GraphPattern) -> Vec<(&Expression, Use)> {
    use AggregateFunction::{Max, Min, Sum};
    match operator {
        GraphPattern::OrderBy { expression, .. } => expression
            .iter()
            .map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| (key, Use::Sorted))
            .collect(),
        GraphPattern::Group { aggregates, .. } => {
            let uses = aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
                AggregateExpression::FunctionCall { name: Min | Max, expr, .. } => Some((expr, Use::Sorted)),
                AggregateExpression::FunctionCall { name: Sum, expr, .. } => Some((expr, Use::Added)),
                _ => None,
            });
            uses.collect()
        }
        _ => Vec::new(),
    }
}
