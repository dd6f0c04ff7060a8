//! Which functions an expression calls.

use spargebra::algebra::{Expression, Function};

use super::operands;

/// Returns the expression and all its subexpressions, except those inside EXISTS.
pub fn subexpressions(expression: &Expression) -> impl Iterator<Item = &Expression> {
    let mut pending = vec![expression];
    std::iter::from_fn(move || {
        let next = pending.pop()?;
        pending.extend(operands(next));
        Some(next)
    })
}

/// Returns the functions that an expression calls outside EXISTS.
pub fn functions(expression: &Expression) -> impl Iterator<Item = &Function> {
    subexpressions(expression).filter_map(|part| match part {
        Expression::FunctionCall(function, _) => Some(function),
        _ => None,
    })
}

/// Returns whether evaluating the expression twice for the same row can give different values.
pub fn is_volatile(expression: &Expression) -> bool {
    functions(expression).any(|f| matches!(f, Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode))
}

/// Returns whether SPARQL leaves the function undefined, that is, whether it is named by an IRI and
/// is not an XSD cast.
pub fn is_extension(function: &Function) -> bool {
    matches!(function, Function::Custom(name) if !name.as_str().starts_with("http://www.w3.org/2001/XMLSchema#"))
}

/// Returns whether the expression has an EXISTS.
pub fn has_exists(expression: &Expression) -> bool {
    subexpressions(expression).any(|part| matches!(part, Expression::Exists(_)))
}
