//! The forms in which a condition can be sent. Each keeps at least the right rows on an engine that
//! follows the standard, and avoids what some engines get wrong.

use fedcore::algebra::{and, call, equal, not, or};
use fedcore::sparql::regex::PortablePattern;
use oxrdf::Literal;
use oxrdf::vocab::xsd;
use spargebra::algebra::{Expression, Function};

use super::condition::{Condition, Relation, Wanted};
use super::ranges::is_nan;
pub use super::ranges::{date_range, number_range, number_range_unless_error};

/// The condition as the query has it.
pub fn as_written(condition: &Condition) -> Option<Expression> {
    Some(condition.with(condition.subject.clone(), condition.operands.clone()))
}

/// The same, and the rows in which it is an error for the engine. Their values may be beyond it.
pub fn unless_error(condition: &Condition) -> Option<Expression> {
    let test = condition.test_of(condition.subject.clone(), condition.operands.clone());
    Some(Wanted::new(condition.wanted.truth(), true).of(test))
}

/// Whether its constants are integers or decimals of so few digits that no engine's conversion changes them.
pub fn has_short_numbers(condition: &Condition) -> bool {
    const MOST_DIGITS: usize = 15;
    let is_short = |number: &Literal| number.value().bytes().filter(u8::is_ascii_digit).count() <= MOST_DIGITS;
    condition.literals().all(|number| [xsd::INTEGER, xsd::DECIMAL].contains(&number.datatype()) && is_short(number))
}

/// A comparison with short numbers, for an engine that puts NaN above all numbers and -0 below 0, as Java does.
pub fn without_special_doubles(condition: &Condition) -> Option<Expression> {
    let unsigned_zero = Expression::Add(Box::new(condition.subject.clone()), Box::new(Literal::from(0).into()));
    let compared = condition.with(unsigned_zero, condition.operands.clone());
    has_short_numbers(condition).then(|| and(compared, not(is_nan(condition))))
}

/// The condition on the text of any term, without language tags and datatypes.
pub fn on_text(condition: &Condition) -> Option<Expression> {
    let texts = condition.literals().map(|literal| Literal::from(literal.value()).into()).collect();
    // Java compares UTF-16, whose order differs from that of code points only among these characters.
    let is_late = |character: char| character >= '\u{E000}';
    let is_order = matches!(condition.test, super::Test::TextOrders | super::Test::Orders(_));
    let is_safe = !is_order || !condition.literals().any(|literal| literal.value().contains(is_late));
    let can_drop_errors = !condition.wanted.keeps_errors() || text(&condition.subject) == condition.subject;
    (is_safe && can_drop_errors).then(|| condition.with(text(&condition.subject), texts))
}

/// The same for strings alone, as the standard's functions have it.
pub fn on_strings(condition: &Condition) -> Option<Expression> {
    let is_for_other_terms = condition.relation == Relation::Among && !condition.wanted.truth();
    only_strings(condition, on_text(condition).filter(|_| !is_for_other_terms)?)
}

/// The condition on the language tag in small letters, which is how we read tags.
pub fn on_small_tag(condition: &Condition) -> Option<Expression> {
    Some(condition.with(call(Function::LCase, condition.subject.clone()), condition.operands.clone()))
}

/// REGEX on the text of any term, with a [portable](PortablePattern) pattern.
pub fn portable_regex(condition: &Condition) -> Option<Expression> {
    let pattern = portable_pattern(condition).filter(|pattern| pattern.is_exact || condition.wanted.truth())?;
    // Without flags, Virtuoso turns some patterns into a LIKE that means something else.
    let operands = vec![Literal::from(pattern.text).into(), Literal::from("").into()];
    (!condition.wanted.keeps_errors()).then(|| condition.with(text(&condition.subject), operands))
}

/// The same for strings alone, if the pattern matches no more than the query's.
pub fn exact_regex(condition: &Condition) -> Option<Expression> {
    portable_pattern(condition).filter(|pattern| pattern.is_exact)?;
    only_strings(condition, portable_regex(condition)?)
}

/// The pattern of a REGEX, in a syntax that all engines share.
pub fn portable_pattern(condition: &Condition) -> Option<PortablePattern> {
    let mut constants = condition.literals().map(Literal::value);
    PortablePattern::of(constants.next()?, constants.next().unwrap_or(""))
}

/// The subject with `STR` around its variable.
fn text(subject: &Expression) -> Expression {
    match subject {
        Expression::Variable(_) => call(Function::Str, subject.clone()),
        Expression::FunctionCall(function, arguments) if *function != Function::Str => {
            Expression::FunctionCall(function.clone(), arguments.iter().map(text).collect())
        }
        _ => subject.clone(),
    }
}

fn only_strings(condition: &Condition, on_text: Expression) -> Option<Expression> {
    if text(&condition.subject) == condition.subject {
        return Some(on_text);
    }
    let of_term = |function| call(function, condition.variable.clone());
    let has_tag = not(equal(of_term(Function::Lang), Literal::from("")));
    let is_plain = equal(of_term(Function::Datatype), xsd::STRING.into_owned());
    // Functions take tagged texts too, but such a text equals no plain one.
    let is_string = if condition.relation == Relation::Among { is_plain } else { or(has_tag, is_plain) };
    Some(and(on_text, and(of_term(Function::IsLiteral), is_string)))
}
