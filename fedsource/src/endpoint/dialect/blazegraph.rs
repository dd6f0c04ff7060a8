//! Blazegraph.

use fedcore::ExtensionKind;
use fedcore::algebra::{and, call, equal, or};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNodeRef};
use spargebra::algebra::{Expression, Function};

use super::behaviour::{Behaviour, Quirk, RowCap};
use super::feature::{Feature, Support};
use super::filters::forms::{
    as_written, date_range, exact_regex, number_range, number_range_unless_error, on_strings, on_text, portable_regex,
    without_special_doubles,
};
use super::filters::{Condition, FilterEntry as Entry, FilterTable, Proof, Relation, TermKind, Test};
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// Its errors start with this and the query, and go on with a Java stack trace.
const ERROR_START: &str = "SPARQL-QUERY: queryStr=";
/// What it throws for a query that it cannot evaluate, mostly with status 500.
const REFUSALS: [&str; 4] =
    ["MalformedQueryException", "IllegalArgumentException", "UnsupportedOperationException", "Illegal child type"];

/// Its own extensions, and Wikidata's. A server that lacks one of the latter refuses it.
const EXTENSIONS: [(&str, ExtensionKind); 13] = [
    ("http://www.bigdata.com/rdf/search#", ExtensionKind::Predicate),
    ("http://www.bigdata.com/rdf/fts#", ExtensionKind::Predicate),
    ("http://www.bigdata.com/rdf/gas#service", ExtensionKind::Service),
    ("http://www.bigdata.com/rdf/geospatial#search", ExtensionKind::Service),
    ("http://www.bigdata.com/rdf#sample", ExtensionKind::Service),
    ("http://www.bigdata.com/rdf#slice", ExtensionKind::Service),
    ("http://www.bigdata.com/rdf#alp", ExtensionKind::Service),
    ("http://wikiba.se/ontology#around", ExtensionKind::Service),
    ("http://wikiba.se/ontology#box", ExtensionKind::Service),
    ("http://wikiba.se/ontology#mwapi", ExtensionKind::Service),
    ("http://wikiba.se/ontology#decodeUri", ExtensionKind::Function),
    ("http://wikiba.se/ontology#isSomeValue", ExtensionKind::Function),
    ("http://www.opengis.net/def/function/geosparql/", ExtensionKind::Function),
];

/// `!=` between literals of different kinds is an error here, and STRLEN counts UTF-16.
const FILTERS: FilterTable = FilterTable::new(
    &[
        Entry::exact(Test::Kind, Entry::ANY, as_written),
        Entry::exact(Test::Equals(TermKind::Iri), Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Equals(TermKind::String), Entry::TRUE, as_written),
        Entry::exact(Test::Equals(TermKind::Tagged), Entry::TRUE, as_written),
        Entry::exact(Test::Equals(TermKind::Boolean), Entry::TRUE, as_written),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE, number_range),
        Entry::superset(Test::Equals(TermKind::Date), Entry::TRUE, date_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range_unless_error),
        Entry::exact(Test::Orders(TermKind::Number), Entry::TRUE, with_infinity),
        Entry::superset(Test::Orders(TermKind::Date), Entry::ANY, date_range),
        Entry::exact(Test::SameTerm, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextEquals, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::TextOrders, Entry::ANY, on_text),
        Entry::superset(Test::Search, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Search, Entry::TRUE_OR_FALSE, on_strings),
        Entry::superset(Test::SearchInCase, Entry::TRUE, as_written),
        Entry::exact(Test::SearchInCase, Entry::TRUE, on_strings),
        Entry::superset(Test::Regex, Entry::TRUE_OR_FALSE, portable_regex),
        Entry::exact(Test::Regex, Entry::TRUE_OR_FALSE, exact_regex),
        Entry::exact(Test::Language, Entry::ANY, as_written),
        Entry::exact(Test::LanguageRange, Entry::TRUE_OR_FALSE, as_written),
        Entry::exact(Test::Datatype, Entry::ANY, as_written),
        Entry::superset(Test::Year, Entry::TRUE_OR_FALSE, date_range),
    ],
    Proof::Sweep,
)
.with_sorted_datatypes(&[xsd::DECIMAL]);

/// It cannot compare an infinite number, so that is known by its text.
fn with_infinity(condition: &Condition) -> Option<Expression> {
    let of_term = |function| call(function, condition.variable.clone());
    let keeps_greater = matches!(condition.relation, Relation::Greater | Relation::GreaterOrEqual);
    let has_text = equal(of_term(Function::Str), Literal::from(if keeps_greater { "INF" } else { "-INF" }));
    let [is_double, is_float] =
        [xsd::DOUBLE, xsd::FLOAT].map(|own| equal(of_term(Function::Datatype), own.into_owned()));
    Some(or(without_special_doubles(condition)?, and(has_text, or(is_double, is_float))))
}

/// Blazegraph, which runs Wikidata.
#[derive(Debug, Clone, Copy, Default)]
pub struct Blazegraph;

impl SparqlDialect for Blazegraph {
    fn name(&self) -> &str {
        "Blazegraph"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.signature_is(20, "2.0")
    }

    fn support(&self, feature: Feature) -> Support {
        use Feature::*;
        match feature {
            Composition | Paths | Counts | Order | Slices => Support::Right,
            _ => Support::Wrong,
        }
    }

    fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        super::find_extension(iri, &EXTENSIONS)
    }

    fn filters(&self) -> FilterTable {
        FILTERS
    }

    /// It stores these as instants, and writes them without their time zone.
    fn misses_literal(&self, literal: &Literal) -> bool {
        [xsd::DATE, xsd::G_YEAR_MONTH, xsd::G_YEAR, xsd::G_MONTH_DAY, xsd::G_MONTH, xsd::G_DAY]
            .contains(&literal.datatype())
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::TypedStringsDiffer, Quirk::EchoesKeys, Quirk::RefusesOddLiterals, Quirk::IgnoresRepeatedVariables]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour { row_cap: RowCap::Round, ..Behaviour::default() }
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        let says = |words| response.text.contains(words);
        if says("concurrent.TimeoutException") || says("QueryTimeoutException") {
            Some(Diagnosis::Timeout)
        } else if says("QuadsOperationInTriplesModeException") {
            Some(Diagnosis::NoNamedGraphs)
        } else {
            (says(ERROR_START) && REFUSALS.into_iter().any(says)).then_some(Diagnosis::Refused)
        }
    }

    fn cause<'a>(&self, text: &'a str) -> Option<&'a str> {
        let trace = text.split_once(ERROR_START)?.1;
        let innermost = trace.rsplit_once("Caused by: ").map_or(trace, |(_, cause)| cause);
        innermost.lines().find(|line| line.contains("Exception") || line.contains("Error"))
    }
}
