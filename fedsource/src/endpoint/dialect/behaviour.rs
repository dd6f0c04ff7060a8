//! How an engine stores terms, and what its limits are.

use std::time::Duration;

/// A departure from the standard in storing or matching terms. Each has a defence, which costs
/// some speed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quirk {
    /// A triple comes once for each graph that holds it.
    RepeatsTriples,
    /// `"a"` does not find `"a"^^xsd:string`.
    TypedStringsDiffer,
    /// `"a"@en-gb` does not find `"a"@en-GB`.
    TagCaseMatters,
    /// `7` finds and joins `7.0`, or another literal of equal value.
    MatchesByValue,
    /// The key `07` finds a stored `7`, and comes back as `07`.
    EchoesKeys,
    /// Infinity, NaN or a literal that is not valid for its datatype fails the query or finds nothing.
    RefusesOddLiterals,
    /// A string with a backslash before `u` fails the query or finds nothing.
    MisreadsBackslashU,
    /// A variable that stands twice in one triple pattern or path may get two values.
    IgnoresRepeatedVariables,
    /// Doubles and floats come rounded, but it computes with all their digits.
    RoundsDoubles,
    /// So do decimals, which it holds as doubles.
    RoundsDecimals,
    /// It refuses ORDER BY with a large OFFSET, unless the ordering is in a subquery.
    LimitsSortedRows,
    /// DISTINCT sorts its whole input, so a LIMIT above it saves nothing.
    SortsForDistinct,
    /// A UNION starts all its branches, so a LIMIT above it does not bound them.
    StartsAllBranches,
    /// It holds only numbers for its terms, and takes long to look up the text of many.
    ReadsTextSlowly,
}

impl Quirk {
    /// The quirks that an engine is taken to have when nothing is known of it.
    pub const USUAL_SUSPECTS: &[Self] = &[
        Self::RepeatsTriples,
        Self::TypedStringsDiffer,
        Self::TagCaseMatters,
        Self::MatchesByValue,
        Self::EchoesKeys,
        Self::RefusesOddLiterals,
        Self::MisreadsBackslashU,
        Self::IgnoresRepeatedVariables,
    ];
}

/// A format of SPARQL results.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ResultFormat {
    /// `application/sparql-results+json`
    Json,
    /// `application/sparql-results+xml`
    Xml,
    /// `text/tab-separated-values`, with terms as in Turtle. It does not mark its own end, so it
    /// is asked for only where the query does.
    Tsv,
}

/// Whether an engine cuts long answers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowCap {
    /// It may, at any number of rows and in silence.
    Possible,
    /// Only at a round number that its operator has set.
    Round,
    /// It says so in a header, so queries need no row that marks their end.
    Announced,
    /// It has no such setting. That is relied on only if no proxy has replaced its `Server` header.
    Never,
}

/// An engine's limits and costs. Start from the default and change fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Behaviour {
    /// The fastest format that it writes rightly.
    pub format: ResultFormat,
    /// Whether it cuts long answers.
    pub row_cap: RowCap,
    /// The keys of one subquery in one request.
    pub block_size: usize,
    /// How many full blocks, of different subqueries, one request may hold.
    pub blocks_per_request: usize,
    /// The work that one key and one row cause, if it is not the usual.
    pub key_and_row_time: Option<(Duration, Duration)>,
    /// Whether a blank node has the same label in every answer.
    pub stable_blank_labels: bool,
    /// Whether a query can also [name](super::SparqlDialect::blank_node_iri) each one.
    pub takes_blank_keys: bool,
    /// Whether it answers the branches of a UNION in the order in which they are written.
    pub keeps_union_order: bool,
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            // The TSV of some engines looks standard, but drops datatypes or line breaks.
            format: ResultFormat::Json,
            row_cap: RowCap::Possible,
            block_size: 2000,
            blocks_per_request: 8,
            key_and_row_time: None,
            stable_blank_labels: false,
            takes_blank_keys: false,
            keeps_union_order: false,
        }
    }
}
