//! The conditions that Virtuoso may apply, because it keeps at least the right rows.

use fedcore::algebra::with_stack;
use fedcore::sparql::explicit_string;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

/// It refuses a longer list.
const MOST_LISTED: usize = 4000;

/// A condition that holds wherever `condition` does.
pub(super) fn weaker(condition: &Expression) -> Option<Expression> {
    use Expression::*;
    with_stack(|| match condition {
        And(a, b) => match (weaker(a), weaker(b)) {
            (Some(a), Some(b)) => Some(And(Box::new(a), Box::new(b))),
            (a, b) => a.or(b),
        },
        Or(a, b) => Some(Or(Box::new(weaker(a)?), Box::new(weaker(b)?))),
        Greater(a, b) | Less(a, b) | GreaterOrEqual(a, b) | LessOrEqual(a, b) => match (&**a, &**b) {
            (Variable(_), Literal(number)) | (Literal(number), Variable(_)) if is_number(number) => {
                Some(condition.clone())
            }
            _ => None,
        },
        Equal(a, b) | SameTerm(a, b) => match (&**a, &**b) {
            (Variable(variable), constant) | (constant, Variable(variable)) => among(variable, [constant]),
            (text, Literal(constant)) | (Literal(constant), text) if constant.datatype() == xsd::STRING => {
                Some(Equal(Box::new(string(text)?), Box::new(constant.clone().into())))
            }
            _ => None,
        },
        In(tested, list) => match &**tested {
            Variable(variable) => among(variable, list),
            _ => None,
        },
        Not(inner) => match &**inner {
            Equal(a, b) if matches!((&**a, &**b), (Variable(_), NamedNode(_))) => Some(condition.clone()),
            _ => is_kind_test(inner).then(|| condition.clone()),
        },
        Coalesce(choices) => unless_compared(choices),
        FunctionCall(..) if is_kind_test(condition) => Some(condition.clone()),
        FunctionCall(function, arguments) => text_search(function, arguments),
        _ => None,
    })
}

/// `COALESCE(!(?x < 5), true)` drops only the numbers below 5. Virtuoso takes a boolean for a number.
fn unless_compared(choices: &[Expression]) -> Option<Expression> {
    use Expression::{Equal, FunctionCall, Greater, Less, Literal, Not, Or, Variable};
    let [kept @ Not(comparison), _] = choices else { return None };
    let (Less(value, number) | Greater(value, number)) = &**comparison else { return None };
    if !matches!((&**value, &**number), (Variable(_), Literal(number)) if is_number(number)) {
        return None;
    }
    let of_value = |function| Box::new(FunctionCall(function, vec![(**value).clone()]));
    let is_boolean = Equal(of_value(Function::Datatype), Box::new(xsd::BOOLEAN.into_owned().into()));
    let is_no_number = Or(Box::new(Not(of_value(Function::IsNumeric))), Box::new(is_boolean));
    Some(Or(Box::new(is_no_number), Box::new(kept.clone())))
}

/// A lone constant would be put in place of its variable in the answer, so it is listed twice.
pub(super) fn one_of(variable: &Variable, mut list: Vec<Expression>) -> Expression {
    if let [only] = &list[..] {
        list.push(only.clone());
    }
    Expression::In(Box::new(variable.clone().into()), list)
}

#[derive(PartialEq)]
enum OperandKind {
    Iri,
    String,
    TaggedString,
    Number,
}

/// A list of mixed kinds of terms is an error there.
fn among<'a>(variable: &Variable, list: impl IntoIterator<Item = &'a Expression>) -> Option<Expression> {
    let mut kinds = Vec::new();
    let mut listed = Vec::new();
    for member in list {
        listed.push(member.clone());
        kinds.push(match member {
            Expression::NamedNode(_) => OperandKind::Iri,
            Expression::Literal(constant) if constant.datatype() == xsd::STRING => {
                listed.push(explicit_string(constant.value()).into());
                OperandKind::String
            }
            Expression::Literal(constant) if constant.language().is_some() => OperandKind::TaggedString,
            Expression::Literal(constant) if is_number(constant) => OperandKind::Number,
            _ => return None,
        });
    }
    kinds.dedup();
    (kinds.len() == 1 && listed.len() < MOST_LISTED).then(|| one_of(variable, listed))
}

fn is_kind_test(expression: &Expression) -> bool {
    let Expression::FunctionCall(function, arguments) = expression else { return false };
    matches!(function, Function::IsBlank | Function::IsIri | Function::IsLiteral)
        && matches!(arguments[..], [Expression::Variable(_)])
}

fn text_search(function: &Function, arguments: &[Expression]) -> Option<Expression> {
    let [searched, Expression::Literal(sought), flags @ ..] = arguments else { return None };
    let is_safe = match (function, flags) {
        (Function::Contains | Function::StrStarts | Function::StrEnds | Function::LangMatches, []) => true,
        (Function::Regex, []) => is_common_regex(sought.value()),
        (Function::Regex, [Expression::Literal(flags)]) => flags.value() == "i" && is_common_regex(sought.value()),
        _ => false,
    };
    let mut arguments = vec![text(searched).filter(|_| is_safe)?, Literal::from(sought.value()).into()];
    arguments.extend_from_slice(flags);
    Some(Expression::FunctionCall(function.clone(), arguments))
}

/// An argument of a string function, for which anything but a string is an error of the whole query.
fn text(expression: &Expression) -> Option<Expression> {
    match expression {
        Expression::Variable(_) => Some(Expression::FunctionCall(Function::Str, vec![expression.clone()])),
        _ => string(expression),
    }
}

fn string(expression: &Expression) -> Option<Expression> {
    let Expression::FunctionCall(function, arguments) = expression else { return None };
    match (function, &arguments[..]) {
        (Function::Str | Function::Lang, [Expression::Variable(_)]) => Some(expression.clone()),
        (Function::LCase | Function::UCase, [inner]) => {
            Some(Expression::FunctionCall(function.clone(), vec![text(inner)?]))
        }
        _ => None,
    }
}

/// Whether it means the same to Virtuoso's library, which matches bytes. There `\w` and case are those
/// of ASCII, and a dot takes only a part of any other letter.
fn is_common_regex(pattern: &str) -> bool {
    pattern.is_ascii() && !pattern.replace(".*", "").contains(['\\', '[', '{', '.'])
}

fn is_number(literal: &Literal) -> bool {
    [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&literal.datatype())
        && literal.value().len() < 19
        && literal.value().parse::<f64>().is_ok_and(f64::is_finite)
}
