//! Eclipse RDF4J, and GraphDB, which is built on it.

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::{
    as_written, date_range, number_range, on_small_tag, on_text, portable_regex, unless_error,
};
use super::filters::{FilterEntry as Entry, FilterTable, Proof, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// `!=` between literals of different kinds is an error here, and STRLEN counts UTF-16.
const FILTERS: FilterTable = FilterTable::new(
    &[
        Entry::exact(Test::Kind, Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::Iri), Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::String), Entry::TRUE, as_written),
        Entry::exact(Test::Equals(TermKind::Tagged), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::Boolean), Entry::TRUE, as_written),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE, number_range),
        Entry::superset(Test::Equals(TermKind::Date), Entry::TRUE, date_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range),
        Entry::exact(Test::Orders(TermKind::String), Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Orders(TermKind::Date), Entry::ANY, date_range),
        Entry::exact(Test::SameTerm, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextEquals, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextOrders, Entry::ANY, on_text),
        Entry::exact(Test::TwoTexts, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Search, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::SearchInCase, Entry::TRUE_OR_FALSE, as_written),
        Entry::superset(Test::Regex, Entry::TRUE_OR_FALSE, portable_regex),
        Entry::exact(Test::Language, Entry::ANY, on_small_tag),
        Entry::exact(Test::LanguageRange, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Datatype, Entry::ANY, as_written),
        Entry::superset(Test::Year, Entry::TRUE_OR_FALSE, unless_error),
    ],
    Proof::Sweep,
);

/// Eclipse RDF4J.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rdf4j;

impl SparqlDialect for Rdf4j {
    fn name(&self) -> &str {
        "RDF4J"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(24, "2.0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            Composition | Paths | Minus | Counts | Aggregates | Order | Slices => Support::Right,
            _ => Support::Wrong,
        }
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::RepeatsTriples, Quirk::TagCaseMatters]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, keeps_union_order: true, ..Behaviour::default() }
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        let says = |words| response.text.contains(words);
        (says("Query evaluation took too long") || says("QueryInterruptedException")).then_some(Diagnosis::Timeout)
    }
}

/// GraphDB. It has the operators of RDF4J, but stores and indexes values in its own way, so its filters are tested.
///
/// It ends a query that times out with a short, well-formed answer. The missing end row shows that.
#[derive(Debug, Clone, Copy, Default)]
pub struct GraphDb;

impl SparqlDialect for GraphDb {
    fn name(&self) -> &str {
        "GraphDB"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("GraphDB")
    }

    fn support(&self, feature: Feature) -> Support {
        Rdf4j.support(feature)
    }

    fn quirks(&self) -> &[Quirk] {
        Rdf4j.quirks()
    }

    fn behaviour(&self) -> Behaviour {
        Rdf4j.behaviour()
    }
}
