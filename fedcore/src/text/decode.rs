//! Turns the bytes of a file into text.

use std::io::Read;

use encoding_rs_io::DecodeReaderBytesBuilder;
use fedsparql::Position;

/// An error for bytes that are neither UTF-8 nor UTF-16 with a byte-order mark.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {message}")]
#[non_exhaustive]
pub struct TextError {
    /// Where the first such byte is.
    pub position: Position,
    /// The cause and the remedy.
    pub message: String,
}

/// Returns a reader that drops a byte-order mark, and turns UTF-16 that has one into UTF-8. All other bytes pass
/// as they are, so its user must check them.
pub fn utf8_reader<R: Read>(bytes: R) -> impl Read + use<R> {
    DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes)
}

/// Decodes a whole file. Its line ends stay as they are, since they may be part of a literal.
///
/// ```
/// use fedcore::text::decode;
///
/// assert_eq!(decode(b"\xFF\xFEA\0S\0K\0\r\0\n\0")?, "ASK\r\n");
/// assert_eq!(decode(b"\xEF\xBB\xBFASK")?, "ASK");
/// assert_eq!(decode(b"# one\n# caf\xE9 noir").unwrap_err().position.to_string(), "2:6");
/// # Ok::<_, fedcore::text::TextError>(())
/// ```
///
/// # Errors
///
/// Fails for a legacy encoding, which cannot be told from the content.
pub fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let mut text = Vec::with_capacity(bytes.len());
    // Reading from memory cannot fail.
    _ = utf8_reader(bytes).read_to_end(&mut text);
    String::from_utf8(text).map_err(|error| {
        let (valid, rest) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        let message = format!("byte 0x{:02X} is not UTF-8; save the file as UTF-8", rest[0]);
        TextError { position: Position::START.after(valid), message }
    })
}
