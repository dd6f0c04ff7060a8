//! An answer as a table of fingerprints.

use oxrdf::{TermRef, Variable};
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};

use crate::model::body::LoggedBody;
use crate::model::subquery::TermFingerprint;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum FingerprintCell {
    Unbound,
    /// A blank node, whose label means nothing outside this answer.
    Blank,
    Value(TermFingerprint),
}

impl FingerprintCell {
    pub(crate) fn of(term: Option<TermRef<'_>>) -> Self {
        match term {
            None => Self::Unbound,
            Some(TermRef::BlankNode(_)) => Self::Blank,
            Some(term) => Self::Value(TermFingerprint::of(term)),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct FingerprintRows {
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: Vec<Vec<FingerprintCell>>,
    pub(crate) has_next_page: bool,
    /// Why the rows end early.
    pub(crate) fault: Option<String>,
}

impl FingerprintRows {
    /// Reads SPARQL results as far as they go; `None` for a format that does not keep terms, such
    /// as HTML or CSV. A true ASK has one empty row.
    pub(crate) fn of_results(document: &LoggedBody) -> Option<Self> {
        let format = match QueryResultsFormat::from_media_type(&document.media_type) {
            Some(QueryResultsFormat::Csv) | None => match document.bytes.trim_ascii_start() {
                [b'{', ..] => QueryResultsFormat::Json,
                [b'?', ..] => QueryResultsFormat::Tsv,
                text if text.starts_with(b"<sparql") => QueryResultsFormat::Xml,
                _ => return None,
            },
            Some(format) => format,
        };
        // The parser refuses the labels of Virtuoso's blank nodes.
        let text = String::from_utf8_lossy(&document.bytes).replace("nodeID://", "nodeID");
        let mut rows = Self::default();
        if let Err(error) = rows.read(format, &text) {
            rows.cut(&error);
        }
        Some(rows)
    }

    /// Records that the rows end early because of this error.
    pub(crate) fn cut(&mut self, error: &dyn std::error::Error) {
        self.fault = Some(format!("the answer is cut short or damaged after {} rows: {error}", self.rows.len()));
    }

    fn read(&mut self, format: QueryResultsFormat, text: &str) -> Result<(), sparesults::QueryResultsSyntaxError> {
        match QueryResultsParser::from_format(format).for_slice(text)? {
            SliceQueryResultsParserOutput::Boolean(is_true) => self.rows.extend(is_true.then(Vec::new)),
            SliceQueryResultsParserOutput::Solutions(solutions) => {
                self.variables = solutions.variables().to_vec();
                for solution in solutions {
                    self.rows.push(
                        solution?
                            .values()
                            .iter()
                            .map(|term| FingerprintCell::of(term.as_ref().map(Into::into)))
                            .collect(),
                    );
                }
            }
        }
        Ok(())
    }
}
