//! Incremental parsers for SPARQL results: strict about structure, lenient about terms.
//!
//! `sparesults` fails a whole answer on Virtuoso's blank node labels, and on the invalid IRIs and
//! language tags that real data holds.

mod json;
mod row_buffer;
#[cfg(test)]
mod tests;
mod tsv;
mod xml;

use fedcore::{Batch, SourceError, SourceErrorKind};

pub(super) use row_buffer::{RowBuffer, column_variable, pick};

trait Syntax: Send {
    /// Reads what it can of `input`, and says how many bytes that was. `is_last` input must end
    /// the document.
    fn read(&mut self, input: &[u8], is_last: bool, table: &mut RowBuffer) -> Result<usize, SourceError>;
}

/// Turns the chunks of one body into rows. The format is told from the first bytes, because
/// servers mislabel it.
pub(super) struct ResultsParser {
    syntax: Option<Box<dyn Syntax>>,
    table: RowBuffer,
    pending: Vec<u8>,
    /// An unfinished part is read again only at twice its size, which keeps a huge term linear.
    read_again_at: usize,
}

impl ResultsParser {
    pub(super) fn new(table: RowBuffer) -> Self {
        Self { syntax: None, table, pending: Vec::new(), read_again_at: 4 }
    }

    /// The rows that this chunk completes.
    pub(super) fn push(&mut self, chunk: &[u8]) -> Result<Batch, SourceError> {
        self.pending.extend_from_slice(chunk);
        if self.pending.len() >= self.read_again_at {
            self.read(false)?;
            self.table.check_unread(self.pending.len())?;
            self.read_again_at = self.pending.len() * 2;
        }
        Ok(self.table.take())
    }

    /// The last rows, if the document is whole.
    pub(super) fn finish(&mut self) -> Result<Batch, SourceError> {
        self.read(true)?;
        Ok(self.table.take())
    }

    /// The input that was not read. After an error it holds the place of that error.
    pub(super) fn unread(&self) -> &[u8] {
        &self.pending
    }

    fn read(&mut self, is_last: bool) -> Result<(), SourceError> {
        let syntax = match &mut self.syntax {
            Some(syntax) => syntax,
            None => {
                let text = self.pending.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.pending).trim_ascii_start();
                let syntax: Box<dyn Syntax> = match text.first() {
                    Some(b'{') => Box::new(json::Json::default()),
                    Some(b'<') => Box::new(xml::Xml::default()),
                    Some(b'?') => Box::new(tsv::Tsv::default()),
                    Some(_) => return Err(malformed(format!("it starts with {}", excerpt(text)))),
                    None if is_last => return Err(malformed("it is empty")),
                    None => return Ok(()),
                };
                self.pending.drain(..self.pending.len() - text.len());
                self.syntax.insert(syntax)
            }
        };
        let read = syntax.read(&self.pending, is_last, &mut self.table)?;
        self.pending.drain(..read);
        Ok(())
    }
}

fn malformed(reason: impl std::fmt::Display) -> SourceError {
    SourceError::new(SourceErrorKind::Malformed, format!("the answer is not a whole SPARQL result: {reason}"))
}

/// The start of some text from a server, safe to print.
pub(super) fn excerpt(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(&text[..text.len().min(120)]).trim())
}
