//! The trait that describes one engine.

use fedcore::ExtensionKind;
use oxrdf::{Literal, NamedNodeRef, Variable};
use spargebra::algebra::Expression;
use spargebra::term::GroundTerm;

use super::behaviour::{Behaviour, Quirk};
use super::feature::{Feature, Support};
use super::filters::{FilterTable, ON_THE_SPOT};
use super::response::{Diagnosis, Evidence, ServerResponse};

/// Oxigraph starts with a triple pattern if VALUES has more rows, and Virtuoso is slow to compile them.
pub(super) const VALUES_ROWS: usize = 1000;
/// Engines with a spatial index store these in their own ways.
pub(super) const WKT_LITERAL: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.opengis.net/ont/geosparql#wktLiteral");

/// How one SPARQL engine is recognised, what it may be sent, and how its answers are read.
///
/// Every default is the cautious choice, so a dialect states only what it knows.
///
/// ```
/// use fedsource::dialect::{Feature, SparqlDialect, Support};
///
/// struct Acme;
///
/// impl SparqlDialect for Acme {
///     fn name(&self) -> &str {
///         "Acme"
///     }
/// }
///
/// assert_eq!(Acme.support(Feature::Minus), Support::Untested);
/// ```
pub trait SparqlDialect: Send + Sync + 'static {
    /// The name under which reports show it, and by which a federation file or a summary names it.
    fn name(&self) -> &str;

    /// Whether a server that answers like this runs the engine.
    fn recognizes(&self, _evidence: &Evidence<'_>) -> bool {
        false
    }

    /// Whether it evaluates a part of SPARQL as the standard says.
    fn support(&self, _feature: Feature) -> Support {
        Support::Untested
    }

    /// How it departs from the standard in storing and matching terms.
    fn quirks(&self) -> &[Quirk] {
        Quirk::USUAL_SUSPECTS
    }

    /// What an IRI means to it, if that is one of its functions, magic predicates or services.
    fn extension(&self, _iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        None
    }

    /// Its limits and costs.
    fn behaviour(&self) -> Behaviour {
        Behaviour::default()
    }

    /// The filters that it may be sent, unless it [supports](Self::support) all [expressions](Feature::Expressions).
    fn filters(&self) -> FilterTable {
        ON_THE_SPOT
    }

    /// A condition by which it finds a literal from its index, if that is safer than to write the
    /// literal into the triple pattern.
    fn literal_filter(&self, _variable: &Variable, _spellings: &[Literal]) -> Option<Expression> {
        None
    }

    /// Whether it fails on a literal in a query, or does not find it. A filter then looks at each candidate.
    fn misses_literal(&self, _literal: &Literal) -> bool {
        false
    }

    /// That filter, if `STR` does not give the text that the literal has once it is [read](Self::read_literal).
    /// It may hold for other terms too.
    fn literal_scan(&self, _variable: &Variable, _literal: &Literal) -> Option<Expression> {
        None
    }

    /// The condition under which a stored term goes with a key of this datatype, if a join would miss some.
    /// It may hold for other terms too. It is used for the [blocks](Self::values_blocks) that have no other datatype.
    fn key_condition(&self, _stored: &Variable, _key: Expression, _datatype: NamedNodeRef<'_>) -> Option<Expression> {
        None
    }

    /// Divides the rows of keys into VALUES blocks that it takes.
    fn values_blocks(&self, rows: Vec<Vec<GroundTerm>>) -> Vec<Vec<Vec<GroundTerm>>> {
        let mut rows = rows.into_iter().peekable();
        let mut blocks = Vec::new();
        while rows.peek().is_some() {
            blocks.push(rows.by_ref().take(VALUES_ROWS).collect());
        }
        blocks
    }

    /// The text to send in place of a query that would not reach its parser intact.
    fn escape_query(&self, _query: &str) -> Option<String> {
        None
    }

    /// The literal that is meant by one in its answers, if that is another one.
    fn read_literal(&self, _written: &Literal) -> Option<Literal> {
        None
    }

    /// What a literal has become once it is loaded and read back, if that is another one.
    fn stored_form(&self, _literal: &Literal) -> Option<Literal> {
        None
    }

    /// What a response means, if it is a failure in this engine's form.
    ///
    /// Every known dialect is asked, since a failure may come before the engine is recognised.
    fn diagnose(&self, _response: &ServerResponse<'_>) -> Option<Diagnosis> {
        None
    }

    /// The IRI by which a query names the blank node with this label, for an engine whose
    /// [labels are stable](Behaviour::stable_blank_labels).
    fn blank_node_iri(&self, _label: &str) -> Option<oxrdf::NamedNode> {
        None
    }

    /// The part of an error's text that names the cause, if the text is in this engine's form.
    fn cause<'a>(&self, _text: &'a str) -> Option<&'a str> {
        None
    }

    /// The number of rows at which a response says that it was cut.
    fn announced_cap(&self, _response: &ServerResponse<'_>) -> Option<usize> {
        None
    }
}

/// The kind of the first entry whose text starts the IRI.
pub(crate) fn find_extension(
    iri: NamedNodeRef<'_>,
    table: &[(impl AsRef<str>, ExtensionKind)],
) -> Option<ExtensionKind> {
    table.iter().find(|(start, _)| iri.as_str().starts_with(start.as_ref())).map(|(_, kind)| *kind)
}
