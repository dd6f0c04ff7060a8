//! The published logs of the Wikidata Query Service: an encoded query, a time, and two categories.

use super::time::parse_time;
use crate::model::query_text::{form_decoded, starts_like_sparql};
use crate::{Entry, LineError, LogFormat};

pub(super) struct WikidataLog;

impl LogFormat for WikidataLog {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        if line.starts_with("anonymizedQuery\t") {
            return Ok(None);
        }
        let mut columns = line.split('\t');
        let query = form_decoded(columns.next().unwrap_or_default());
        let time = columns.next().and_then(parse_time).filter(|_| starts_like_sparql(&query));
        let time = time.ok_or(LineError::new("the line does not begin with a query and a time"))?;
        let entry = Entry::of_whole_query(time, query);
        Ok(Some(columns.nth(1).into_iter().fold(entry, Entry::with_user_agent)))
    }
}
