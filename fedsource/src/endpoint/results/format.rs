//! What the parsers of the three result formats have in common.

use fedcore::SourceError;

use super::row_buffer::RowBuffer;

/// An incremental parser for one result format.
pub(super) trait FormatParser: Send {
    /// Parses as much of `input` as is complete, and returns the number of bytes that it consumed. If
    /// `is_last` is set, the document must end with this input.
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError>;
}
