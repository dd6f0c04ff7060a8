//! Iterators over the subpatterns and subexpressions of a pattern, at any depth.

use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};

use super::stack::with_stack;
use super::{children, expressions, subexpressions};

/// Returns the pattern and all patterns below it, also those inside EXISTS.
pub fn subpatterns(pattern: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    let mut pending = vec![pattern];
    std::iter::from_fn(move || {
        let next = pending.pop()?;
        pending.extend(children(next));
        for part in expressions(next).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(tested) = part {
                pending.push(tested);
            }
        }
        Some(next)
    })
}

/// Returns every expression and subexpression in a pattern, including those inside EXISTS.
pub fn all_expressions(pattern: &GraphPattern) -> impl Iterator<Item = &Expression> {
    subpatterns(pattern).flat_map(expressions).flat_map(subexpressions)
}

/// Returns whether evaluating the pattern can send a request to another server.
pub fn has_service(pattern: &GraphPattern) -> bool {
    subpatterns(pattern).any(|part| matches!(part, GraphPattern::Service { .. }))
}

/// Returns whether evaluating the pattern twice gives the same rows. A slice, SAMPLE or RAND leaves a choice, and
/// what a SERVICE does is not known.
pub fn is_repeatable(pattern: &GraphPattern) -> bool {
    use spargebra::algebra::{AggregateExpression, AggregateFunction, Function};
    let picks = |(_, aggregate): &(_, AggregateExpression)| {
        use AggregateFunction::{GroupConcat, Sample};
        matches!(aggregate, AggregateExpression::FunctionCall { name: Sample | GroupConcat { .. }, .. })
    };
    let chooses = |part: &GraphPattern| match part {
        GraphPattern::Slice { .. } | GraphPattern::Reduced { .. } | GraphPattern::Service { .. } => true,
        GraphPattern::Group { aggregates, .. } => aggregates.iter().any(picks),
        _ => false,
    };
    let varies = |part: &Expression| {
        use Function::{BNode, Now, Rand, StrUuid, Uuid};
        matches!(part, Expression::FunctionCall(Rand | Now | Uuid | StrUuid | BNode, _))
    };
    !subpatterns(pattern).any(chooses) && !all_expressions(pattern).any(varies)
}

/// Returns whether a path can have length zero.
pub fn may_be_empty(path: &Path) -> bool {
    with_stack(|| match path {
        Path::NamedNode(_) | Path::NegatedPropertySet(_) => false,
        Path::ZeroOrMore(_) | Path::ZeroOrOne(_) => true,
        Path::Reverse(inner) | Path::OneOrMore(inner) => may_be_empty(inner),
        Path::Sequence(a, b) => may_be_empty(a) && may_be_empty(b),
        Path::Alternative(a, b) => may_be_empty(a) || may_be_empty(b),
    })
}
