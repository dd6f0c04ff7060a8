//! Which features a pattern or an expression needs.

use std::collections::BTreeSet;

use fedcore::algebra::{
    all_expressions, as_conjunction, certain_variables, children, expression_variables, expressions,
    in_scope_variables, is_extension, subpatterns,
};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function, GraphPattern};

use super::paths;
use crate::dialect::Feature;

/// All that an engine must get right to answer the pattern.
pub(in crate::endpoint) fn features(pattern: &GraphPattern) -> BTreeSet<Feature> {
    let mut features: BTreeSet<Feature> = all_expressions(pattern).filter_map(feature_of_expression).collect();
    for part in subpatterns(pattern) {
        add_features_of_operator(part, &mut features);
        if has_nested_scope(part) {
            features.insert(Feature::NestedScopes);
        }
    }
    if features.contains(&Feature::ZeroLengthPaths) && paths::starts_at_absent_term(pattern) {
        features.insert(Feature::PathsFromAbsentTerms);
    }
    features
}

fn add_features_of_operator(operator: &GraphPattern, features: &mut BTreeSet<Feature>) {
    use GraphPattern::*;
    match operator {
        Bgp { .. } | Join { .. } | Service { .. } => {}
        Filter { inner, .. } => features.extend(matches!(**inner, Group { .. }).then_some(Feature::Aggregates)),
        Graph { .. } => features.extend(as_conjunction(operator).is_none().then_some(Feature::GraphScopes)),
        Path { path, .. } => features.extend(paths::features(path)),
        Minus { .. } => features.extend([Feature::Minus]),
        OrderBy { .. } => features.extend([Feature::Order]),
        Slice { .. } => features.extend([Feature::Slices]),
        Values { bindings, .. } if bindings.iter().flatten().any(Option::is_none) => features.extend([Feature::Undef]),
        Group { aggregates, .. } => {
            features.insert(Feature::Counts);
            for (_, aggregate) in aggregates {
                let AggregateExpression::FunctionCall { name, .. } = aggregate else { continue };
                features.extend((*name != AggregateFunction::Count).then_some(Feature::Aggregates));
                features
                    .extend(matches!(name, AggregateFunction::Min | AggregateFunction::Max).then_some(Feature::Order));
            }
        }
        _ => features.extend([Feature::Composition]),
    }
}

/// Whether the operator's result changes if an engine lets one operand see the values of another.
fn has_nested_scope(operator: &GraphPattern) -> bool {
    let own = expressions(operator);
    if !own.is_empty() && !matches!(operator, GraphPattern::Group { .. }) {
        let visible: Vec<_> = children(operator).into_iter().flat_map(in_scope_variables).collect();
        let mut read = own.into_iter().flat_map(fedcore::algebra::subexpressions).filter_map(|part| match part {
            Expression::Variable(variable) | Expression::Bound(variable) => Some(variable),
            _ => None,
        });
        if read.any(|variable| !visible.contains(variable)) {
            return true;
        }
    }
    let operands = match operator {
        GraphPattern::Join { left, right } => vec![left, right],
        GraphPattern::LeftJoin { right, .. } | GraphPattern::Minus { right, .. } => vec![right],
        _ => Vec::new(),
    };
    operands.into_iter().any(|operand| depends_on_unbound(operand))
}

/// Looks through the operators that belong to one group. The joins inside it answer for themselves.
fn depends_on_unbound(operand: &GraphPattern) -> bool {
    let mut open = vec![operand];
    while let Some(part) = open.pop() {
        match part {
            GraphPattern::LeftJoin { .. } | GraphPattern::Minus { .. } | GraphPattern::Extend { .. } => return true,
            GraphPattern::Filter { expr, inner }
                if !expression_variables(expr).is_subset(&certain_variables(inner)) =>
            {
                return true;
            }
            GraphPattern::Join { .. } => {}
            _ => open.extend(children(part)),
        }
    }
    false
}

/// Looks only at the top of the expression. An extension function is the server's own, so it needs no trust.
pub(super) fn feature_of_expression(expression: &Expression) -> Option<Feature> {
    use Expression::*;
    let is_iri = |operand: &Expression| matches!(operand, NamedNode(_));
    let is_text = |operand: &Expression| match operand {
        FunctionCall(function, _) => matches!(function, Function::Str | Function::Lang),
        Literal(literal) => literal.datatype() == oxrdf::vocab::xsd::STRING,
        _ => false,
    };
    Some(match expression {
        NamedNode(_) | Literal(_) | Variable(_) => return None,
        Or(..) | And(..) | Not(_) | Bound(_) => Feature::TermTests,
        Equal(a, b) | SameTerm(a, b) if is_iri(a) || is_iri(b) => Feature::TermTests,
        Equal(a, b) if is_text(a) && is_text(b) => Feature::TermTests,
        Equal(..) | In(..) | Greater(..) | GreaterOrEqual(..) | Less(..) | LessOrEqual(..) => Feature::Comparisons,
        SameTerm(..) => Feature::TermIdentity,
        Add(..) | Subtract(..) | Multiply(..) | Divide(..) | UnaryPlus(_) | UnaryMinus(_) => Feature::Arithmetic,
        If(..) | Coalesce(_) => Feature::TextEditing,
        Exists(_) => Feature::Exists,
        FunctionCall(function, _) if is_extension(function) => return None,
        FunctionCall(function, arguments) => feature_of_function(function, arguments),
    })
}

fn feature_of_function(function: &Function, arguments: &[Expression]) -> Feature {
    use Function::*;
    match function {
        IsIri | IsBlank | IsLiteral | Str | Lang => Feature::TermTests,
        Datatype => Feature::TermIdentity,
        Abs | Ceil | Floor | Round | Custom(_) => Feature::Arithmetic,
        Contains | StrStarts | StrEnds | LangMatches | LCase | UCase => Feature::TextSearch,
        Regex if is_portable_regex(arguments.get(1), arguments.get(2)) => Feature::TextSearch,
        Replace if is_portable_regex(arguments.get(1), arguments.get(3)) => Feature::TextEditing,
        Concat | StrBefore | StrAfter => Feature::TextEditing,
        StrLen | SubStr | EncodeForUri => Feature::CharacterPositions,
        Year | Month | Day => Feature::DateParts,
        _ => Feature::OtherFunctions,
    }
}

/// Regex libraries differ on the other flags, and on whether `\w`, `\d` and `i` reach beyond ASCII.
fn is_portable_regex(pattern: Option<&Expression>, flags: Option<&Expression>) -> bool {
    let Some(Expression::Literal(pattern)) = pattern else { return false };
    let has_class = pattern.value().split('\\').skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
    !has_class
        && match flags {
            None => true,
            Some(Expression::Literal(flags)) => {
                flags.value().is_empty() || (flags.value() == "i" && pattern.value().is_ascii())
            }
            Some(_) => false,
        }
}
