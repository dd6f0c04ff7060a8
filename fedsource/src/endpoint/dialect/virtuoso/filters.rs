//! The filters that Virtuoso may be sent.

use fedcore::algebra::{balanced, call, equal, functions, not, or};
use fedcore::sparql::explicit_string;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use super::literals::{DURATIONS, has_other_text, one_of, starts_with};
use crate::endpoint::dialect::filters::forms::{
    as_written, date_range, number_range, on_text, portable_pattern, portable_regex,
};
use crate::endpoint::dialect::filters::{Condition, FilterEntry as Entry, FilterTable, Proof, TermKind, Test, Wanted};

/// It refuses a longer list.
const MOST_LISTED: usize = 4000;
/// It tests each row against each of them.
const MOST_TEXTS: usize = 64;
/// The characters beyond ASCII whose capital or small form has a letter of ASCII, such as `ß` and the Kelvin sign.
const WITH_ASCII_IN_OTHER_CASE: &str = "ßİıŉſǰẖẗẘẙẚ\u{212A}ﬀﬁﬂﬃﬄﬅﬆ";
/// It matches patterns by bytes, so this stands for any character beyond ASCII.
const BEYOND_ASCII: &str = "([^ -~]+)";

/// All but the tests of a term's kind are taken for supersets, since it converts freely between kinds of literal.
pub(super) const FILTERS: FilterTable = FilterTable::new(
    &[
        Entry::exact(Test::Kind, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Equals(TermKind::Iri), Entry::TRUE, in_list),
        Entry::superset(Test::Equals(TermKind::Iri), &[Wanted::False], as_written),
        Entry::superset(Test::Equals(TermKind::String), Entry::TRUE, in_list),
        Entry::superset(Test::Equals(TermKind::Tagged), Entry::TRUE, in_list),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE, number_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::TRUE_OR_FALSE, number_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range_or_other_term),
        Entry::superset(Test::Orders(TermKind::Date), Entry::TRUE_OR_FALSE, date_range_or_early),
        Entry::superset(Test::Year, Entry::TRUE, date_range_or_early),
        Entry::superset(Test::TextEquals, Entry::TRUE, text_equals),
        Entry::superset(Test::Search, Entry::TRUE_OR_FALSE, search),
        Entry::superset(Test::SearchInCase, Entry::TRUE, search_in_case),
        Entry::superset(Test::Regex, Entry::TRUE_OR_FALSE, regex),
        Entry::superset(Test::Language, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::LanguageRange, Entry::TRUE, as_written),
    ],
    Proof::Sweep,
)
.with_literal_functions(&[Function::Lang]);

/// The constants as a list that it looks up in its index, with both spellings of each string.
fn in_list(condition: &Condition) -> Option<Expression> {
    let strings = condition.literals().filter(|constant| constant.datatype() == xsd::STRING);
    let typed = strings.map(|constant| explicit_string(constant.value()).into());
    let listed: Vec<Expression> = condition.operands.iter().cloned().chain(typed).collect();
    (listed.len() < MOST_LISTED).then(|| one_of(&condition.variable, listed))
}

/// It finds no text beyond ASCII in a list, so each gets an equality.
fn text_equals(condition: &Condition) -> Option<Expression> {
    let each = condition.operands.iter().map(|text| equal(condition.subject.clone(), text.clone()));
    balanced(each.collect(), or)
        .filter(|_| condition.operands.len() <= MOST_TEXTS)
        .map(|test| or_respelt(condition, test))
}

/// It finds the empty string in no text.
fn search(condition: &Condition) -> Option<Expression> {
    let test = on_text(condition).filter(|_| condition.literals().all(|sought| !sought.value().is_empty()))?;
    Some(or_respelt(condition, test))
}

/// It changes the case of some characters in its own way, so the texts that have one are kept.
fn search_in_case(condition: &Condition) -> Option<Expression> {
    let sought = condition.literals().next()?.value();
    let text = call(Function::Str, condition.variable.clone());
    if !sought.is_ascii() {
        return Some(or(search(condition)?, matches(text, BEYOND_ASCII)));
    }
    let is_upper = matches!(condition.subject, Expression::FunctionCall(Function::UCase, _));
    let becomes_sought = |own: &char| match is_upper {
        true => own.to_uppercase().any(|letter| sought.contains(letter)),
        false => own.to_lowercase().any(|letter| sought.contains(letter)),
    };
    let has = |own: char| {
        Expression::FunctionCall(Function::Contains, vec![text.clone(), Literal::from(own.to_string()).into()])
    };
    Some(WITH_ASCII_IN_OTHER_CASE.chars().filter(becomes_sought).map(has).fold(search(condition)?, or))
}

fn regex(condition: &Condition) -> Option<Expression> {
    let pattern = portable_pattern(condition)?.text;
    if pattern.is_ascii() {
        return Some(or_respelt(condition, portable_regex(condition)?));
    }
    let wider = pattern.replace(|own: char| !own.is_ascii(), BEYOND_ASCII);
    let test = matches(call(Function::Str, condition.variable.clone()), &wider);
    (condition.wanted == Wanted::True).then(|| or_respelt(condition, test))
}

fn matches(text: Expression, pattern: &str) -> Expression {
    Expression::FunctionCall(Function::Regex, vec![text, Literal::from(pattern).into(), Literal::from("").into()])
}

/// Version 7.2.5 takes the years before 1 for late ones.
fn date_range_or_early(condition: &Condition) -> Option<Expression> {
    Some(or(date_range(condition)?, starts_with(&condition.variable, "-")))
}

/// Keeps the literals whose `STR` is not their text here, if the condition may hold for one.
fn or_respelt(condition: &Condition, test: Expression) -> Expression {
    let reads_any_term = functions(&condition.subject).any(|function| *function == Function::Str);
    let is_in_values = |sought: &Literal| {
        sought.value().chars().all(|c| c.is_ascii_digit() || "-+.:adefhimnpstyz".contains(c.to_ascii_lowercase()))
    };
    let is_for_words =
        condition.test != Test::Regex && condition.wanted.truth() && !condition.literals().any(is_in_values);
    if reads_any_term && !is_for_words { or(test, has_other_text(&condition.variable)) } else { test }
}

/// It has no errors for COALESCE to catch, and takes booleans and durations for numbers.
fn number_range_or_other_term(condition: &Condition) -> Option<Expression> {
    let mut for_numbers = condition.clone();
    for_numbers.wanted = if condition.wanted.truth() { Wanted::True } else { Wanted::False };
    let of_term = |function| call(function, condition.variable.clone());
    let has_datatype = |datatype: NamedNodeRef<'_>| equal(of_term(Function::Datatype), datatype.into_owned());
    let mistaken = DURATIONS.into_iter().chain([xsd::BOOLEAN]).map(has_datatype);
    Some(or(mistaken.fold(not(of_term(Function::IsNumeric)), or), number_range(&for_numbers)?))
}
