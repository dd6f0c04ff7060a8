//! Strings that a server holds both with and without their datatype. Such twins are one term, and count once.

use fedcore::Subquery;
use fedcore::algebra::{and, call, conjunction, equal, filter, join, not, project, rename_variables, same_term};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};

use super::shape::CheckableSubquery;
use super::sharing::LiteralVariables;
use crate::endpoint::dialect::Quirk;
use crate::endpoint::profile::Profile;

/// The one spelling of a variable's term.
pub(super) fn as_plain_string(variable: &Variable) -> Expression {
    let of_term = |function| call(function, variable.clone());
    let is_string = and(of_term(Function::IsLiteral), equal(of_term(Function::Datatype), xsd::STRING.into_owned()));
    Expression::If(Box::new(is_string), Box::new(of_term(Function::Str)), Box::new(variable.clone().into()))
}

/// Whether a count takes the terms as they are stored, and leaves it to a search to show that none are twins.
pub(super) fn counts_as_stored(subquery: &Subquery, profile: &Profile) -> bool {
    profile.engine.has(Quirk::ReadsTextSlowly) && !profile.has_twin_strings && subquery.bindings.is_none()
}

/// The subqueries that have a row if such a count would be too high.
pub(in crate::endpoint) fn twin_searches(
    shape: &CheckableSubquery<'_>,
    subquery: &Subquery,
    profile: &Profile,
) -> Vec<Subquery> {
    if shape.counts.is_none() || !counts_as_stored(subquery, profile) {
        return Vec::new();
    }
    let literal_variables = LiteralVariables::of(&subquery.pattern);
    let holders = shape.variables.iter().filter(|variable| literal_variables.contains(variable));
    holders.map(|variable| search(shape, variable)).collect()
}

/// It reads a text only where rows differ in nothing but this literal, which the server finds by numbers alone.
fn search(shape: &CheckableSubquery<'_>, variable: &Variable) -> Subquery {
    // No query's variable has a space in its name.
    let [first, second, count] = ["first twin", "second twin", "the literals"].map(Variable::new_unchecked);
    let rows = |name: &Variable| {
        let quads = shape.quads.iter().filter(|quad| !matches!(quad.object, spargebra::term::TermPattern::Literal(_)));
        let mut rows = conjunction(&quads.cloned().collect::<Vec<_>>());
        rename_variables(&mut rows, &mut |own| *own = if own == variable { name } else { &*own }.clone());
        rows
    };
    let is_literal = |name: &Variable| call(Function::IsLiteral, name.clone());
    let mut others = fedcore::algebra::in_scope_variables(&rows(variable));
    others.retain(|other| other != variable);
    let groups = GraphPattern::Group {
        inner: Box::new(filter(rows(variable), is_literal(variable))),
        variables: others.clone(),
        aggregates: vec![(count.clone(), AggregateExpression::CountSolutions { distinct: false })],
    };
    let has_several = Expression::Greater(Box::new(count.into()), Box::new(Literal::from(1).into()));
    let suspects = match others.is_empty() {
        true => GraphPattern::default(),
        false => project(filter(groups, has_several), others),
    };
    let are_alike = |function: Function| equal(call(function.clone(), first.clone()), call(function, second.clone()));
    let are_one = same_term(first.clone(), second.clone());
    let tests =
        [is_literal(&first), is_literal(&second), not(are_one), are_alike(Function::Str), are_alike(Function::Lang)];
    let twins = tests.into_iter().fold(join(suspects, join(rows(&first), rows(&second))), filter);
    Subquery::new(twins, vec![first]).as_written().with_limit(1)
}
