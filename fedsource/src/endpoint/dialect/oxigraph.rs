//! Oxigraph.

use fedcore::algebra::call;
use oxrdf::Literal;
use oxrdf::vocab::xsd;
use spargebra::algebra::{Expression, Function};

use super::behaviour::{Behaviour, Quirk, ResultFormat, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::{
    as_written, date_range, exact_regex, has_short_numbers, number_range_unless_error, on_text, portable_regex,
    unless_error,
};
use super::filters::{Condition, FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::Evidence;

/// Its integers have 64 bits and its decimals 18 places. A comparison with any other number is an error.
const FILTERS: FilterTable = FilterTable::new(
    &[
        Entry::exact(Test::Kind, Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::Iri), Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::String), Entry::TRUE, as_written),
        Entry::superset(Test::Equals(TermKind::String), Entry::TRUE_OR_FALSE, unless_error),
        Entry::exact(Test::Equals(TermKind::Tagged), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::Boolean), Entry::TRUE, as_written),
        Entry::exact(Test::Equals(TermKind::Number), Entry::TRUE, with_short_numbers),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE_OR_FALSE, unless_error),
        Entry::superset(Test::Equals(TermKind::Date), Entry::TRUE, date_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, short_unless_error),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range_unless_error),
        Entry::exact(Test::Orders(TermKind::Number), Entry::TRUE, for_numbers_of_any_size),
        Entry::exact(Test::Orders(TermKind::String), Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Orders(TermKind::Date), Entry::ANY, date_range),
        Entry::exact(Test::SameTerm, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::OrdersSums, Entry::TRUE, unless_error),
        Entry::exact(Test::TextEquals, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextOrders, Entry::ANY, on_text),
        Entry::exact(Test::TwoTexts, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Search, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::SearchInCase, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Regex, Entry::TRUE_OR_FALSE, portable_regex),
        Entry::exact(Test::Regex, Entry::TRUE_OR_FALSE, exact_regex),
        Entry::exact(Test::Length, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Language, Entry::ANY, as_written),
        Entry::exact(Test::LanguageRange, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Datatype, Entry::ANY, as_written),
        Entry::superset(Test::Year, Entry::TRUE_OR_FALSE, unless_error),
    ],
    Proof::Sweep,
)
.with_functions(&[
    Function::Str,
    Function::Lang,
    Function::Datatype,
    Function::StrLen,
    Function::LCase,
    Function::UCase,
])
.with_sorted_datatypes(&[xsd::DECIMAL, xsd::STRING]);

/// The datatype and the text of a valid number that may be beyond it.
const LONG_NUMBER: &str = "^http://www.w3.org/2001/XMLSchema#(decimal [+-]?[0-9]*[.]?[0-9]+\
    |(integer|nonNegativeInteger|positiveInteger|unsignedLong) [+]?[0-9]{19,}\
    |(integer|nonPositiveInteger|negativeInteger) -[0-9]{19,})$";

fn with_short_numbers(condition: &Condition) -> Option<Expression> {
    as_written(condition).filter(|_| has_short_numbers(condition))
}

fn short_unless_error(condition: &Condition) -> Option<Expression> {
    unless_error(condition).filter(|_| has_short_numbers(condition))
}

/// A number that is beyond it is replaced by one that no short number can tell from it: a decimal whose
/// last places are a single 1, or else a double.
fn for_numbers_of_any_size(condition: &Condition) -> Option<Expression> {
    let constant = |text: &str| Expression::from(Literal::from(text));
    let text = call(Function::Str, condition.variable.clone());
    let datatype = call(Function::Str, call(Function::Datatype, condition.variable.clone()));
    let both = Expression::FunctionCall(Function::Concat, vec![datatype, constant(" "), text.clone()]);
    let is_long = Expression::FunctionCall(Function::Regex, vec![both, constant(LONG_NUMBER)]);
    let cut = Expression::FunctionCall(
        Function::Replace,
        vec![text.clone(), constant("([.][0-9]{17})[0-9]+"), constant("${1}1")],
    );
    let stand_in =
        [(xsd::DECIMAL, cut), (xsd::DOUBLE, text)].map(|(to, text)| call(Function::Custom(to.into_owned()), text));
    let compared = condition.test_of(Expression::Coalesce(stand_in.into()), condition.operands.clone());
    let otherwise = Expression::If(Box::new(is_long), Box::new(compared), Box::new(Literal::from(false).into()));
    Some(Expression::Coalesce(vec![with_short_numbers(condition)?, otherwise]))
}

/// Oxigraph, and other servers that are built on its evaluator.
#[derive(Debug, Clone, Copy, Default)]
pub struct Oxigraph;

impl SparqlDialect for Oxigraph {
    fn name(&self) -> &str {
        "Oxigraph"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("Oxigraph") || evidence.signature_is(18, "2")
    }

    fn support(&self, feature: Feature) -> Support {
        if matches!(feature, Feature::Expressions | Feature::PathsFromAbsentTerms) {
            Support::Wrong
        } else {
            Support::Right
        }
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { format: ResultFormat::Tsv, row_cap: RowCap::Never, keeps_union_order: true, ..Behaviour::default() }
    }

    fn stored_form(&self, literal: &Literal) -> Option<Literal> {
        fedcore::value::canonical_form(literal)
    }
}
