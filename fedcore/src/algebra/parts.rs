//! Everything that a pattern is made of, at any depth.

use spargebra::algebra::{Expression, GraphPattern};

use super::{children, expressions, subexpressions};

/// The pattern and all patterns below it, also those inside EXISTS.
pub fn subpatterns(pattern: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    let mut open = vec![pattern];
    std::iter::from_fn(move || {
        let next = open.pop()?;
        open.extend(children(next));
        for part in expressions(next).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(tested) = part {
                open.push(tested);
            }
        }
        Some(next)
    })
}

/// Every expression in a pattern and every part of one, also inside EXISTS.
pub fn all_expressions(pattern: &GraphPattern) -> impl Iterator<Item = &Expression> {
    subpatterns(pattern).flat_map(expressions).flat_map(subexpressions)
}

/// Whether evaluating the pattern can send a request to another server.
pub fn has_service(pattern: &GraphPattern) -> bool {
    subpatterns(pattern).any(|part| matches!(part, GraphPattern::Service { .. }))
}
