//! Apache Jena and its server, Fuseki.

use fedcore::ExtensionKind;
use fedcore::algebra::{and, call, not, or};
use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;
use spargebra::algebra::{Expression, Function};

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::{
    as_written, date_range, exact_regex, number_range, on_small_tag, on_text, portable_regex, unless_error,
    without_special_doubles,
};
use super::filters::{Condition, FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// The first two need an index, and Jena does not say if it has none.
const EXTENSIONS: [(&str, ExtensionKind); 6] = [
    ("http://jena.apache.org/text#query", ExtensionKind::Predicate),
    ("http://jena.apache.org/spatial#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/property#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/list#", ExtensionKind::Predicate),
    ("http://jena.apache.org/ARQ/function#", ExtensionKind::Function),
    ("http://www.w3.org/2005/xpath-functions", ExtensionKind::Function),
];

const FILTERS: FilterTable = FilterTable::new(
    &[
        Entry::exact(Test::Kind, Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::Iri), Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::String), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::Tagged), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::Boolean), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::Number), Entry::TRUE, without_special_doubles),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE, number_range),
        Entry::superset(Test::Equals(TermKind::Date), Entry::TRUE, date_range),
        Entry::exact(Test::Orders(TermKind::Number), Entry::TRUE, without_special_doubles),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range),
        Entry::exact(Test::Orders(TermKind::String), Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Orders(TermKind::Date), Entry::ANY, date_range),
        Entry::exact(Test::SameTerm, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextEquals, Entry::TRUE_OR_FALSE, unless_blank),
        Entry::superset(Test::TextOrders, Entry::TRUE_OR_FALSE, on_text),
        Entry::superset(Test::TextOrders, Entry::ANY, on_text_or_blank),
        Entry::superset(Test::TwoTexts, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Search, Entry::TRUE_OR_FALSE, unless_blank),
        Entry::exact(Test::SearchInCase, Entry::TRUE_OR_FALSE, unless_blank),
        Entry::superset(Test::Regex, Entry::TRUE_OR_FALSE, portable_regex),
        Entry::exact(Test::Regex, Entry::TRUE_OR_FALSE, regex_unless_blank),
        Entry::exact(Test::Length, Entry::TRUE_OR_FALSE, unless_blank),
        Entry::exact(Test::Language, Entry::ANY, on_small_tag),
        Entry::exact(Test::LanguageRange, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Datatype, Entry::ANY, as_written),
        Entry::superset(Test::Year, Entry::TRUE_OR_FALSE, unless_error),
    ],
    Proof::Sweep,
)
.with_functions(&[Function::Datatype, Function::StrLen, Function::LCase, Function::UCase])
.with_sorted_datatypes(&[xsd::DECIMAL, xsd::STRING]);

/// `STR` of a blank node gives its label here, and no error.
fn is_blank(condition: &Condition) -> Expression {
    call(Function::IsBlank, condition.variable.clone())
}

fn unless_blank(condition: &Condition) -> Option<Expression> {
    Some(and(as_written(condition)?, not(is_blank(condition))))
}

fn regex_unless_blank(condition: &Condition) -> Option<Expression> {
    Some(and(exact_regex(condition)?, not(is_blank(condition))))
}

fn on_text_or_blank(condition: &Condition) -> Option<Expression> {
    Some(or(on_text(condition)?, is_blank(condition)))
}

/// Apache Jena, and its server Fuseki.
#[derive(Debug, Clone, Copy, Default)]
pub struct Jena;

impl SparqlDialect for Jena {
    fn name(&self) -> &str {
        "Jena"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("Apache Jena Fuseki") || evidence.server_is("Fuseki") || evidence.signature_is(24, "2.0e0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            // BOUND sees a value where VALUES has UNDEF.
            Expressions | Undef => Support::Wrong,
            _ => Support::Right,
        }
    }

    fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        super::find_extension(iri, &EXTENSIONS)
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::TagCaseMatters]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, keeps_union_order: true, ..Behaviour::default() }
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        let before_answer = response.status == 503 && response.text.contains("timed out");
        (before_answer || response.text.contains("Query cancelled due to timeout")).then_some(Diagnosis::Timeout)
    }
}
