//! Detects the format of an answer and feeds its chunks to the parser for that format.

use fedcore::{Batch, SourceError};

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::row_buffer::RowBuffer;
use super::{json, tsv, xml};

/// The number of bytes needed to detect the format, since a byte order mark takes three.
const FIRST_READ_AT: usize = 4;

/// Turns the chunks of one body into rows. The format is detected from the first bytes, because servers
/// mislabel it.
pub(in crate::endpoint) struct ResultsParser {
    format_parser: Option<Box<dyn FormatParser>>,
    buffer: RowBuffer,
    pending: Vec<u8>,
    /// Incomplete input is parsed again only when it has doubled in size, so that a huge term takes
    /// linear time.
    read_again_at: usize,
}

impl ResultsParser {
    pub(in crate::endpoint) fn new(buffer: RowBuffer) -> Self {
        Self { format_parser: None, buffer, pending: Vec::new(), read_again_at: FIRST_READ_AT }
    }

    /// Adds a chunk and returns the rows that it completes.
    pub(in crate::endpoint) fn push(&mut self, chunk: &[u8]) -> Result<Batch, SourceError> {
        self.pending.extend_from_slice(chunk);
        if self.pending.len() >= self.read_again_at {
            self.read(false)?;
            self.buffer.check_unread(self.pending.len())?;
            self.read_again_at = self.pending.len() * 2;
        }
        Ok(self.buffer.take())
    }

    /// Returns the last rows. Fails if the document is incomplete.
    pub(in crate::endpoint) fn finish(&mut self) -> Result<Batch, SourceError> {
        self.read(true)?;
        Ok(self.buffer.take())
    }

    /// Returns the input that was not consumed. After an error, it contains the text that caused the
    /// error.
    pub(in crate::endpoint) fn unread(&self) -> &[u8] {
        &self.pending
    }

    fn read(&mut self, is_last: bool) -> Result<(), SourceError> {
        let format_parser = match &mut self.format_parser {
            Some(format_parser) => format_parser,
            None => {
                let text = self.pending.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.pending).trim_ascii_start();
                let format_parser: Box<dyn FormatParser> = match text.first() {
                    Some(b'{') => Box::new(json::JsonParser::default()),
                    Some(b'<') => Box::new(xml::XmlParser::default()),
                    Some(b'?') => Box::new(tsv::TsvParser::default()),
                    Some(_) => return Err(malformed(format!("it starts with {}", excerpt(text)))),
                    None if is_last => return Err(malformed("it is empty")),
                    None => return Ok(()),
                };
                self.pending.drain(..self.pending.len() - text.len());
                self.format_parser.insert(format_parser)
            }
        };
        let read = format_parser.read(&self.pending, is_last, &mut self.buffer)?;
        self.pending.drain(..read);
        Ok(())
    }
}
