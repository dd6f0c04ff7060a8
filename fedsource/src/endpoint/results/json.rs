//! SPARQL results in JSON.
//!
//! A parser of events finds the list of rows in the document. `serde_json` reads each row, which is much faster.

use fedcore::SourceError;
use json_event_parser::{JsonEvent, LowLevelJsonParser};

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::json_row::JsonRow;
use super::row_buffer::RowBuffer;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum JsonPosition {
    #[default]
    Outside,
    Document,
    Results,
    /// At the start of the list of rows.
    Bindings,
    AfterRow,
    AfterComma,
    /// Before the bracket that ends the list.
    AfterRows,
}

pub(super) struct JsonParser {
    /// Parses the document around the rows. The rows are skipped, so to this parser their list looks empty.
    events: LowLevelJsonParser,
    position: JsonPosition,
    /// Whether the last key was `results`, or `bindings` inside it.
    is_on_path: bool,
    /// The nesting depth within a value that is being skipped.
    skipping: usize,
    has_bindings: bool,
}

impl Default for JsonParser {
    fn default() -> Self {
        let position = JsonPosition::default();
        Self { events: LowLevelJsonParser::new(), position, is_on_path: false, skipping: 0, has_bindings: false }
    }
}

impl FormatParser for JsonParser {
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError> {
        let mut read = 0;
        loop {
            if matches!(self.position, JsonPosition::Bindings | JsonPosition::AfterRow | JsonPosition::AfterComma) {
                read += self.read_rows(&input[read..], is_last, buffer)?;
                if self.position != JsonPosition::AfterRows {
                    return if is_last { Err(breaks_off(&input[read..])) } else { Ok(read) };
                }
            }
            let step = self.events.parse_next(&input[read..], is_last);
            match step.event {
                None if step.consumed_bytes == 0 && is_last => return Err(malformed("the JSON breaks off")),
                None if step.consumed_bytes == 0 => return Ok(read),
                None => {}
                Some(Ok(JsonEvent::Eof)) if self.has_bindings => return Ok(input.len()),
                Some(Ok(JsonEvent::Eof)) => return Err(malformed("the JSON has no results.bindings")),
                Some(Ok(event)) => self.step(event)?,
                Some(Err(_)) => return Err(breaks_off(&input[read..])),
            }
            read += step.consumed_bytes;
        }
    }
}

impl JsonParser {
    fn step(&mut self, event: JsonEvent<'_>) -> Result<(), SourceError> {
        use JsonEvent::{EndArray, EndObject, ObjectKey, StartArray, StartObject};
        use JsonPosition::{AfterRows, Bindings, Document, Outside, Results};
        match (self.position, event) {
            (_, StartObject | StartArray) if self.skipping > 0 => self.skipping += 1,
            (_, EndObject | EndArray) if self.skipping > 0 => self.skipping -= 1,
            _ if self.skipping > 0 => {}
            // This is how QLever and others report a failure after they have begun to answer.
            (Document, ObjectKey(name)) if name == "exception" || name == "error" => {
                return Err(malformed("the JSON reports an error"));
            }
            (Document, ObjectKey(name)) => self.is_on_path = name == "results",
            (Results, ObjectKey(name)) => self.is_on_path = name == "bindings",
            (Outside, StartObject) | (Results, EndObject) => self.position = Document,
            (Document, StartObject) if self.is_on_path => self.position = Results,
            (Results, StartArray) if self.is_on_path => {
                self.position = Bindings;
                self.has_bindings = true;
            }
            (AfterRows, EndArray) => self.position = Results,
            (_, StartObject | StartArray) => self.skipping = 1,
            _ => {}
        }
        Ok(())
    }

    /// Reads the rows that are whole, and returns the number of their bytes.
    fn read_rows(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError> {
        use JsonPosition::{AfterComma, AfterRow, AfterRows, Bindings};
        // Every row ends with a closing brace, and a cut after one splits neither a character nor a number.
        let whole = if is_last { input.len() } else { memchr::memrchr(b'}', input).map_or(0, |last| last + 1) };
        let mut rest = std::str::from_utf8(&input[..whole]).map_err(malformed)?;
        loop {
            rest = rest.trim_start_matches([' ', '\t', '\r', '\n']);
            let (position, length) = match (self.position, rest.bytes().next()) {
                (AfterRows, _) | (_, None) => break,
                (Bindings | AfterRow, Some(b']')) => (AfterRows, 0),
                (AfterRow, Some(b',')) => (AfterComma, 1),
                (Bindings | AfterComma, Some(b'{')) => {
                    let mut rows = serde_json::Deserializer::from_str(rest).into_iter::<JsonRow<'_>>();
                    match rows.next() {
                        Some(Ok(row)) => row.add_to(buffer)?,
                        Some(Err(error)) if !error.is_eof() => {
                            return Err(malformed(format!("the row {} cannot be read", excerpt(rest.as_bytes()))));
                        }
                        _ => break,
                    }
                    (AfterRow, rows.byte_offset())
                }
                _ => return Err(breaks_off(rest.as_bytes())),
            };
            self.position = position;
            rest = &rest[length..];
        }
        Ok(whole - rest.len())
    }
}

fn breaks_off(rest: &[u8]) -> SourceError {
    malformed(format!("the JSON breaks off at {}", excerpt(rest)))
}
