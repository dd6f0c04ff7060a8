//! The expressions of a pattern, in the forms that one server may be sent.

use fedcore::algebra::{
    children_mut, expressions, functions, is_extension, operands, subexpressions, tested_patterns_mut,
    visit_subexpressions, with_stack,
};
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression};

use super::known_kinds::{KnownKind, known_kind};
use super::literals::{LiteralLookup, lookup};
use crate::endpoint::dialect::Feature;
use crate::endpoint::dialect::filters::{Fidelity, SentFilter};
use crate::endpoint::engine::{Ability, ServerEngine, Trust};

/// Whether the server is trusted with every expression as it is written.
pub(in crate::endpoint) fn computes_all(engine: &ServerEngine) -> bool {
    engine.trust(Feature::Expressions) == Trust::Yes
}

/// What is sent for a filter on `rows`, with at least this fidelity.
pub(super) fn sent_filter(
    filter: &Expression,
    rows: &GraphPattern,
    least: Fidelity,
    engine: &ServerEngine,
) -> Option<SentFilter> {
    // Only the server has an extension function, so the condition means what it means there.
    let is_as_written =
        computes_all(engine) && subexpressions(filter).all(|part| reads_constants_rightly(part, engine));
    if is_as_written || functions(filter).any(is_extension) {
        return Some(SentFilter { condition: filter.clone(), fidelity: Fidelity::Exact });
    }
    let can_write =
        |part: &Expression| !matches!(part, Expression::Literal(own) if lookup(own, engine) == LiteralLookup::ByText);
    let admits = |index, form: &Expression| {
        engine.trust(Ability::Filter(index)) == Trust::Yes && subexpressions(form).all(can_write)
    };
    engine.dialect().filters().translate_by(&with_identities(filter, rows), least, &admits)
}

/// Writes `?a = ?b` as `sameTerm` where one of the two is no literal, since more engines get that right.
fn with_identities(filter: &Expression, rows: &GraphPattern) -> Expression {
    let is_resource = |variable: &Variable| known_kind(rows, variable) == Some(KnownKind::Resource);
    let mut filter = filter.clone();
    visit_subexpressions(&mut filter, |part| {
        if let Expression::Equal(a, b) = part
            && let (Expression::Variable(left), Expression::Variable(right)) = (&**a, &**b)
            && (is_resource(left) || is_resource(right))
        {
            *part = Expression::SameTerm(a.clone(), b.clone());
        }
    });
    filter
}

/// Puts an exact form in place of each filter. `None` if a filter or a value has none.
pub(super) fn make_exact(pattern: &mut GraphPattern, engine: &ServerEngine) -> Option<()> {
    make_operator_exact(pattern, engine)?;
    with_stack(|| children_mut(pattern).into_iter().try_for_each(|child| make_exact(child, engine)))
}

/// The same for the top operator alone.
pub(super) fn make_operator_exact(operator: &mut GraphPattern, engine: &ServerEngine) -> Option<()> {
    match operator {
        GraphPattern::Filter { expr: filter, inner: rows }
        | GraphPattern::LeftJoin { expression: Some(filter), right: rows, .. } => {
            *filter = sent_filter(filter, rows, Fidelity::Exact, engine)?.condition;
        }
        _ if !has_exact_values(operator, engine) => return None,
        _ => {}
    }
    make_tests_exact(operator, engine)
}

/// The same for the patterns that the operator tests with EXISTS.
pub(super) fn make_tests_exact(operator: &mut GraphPattern, engine: &ServerEngine) -> Option<()> {
    with_stack(|| tested_patterns_mut(operator).into_iter().try_for_each(|tested| make_exact(tested, engine)))
}

/// Whether the server computes the values of a BIND, a sort or a group as we do. What depends on the
/// kinds of their terms is left to a [census](crate::endpoint::census).
pub(super) fn has_exact_values(operator: &GraphPattern, engine: &ServerEngine) -> bool {
    use AggregateFunction::{Count, Max, Min, Sample, Sum};
    let values = expressions(operator);
    if computes_all(engine) {
        return values.into_iter().flat_map(subexpressions).all(|part| reads_constants_rightly(part, engine));
    }
    let is_variable = |value: &Expression| matches!(value, Expression::Variable(_));
    match operator {
        GraphPattern::OrderBy { expression, .. } => {
            expression.iter().all(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| is_variable(key))
        }
        // Engines round a mean in their own ways, and differ on what GROUP_CONCAT takes for a text.
        GraphPattern::Group { aggregates, .. } => aggregates.iter().all(|(_, aggregate)| match aggregate {
            AggregateExpression::FunctionCall { name, expr, .. } => {
                matches!(name, Count | Sum | Min | Max | Sample) && is_variable(expr)
            }
            AggregateExpression::CountSolutions { .. } => true,
        }),
        _ => values.into_iter().all(|value| match value {
            Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_) => true,
            _ if functions(value).any(is_extension) => true,
            Expression::FunctionCall(function, arguments) => {
                engine.dialect().filters().functions.contains(function) && arguments.iter().all(is_variable)
            }
            _ => false,
        }),
    }
}

/// Whether the literals directly below an expression mean to the engine what they mean to us.
fn reads_constants_rightly(expression: &Expression, engine: &ServerEngine) -> bool {
    use Expression::*;
    let operands = operands(expression);
    let is_equality = matches!(expression, Equal(..) | In(..) | SameTerm(..));
    let meets_stored_term = is_equality && operands.iter().any(|operand| matches!(operand, Variable(_)));
    let keeps_term =
        matches!(expression, SameTerm(..) | If(..) | Coalesce(_) | FunctionCall(Function::Str | Function::Datatype, _));
    let mut literals = operands.into_iter().filter_map(|operand| if let Literal(l) = operand { Some(l) } else { None });
    literals.all(|literal| match lookup(literal, engine) {
        LiteralLookup::ByText => false,
        LiteralLookup::Spellings(_) => !meets_stored_term,
        LiteralLookup::Exact | LiteralLookup::ByValue => {
            !keeps_term || fedcore::value::canonical_form(literal).is_none()
        }
    })
}
