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

/// Whether the function is named by an IRI and is no cast, so that SPARQL does not define it.
pub fn is_extension(function: &Function) -> bool {
    matches!(function, Function::Custom(name) if !name.as_str().starts_with("http://www.w3.org/2001/XMLSchema#"))
}
