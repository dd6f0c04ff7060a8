//! The part of a condition that an engine may apply.

use fedcore::algebra::{operands, subexpressions, with_stack};
use oxrdf::Literal;
use oxrdf::vocab::xsd;
use spargebra::algebra::{Expression, Function};

use super::features::feature_of_expression;
use super::literals::{LiteralLookup, has_text, lookup};
use crate::endpoint::engine::{ServerEngine, Trust};

/// A condition that the engine gets right, and that holds wherever `condition` does.
pub(super) fn trusted_part(condition: &Expression, engine: &ServerEngine) -> Option<Expression> {
    if subexpressions(condition).all(|part| is_trusted(part, engine)) {
        return Some(condition.clone());
    }
    if let Some(weaker) = engine.dialect().weaker_filter(condition) {
        return Some(weaker);
    }
    with_stack(|| match condition {
        Expression::And(a, b) => match (trusted_part(a, engine), trusted_part(b, engine)) {
            (Some(a), Some(b)) => Some(Expression::And(Box::new(a), Box::new(b))),
            (a, b) => a.or(b),
        },
        Expression::Or(a, b) => {
            Some(Expression::Or(Box::new(trusted_part(a, engine)?), Box::new(trusted_part(b, engine)?)))
        }
        Expression::Equal(a, b) | Expression::SameTerm(a, b) => same_text(a, b).or_else(|| same_text(b, a)),
        _ => None,
    })
    .filter(|_| engine.trust(crate::dialect::Feature::TermTests) == Trust::Yes)
}

/// All spellings of a string have the same text.
fn same_text(value: &Expression, constant: &Expression) -> Option<Expression> {
    match (value, constant) {
        (Expression::Variable(_), Expression::Literal(literal)) if is_string(literal) => {
            Some(has_text(value.clone(), literal.value()))
        }
        _ => None,
    }
}

fn is_string(literal: &Literal) -> bool {
    literal.language().is_some() || literal.datatype() == xsd::STRING
}

fn is_trusted(expression: &Expression, engine: &ServerEngine) -> bool {
    feature_of_expression(expression).is_none_or(|feature| engine.trust(feature) == Trust::Yes)
        && reads_constants_rightly(expression, engine)
}

/// Whether the literals directly below an expression mean to the engine what they mean to us.
pub(super) fn reads_constants_rightly(expression: &Expression, engine: &ServerEngine) -> bool {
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
            !keeps_term || fedcore::expression::canonical_form(literal).is_none()
        }
    })
}
