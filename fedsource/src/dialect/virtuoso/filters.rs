//! The filters that Virtuoso may be sent.

use fedcore::algebra::{call, equal, not, or};
use fedcore::sparql::explicit_string;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

use crate::dialect::filters::forms::*;
use crate::dialect::filters::{Condition, FilterEntry as Entry, FilterTable, Proof, TermKind, Test, Wanted};

/// It refuses a longer list.
const MOST_LISTED: usize = 4000;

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
        Entry::superset(Test::Orders(TermKind::Date), Entry::TRUE_OR_FALSE, date_range),
        Entry::superset(Test::Year, Entry::TRUE, date_range),
        Entry::superset(Test::TextEquals, Entry::TRUE, on_text),
        Entry::superset(Test::Search, Entry::TRUE_OR_FALSE, search),
        Entry::superset(Test::SearchInCase, Entry::TRUE, search),
        Entry::superset(Test::Regex, Entry::TRUE, portable_regex),
        Entry::superset(Test::Language, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::LanguageRange, Entry::TRUE, as_written),
    ],
    Proof::Sweep,
);

/// A lone constant would be put in place of its variable in the answer, so it is listed twice.
pub(super) fn one_of(variable: &Variable, mut list: Vec<Expression>) -> Expression {
    if let [only] = &list[..] {
        list.push(only.clone());
    }
    Expression::In(Box::new(variable.clone().into()), list)
}

/// The constants as a list that it looks up in its index, with both spellings of each string.
fn in_list(condition: &Condition) -> Option<Expression> {
    let strings = condition.literals().filter(|constant| constant.datatype() == xsd::STRING);
    let typed = strings.map(|constant| explicit_string(constant.value()).into());
    let listed: Vec<Expression> = condition.operands.iter().cloned().chain(typed).collect();
    (listed.len() < MOST_LISTED).then(|| one_of(&condition.variable, listed))
}

/// It finds the empty string in no text.
fn search(condition: &Condition) -> Option<Expression> {
    on_text(condition).filter(|_| condition.literals().map(Literal::value).all(|sought| !sought.is_empty()))
}

/// It has no errors for COALESCE to catch, and takes a boolean for a number.
fn number_range_or_other_term(condition: &Condition) -> Option<Expression> {
    let mut for_numbers = condition.clone();
    for_numbers.wanted = if condition.wanted.truth() { Wanted::True } else { Wanted::False };
    let of_term = |function| call(function, condition.variable.clone());
    let is_boolean = equal(of_term(Function::Datatype), xsd::BOOLEAN.into_owned());
    Some(or(or(not(of_term(Function::IsNumeric)), is_boolean), number_range(&for_numbers)?))
}
