//! OpenLink Virtuoso.

mod filters;
mod literals;

use std::time::Duration;

use fedcore::ExtensionKind;
use oxrdf::{Literal, NamedNode, NamedNodeRef, Variable};
use spargebra::algebra::Expression;
use spargebra::term::GroundTerm;

use super::behaviour::{Behaviour, Quirk, ResultFormat, RowCap};
use super::feature::{Feature, Support};
use super::filters::FilterTable;
use super::interface::SparqlDialect;
use super::response::{Diagnosis, Evidence, ServerResponse};

/// `bif:` has its built-in SQL functions, and `sql:` its stored procedures.
const EXTENSIONS: [(&str, ExtensionKind); 3] =
    [("bif:contains", ExtensionKind::ObjectTest), ("bif:", ExtensionKind::Function), ("sql:", ExtensionKind::Function)];

/// OpenLink Virtuoso, which runs DBpedia and UniProt. It is trusted to join triple patterns and to count.
#[derive(Debug, Clone, Copy, Default)]
pub struct Virtuoso;

impl SparqlDialect for Virtuoso {
    fn name(&self) -> &str {
        "Virtuoso"
    }

    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        // It divides integers without a remainder.
        evidence.server_is("Virtuoso") || evidence.signature == Some("0 2") || evidence.error.is_some_and(is_own_error)
    }

    fn support(&self, feature: Feature) -> Support {
        if feature == Feature::Counts { Support::Right } else { Support::Wrong }
    }

    fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        super::find_extension(iri, &EXTENSIONS)
    }

    fn quirks(&self) -> &[Quirk] {
        use Quirk::*;
        &[
            RepeatsTriples,
            TypedStringsDiffer,
            MatchesByValue,
            RefusesOddLiterals,
            RoundsDoubles,
            LimitsSortedRows,
            ReadsTextSlowly,
        ]
    }

    fn behaviour(&self) -> Behaviour {
        Behaviour {
            // It writes XML three times as fast as JSON.
            format: ResultFormat::Xml,
            row_cap: RowCap::Announced,
            // Its time to compile a query grows faster than the keys.
            block_size: 1000,
            blocks_per_request: 2,
            // It compiles each key into SQL, and looks up the text of each IRI that it sends.
            key_and_row_time: Some((Duration::from_micros(60), Duration::from_micros(20))),
            stable_blank_labels: true,
            takes_blank_keys: true,
            ..Behaviour::default()
        }
    }

    fn filters(&self) -> FilterTable {
        filters::FILTERS
    }

    fn literal_filter(&self, variable: &Variable, spellings: &[Literal]) -> Option<Expression> {
        Some(literals::filter(variable, spellings))
    }

    fn misses_literal(&self, literal: &Literal) -> bool {
        literals::is_missed(literal)
    }

    fn literal_scan(&self, variable: &Variable, literal: &Literal) -> Option<Expression> {
        literals::scan(variable, literal)
    }

    fn key_condition(&self, stored: &Variable, key: Expression, datatype: NamedNodeRef<'_>) -> Option<Expression> {
        literals::key_condition(stored, key, datatype)
    }

    fn values_blocks(&self, rows: Vec<Vec<GroundTerm>>) -> Vec<Vec<Vec<GroundTerm>>> {
        literals::values_blocks(&rows)
    }

    fn read_literal(&self, written: &Literal) -> Option<Literal> {
        literals::read(written)
    }

    fn stored_form(&self, literal: &Literal) -> Option<Literal> {
        literals::stored_form(literal)
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        // Its "anytime" queries end early with a well-formed body. States 00 and 01 are success and warning.
        let is_failure = |state: &&str| !state.starts_with("00") && !state.starts_with("01");
        if let Some(state) = response.header("x-sql-state").filter(is_failure).filter(|_| response.status < 300) {
            let message = response.header("x-sql-message").unwrap_or_default();
            return Some(Diagnosis::Partial(format!("{state} {message}")));
        }
        if response.status == 206 {
            return Some(Diagnosis::Partial("HTTP 206 Partial Content".into()));
        }
        match response.text.strip_prefix("Virtuoso ")? {
            state if state.starts_with("S1T") || state.contains("estimated execution time") => Some(Diagnosis::Timeout),
            // It stores each IRI of a query that is new to it, so blocks of keys can deadlock.
            state if state.starts_with("40001") => Some(Diagnosis::Contention),
            _ => Some(Diagnosis::Refused),
        }
    }

    fn cause<'a>(&self, text: &'a str) -> Option<&'a str> {
        is_own_error(text).then(|| text.split("SPARQL query:").next())?
    }

    fn blank_node_iri(&self, label: &str) -> Option<NamedNode> {
        NamedNode::new(label).ok().filter(|_| label.starts_with("nodeID://"))
    }

    fn announced_cap(&self, response: &ServerResponse<'_>) -> Option<usize> {
        response.header("x-sparql-maxrows")?.parse().ok()
    }
}

fn is_own_error(text: &str) -> bool {
    text.starts_with("Virtuoso ")
}
