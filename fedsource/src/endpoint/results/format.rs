//! What the parsers of the three result formats have in common.

use fedcore::SourceError;

use super::row_buffer::RowBuffer;

pub(super) trait FormatParser: Send {
    /// Reads what it can of `input`, and says how many bytes that was. `is_last` input must end
    /// the document.
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError>;
}
