//! The formats in which results can be written.

/// A format for the answer to SELECT or ASK.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SolutionFormat {
    /// SPARQL 1.1 Query Results JSON.
    Json,
    /// SPARQL Query Results XML. It cannot hold most control characters.
    Xml,
    /// CSV with `'` before text that a spreadsheet would run as a formula. Numbers stay as they are.
    Csv,
    /// CSV exactly as the W3C defines it.
    ExactCsv,
    /// SPARQL 1.1 Query Results TSV.
    Tsv,
}

impl SolutionFormat {
    /// Returns its media type, without parameters. The text is always UTF-8.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Json => "application/sparql-results+json",
            Self::Xml => "application/sparql-results+xml",
            Self::Csv | Self::ExactCsv => "text/csv",
            Self::Tsv => "text/tab-separated-values",
        }
    }
}

/// A format for the answer to CONSTRUCT or DESCRIBE.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GraphFormat {
    /// Turtle.
    Turtle,
    /// N-Triples.
    NTriples,
    /// RDF/XML. It cannot hold most control characters, nor a predicate that does not end in a name.
    RdfXml,
    /// JSON-LD, in expanded form.
    JsonLd,
}

impl GraphFormat {
    /// Returns its media type, without parameters. The text is always UTF-8.
    pub fn media_type(self) -> &'static str {
        match self {
            Self::Turtle => "text/turtle",
            Self::NTriples => "application/n-triples",
            Self::RdfXml => "application/rdf+xml",
            Self::JsonLd => "application/ld+json",
        }
    }
}

/// The last line of an answer that failed partway. It is a syntax error in every format, and its
/// unclosed quote makes even a CSV reader fail.
pub(super) const INCOMPLETE_MARKER: &str = "\"INCOMPLETE: the answer broke off here\n";
