//! The bodies of logged requests and responses.

use crate::LineError;
use crate::model::query_text::starts_like_sparql;

pub(crate) const SPARQL_QUERY: &str = "application/sparql-query";

/// What a log spreads over several lines is put together up to this size.
pub(crate) const MAX_ASSEMBLED_BYTES: usize = 16 << 20;

/// The body of a request or a response.
#[derive(Clone)]
pub(crate) struct LoggedBody {
    /// The media type in lower case, without parameters.
    pub(crate) media_type: String,
    pub(crate) bytes: Vec<u8>,
}

impl LoggedBody {
    pub(crate) fn new(content_type: &str, bytes: Vec<u8>) -> Self {
        let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        Self { media_type, bytes }
    }

    pub(crate) fn of_query(query: impl Into<Vec<u8>>) -> Self {
        Self::new(SPARQL_QUERY, query.into())
    }

    /// Creates a request's body of which the log has no media type. It is a query or else a form.
    pub(crate) fn without_type(text: &str) -> Self {
        match starts_like_sparql(text) {
            true => Self::of_query(text),
            false => Self::new("application/x-www-form-urlencoded", text.into()),
        }
    }

    pub(crate) fn append_line(&mut self, line: &str) -> Result<(), LineError> {
        if self.bytes.len() + line.len() > MAX_ASSEMBLED_BYTES {
            return Err(LineError::new("the lines of a query are too long together"));
        }
        self.bytes.push(b'\n');
        self.bytes.extend_from_slice(line.as_bytes());
        Ok(())
    }
}
