//! A list of queries, one on each line, as they are or percent-encoded.

use std::time::SystemTime;

use crate::model::query_text::{form_decoded, starts_like_sparql};
use crate::{Entry, LineError, LogFormat};

#[derive(Default)]
pub(super) struct QueryList {
    has_query: bool,
}

impl LogFormat for QueryList {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let line = line.trim();
        if line.starts_with('#') {
            return Ok(None);
        }
        let query = match line.contains([' ', '{']) {
            true => line.to_owned(),
            false => form_decoded(line.strip_prefix("query=").unwrap_or(line)),
        };
        // A Turtle file can begin with PREFIX too, so the first line has to be a whole query.
        let is_whole = || query.contains('}') || query.to_ascii_uppercase().contains("DESCRIBE");
        if !starts_like_sparql(&query) || !self.has_query && !is_whole() {
            return Err(LineError::new("the line is not a SPARQL query"));
        }
        self.has_query = true;
        Ok(Some(Entry::of_whole_query(SystemTime::UNIX_EPOCH, query)))
    }
}
