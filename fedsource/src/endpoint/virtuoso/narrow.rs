//! The conditions that Virtuoso may apply, because it keeps at least the right rows.

use fedcore::algebra::with_stack;
use fedcore::sparql::write_expression;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

/// The name in the query of a variable that the conjunction binds.
pub(super) type Names<'a> = dyn FnMut(&Variable) -> Option<Variable> + 'a;

/// A condition that holds wherever `condition` does.
pub(super) fn weaker(condition: &Expression, names: &mut Names<'_>) -> Option<String> {
    use Expression::*;
    with_stack(|| match condition {
        And(a, b) => match (weaker(a, names), weaker(b, names)) {
            (Some(a), Some(b)) => Some(format!("({a} && {b})")),
            (a, b) => a.or(b),
        },
        Or(a, b) => Some(format!("({} || {})", weaker(a, names)?, weaker(b, names)?)),
        Greater(a, b) | Less(b, a) | GreaterOrEqual(a, b) | LessOrEqual(b, a) => {
            let operator = if matches!(condition, Greater(..) | Less(..)) { ">" } else { ">=" };
            match (&**a, &**b) {
                (Variable(a), Literal(b)) if is_number(b) => Some(format!("{} {operator} {}", names(a)?, literal(b))),
                (Literal(a), Variable(b)) if is_number(a) => Some(format!("{} {operator} {}", literal(a), names(b)?)),
                _ => None,
            }
        }
        Equal(a, b) | SameTerm(a, b) => match (&**a, &**b) {
            (Variable(variable), constant) | (constant, Variable(variable)) => one_of(&names(variable)?, [constant]),
            (text, Literal(constant)) | (Literal(constant), text) if constant.datatype() == xsd::STRING => {
                Some(format!("{} = {}", string(text, names)?, literal(constant)))
            }
            _ => None,
        },
        In(a, list) => one_of(&variable(a, names)?, list),
        Not(inner) => match &**inner {
            Equal(a, b) if matches!(**b, NamedNode(_)) => {
                Some(format!("{} != {}", variable(a, names)?, write_expression(b)))
            }
            FunctionCall(Function::IsBlank | Function::IsIri | Function::IsLiteral, _) => {
                Some(format!("!{}", weaker(inner, names)?))
            }
            _ => None,
        },
        FunctionCall(function, arguments) => match (function, &arguments[..]) {
            (Function::IsBlank | Function::IsIri | Function::IsLiteral, [a]) => {
                Some(format!("{function}({})", variable(a, names)?))
            }
            (Function::Contains | Function::StrStarts | Function::StrEnds | Function::LangMatches, [a, Literal(b)]) => {
                Some(format!("{function}({}, {})", text(a, names)?, literal(&b.value().into())))
            }
            (Function::Regex, [a, Literal(pattern), flags @ ..]) if is_common_regex(pattern.value()) => {
                let flags = match flags {
                    [] => "",
                    [Literal(flags)] if flags.value() == "i" => ", \"i\"",
                    _ => return None,
                };
                Some(format!("REGEX({}, {}{flags})", text(a, names)?, literal(&pattern.value().into())))
            }
            _ => None,
        },
        _ => None,
    })
}

/// The ways to write a literal. A lone constant would be put in place of its variable in the
/// answer, so each comes at least twice.
pub(super) fn spellings(constant: &Literal) -> [String; 2] {
    let plain = literal(constant);
    let other = if constant.datatype() == xsd::STRING { format!("{plain}^^{}", xsd::STRING) } else { plain.clone() };
    [plain, other]
}

/// A list of mixed kinds of terms is an error there.
fn one_of<'a>(variable: &Variable, list: impl IntoIterator<Item = &'a Expression>) -> Option<String> {
    let (mut kind, mut members) = (None, Vec::new());
    for member in list {
        let (its_kind, written) = match member {
            Expression::NamedNode(_) => (0, [write_expression(member), write_expression(member)]),
            Expression::Literal(constant) if constant.datatype() == xsd::STRING => (1, spellings(constant)),
            Expression::Literal(constant) if constant.language().is_some() => (2, spellings(constant)),
            Expression::Literal(constant) if is_number(constant) => (3, spellings(constant)),
            _ => return None,
        };
        if *kind.get_or_insert(its_kind) != its_kind {
            return None;
        }
        members.extend(written);
    }
    (2..4000).contains(&members.len()).then(|| format!("{variable} IN ({})", members.join(", ")))
}

fn variable(expression: &Expression, names: &mut Names<'_>) -> Option<Variable> {
    if let Expression::Variable(variable) = expression { names(variable) } else { None }
}

/// An argument of a string function, for which anything but a string is an error of the whole query.
fn text(expression: &Expression, names: &mut Names<'_>) -> Option<String> {
    variable(expression, names).map(|name| format!("STR({name})")).or_else(|| string(expression, names))
}

fn string(expression: &Expression, names: &mut Names<'_>) -> Option<String> {
    let Expression::FunctionCall(function, arguments) = expression else { return None };
    match (function, &arguments[..]) {
        (Function::Str | Function::Lang, [a]) => Some(format!("{function}({})", variable(a, names)?)),
        (Function::LCase | Function::UCase, [a]) => Some(format!("{function}({})", text(a, names)?)),
        _ => None,
    }
}

/// Whether it means the same to Virtuoso's library, which takes `\w` and the like for ASCII.
fn is_common_regex(pattern: &str) -> bool {
    !pattern.contains(['\\', '[', '{'])
}

fn is_number(literal: &Literal) -> bool {
    [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&literal.datatype())
        && literal.value().len() < 19
        && literal.value().parse::<f64>().is_ok_and(f64::is_finite)
}

fn literal(constant: &Literal) -> String {
    write_expression(&constant.clone().into())
}
