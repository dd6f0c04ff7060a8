//! Which functions an expression calls.

use spargebra::algebra::{Expression, Function};

use super::operands;

/// The expression and all below it; not those inside EXISTS.
pub fn subexpressions(expression: &Expression) -> impl Iterator<Item = &Expression> {
    let mut open = vec![expression];
    std::iter::from_fn(move || {
        let next = open.pop()?;
        open.extend(operands(next));
        Some(next)
    })
}

/// The functions that an expression calls outside EXISTS.
pub fn functions(expression: &Expression) -> impl Iterator<Item = &Function> {
    subexpressions(expression).filter_map(|part| match part {
        Expression::FunctionCall(function, _) => Some(function),
        _ => None,
    })
}

/// Whether the expression can have another value each time, for the same row.
pub fn is_volatile(expression: &Expression) -> bool {
    functions(expression).any(|f| matches!(f, Function::Rand | Function::Uuid | Function::StrUuid | Function::BNode))
}
