//! Normalizes a freshly parsed query. It replaces the placeholder functions of the scan, balances
//! long chains of operators, and gives generated variables predictable names.

use std::collections::HashMap;
use std::mem::{replace, take};

use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern, PropertyPathExpression};

use super::scan::PLACEHOLDER_PREFIX;
use crate::algebra::{children_mut, expressions_mut, operands_mut, rename_variables, with_stack};

/// Chains of up to this many operands keep the left-deep shape that the standard gives them.
const LONG_CHAIN: usize = 16;

pub(super) fn normalize(pattern: &mut GraphPattern, text: &str) {
    normalize_pattern(pattern);
    name_generated_variables(pattern, text);
}

/// Balances a long chain of one associative operator, and normalizes its operands.
macro_rules! chain {
    ($node:ident, $empty:expr, $normalize:ident, |$left:ident, $right:ident| $($operator:tt)+) => {{
        let mut first = replace($node, $empty);
        let mut operands = Vec::new();
        while let $($operator)+ = first {
            operands.push(*$right);
            first = *$left;
        }
        operands.push(first);
        operands.reverse();
        operands.iter_mut().for_each($normalize);
        let combined = combine(operands, &|$left, $right| $($operator)+);
        *$node = combined.unwrap_or_else(|| $empty);
    }};
}

fn combine<T>(mut operands: Vec<T>, operator: &dyn Fn(Box<T>, Box<T>) -> T) -> Option<T> {
    let pair = |left, right| operator(Box::new(left), Box::new(right));
    while operands.len() > LONG_CHAIN {
        let mut rest = take(&mut operands).into_iter();
        while let Some(left) = rest.next() {
            operands.push(if let Some(right) = rest.next() { pair(left, right) } else { left });
        }
    }
    operands.into_iter().reduce(pair)
}

fn normalize_pattern(pattern: &mut GraphPattern) {
    use GraphPattern::{Bgp, Join, Path, Union};
    with_stack(|| match pattern {
        Union { .. } => {
            chain!(pattern, Bgp { patterns: Vec::new() }, normalize_pattern, |left, right| Union { left, right });
        }
        Join { .. } => {
            chain!(pattern, Bgp { patterns: Vec::new() }, normalize_pattern, |left, right| Join { left, right });
        }
        Path { path, .. } => normalize_path(path),
        _ => {
            expressions_mut(pattern).into_iter().for_each(normalize_expression);
            children_mut(pattern).into_iter().for_each(normalize_pattern);
        }
    });
}

fn normalize_path(path: &mut PropertyPathExpression) {
    use PropertyPathExpression::*;
    with_stack(|| match path {
        Alternative(..) => chain!(path, NegatedPropertySet(Vec::new()), normalize_path, |a, b| Alternative(a, b)),
        Sequence(..) => chain!(path, NegatedPropertySet(Vec::new()), normalize_path, |a, b| Sequence(a, b)),
        Reverse(inner) | ZeroOrMore(inner) | OneOrMore(inner) | ZeroOrOne(inner) => normalize_path(inner),
        NamedNode(_) | NegatedPropertySet(_) => {}
    });
}

fn normalize_expression(expression: &mut Expression) {
    use Expression::{And, Coalesce, Exists, Or};
    with_stack(|| match expression {
        Or(..) => chain!(expression, Coalesce(Vec::new()), normalize_expression, |a, b| Or(a, b)),
        And(..) => chain!(expression, Coalesce(Vec::new()), normalize_expression, |a, b| And(a, b)),
        Exists(pattern) => normalize_pattern(pattern),
        _ => match original_expression(expression) {
            Some(original) => {
                *expression = original;
                normalize_expression(expression);
            }
            None => operands_mut(expression).into_iter().for_each(normalize_expression),
        },
    });
}

/// Returns the expression that the text stated, if the scan or the parser turned it into another.
fn original_expression(expression: &mut Expression) -> Option<Expression> {
    match expression {
        Expression::FunctionCall(Function::Custom(name), arguments) => {
            let function = match name.as_str().strip_prefix(PLACEHOLDER_PREFIX)? {
                "NOT" => return Some(Expression::Not(Box::new(arguments.pop()?))),
                "SAME" => return arguments.pop(),
                "REGEX" => Function::Regex,
                "SUBSTR" => Function::SubStr,
                "REPLACE" => Function::Replace,
                _ => return None,
            };
            Some(Expression::FunctionCall(function, take(arguments)))
        }
        Expression::Coalesce(list) if matches!(list[..], [Expression::Variable(_)]) => list.pop(),
        Expression::UnaryMinus(operand) => signed('-', operand),
        Expression::UnaryPlus(operand) => signed('+', operand),
        _ => None,
    }
}

/// Folds a sign into a number, because `-1.50` is one literal with exactly that text and not a
/// computation.
fn signed(sign: char, operand: &Expression) -> Option<Expression> {
    let Expression::Literal(number) = operand else { return None };
    let is_number = [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype());
    (is_number && number.value().starts_with(|c: char| c.is_ascii_digit() || c == '.'))
        .then(|| Literal::new_typed_literal(format!("{sign}{}", number.value()), number.datatype()).into())
}

/// Numbers the variables that the parser generates for aggregates and the like. The parser names
/// them with 128 random bits, so two parses of one text would otherwise differ.
fn name_generated_variables(pattern: &mut GraphPattern, text: &str) {
    let underscores = text.split(['?', '$']).map(|rest| rest.bytes().take_while(|byte| *byte == b'_').count());
    let stem = "_".repeat(underscores.max().unwrap_or(0) + 1) + "v";
    let mut names: HashMap<Variable, Variable> = HashMap::new();
    rename_variables(pattern, &mut |variable| {
        let name = variable.as_str();
        if name.len() >= 20 && name.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            let number = names.len();
            let new = names.entry(variable.clone()).or_insert_with(|| match text.contains(name) {
                true => variable.clone(),
                false => Variable::new_unchecked(format!("{stem}{number}")),
            });
            *variable = new.clone();
        }
    });
}
