//! Joining a VALUES block into a pattern.

use std::mem::take;

use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

use super::{certain_variables, join, with_stack};

/// Joins `values` with `pattern`, pushing the join as far down as it can go without changing the
/// solutions.
pub fn restrict(mut pattern: GraphPattern, values: &GraphPattern, variables: &[Variable]) -> GraphPattern {
    let binds_all = |part: &GraphPattern| {
        let certain = certain_variables(part);
        variables.iter().all(|variable| certain.contains(variable))
    };
    let parts = match &mut pattern {
        GraphPattern::Filter { inner, .. }
        | GraphPattern::Extend { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::OrderBy { inner, .. }
        | GraphPattern::Join { left: inner, .. }
        | GraphPattern::LeftJoin { left: inner, .. }
        | GraphPattern::Minus { left: inner, .. } => vec![inner],
        GraphPattern::Project { inner, variables: kept } | GraphPattern::Group { inner, variables: kept, .. }
            if variables.iter().all(|variable| kept.contains(variable)) =>
        {
            vec![inner]
        }
        GraphPattern::Union { left, right } => vec![left, right],
        _ => Vec::new(),
    };
    if parts.is_empty() || !parts.iter().all(|part| binds_all(part)) {
        return join(values.clone(), pattern);
    }
    for part in parts {
        **part = with_stack(|| restrict(take(part), values, variables));
    }
    pattern
}
