//! Decompresses and decodes the bytes of a file, as a stream.

use std::io::{self, BufReader, Cursor, Read};

use fedcore::text::TextReader;
use flate2::read::MultiGzDecoder;

use super::input::LogText;

type ByteReader = Box<dyn Read + Send>;

/// Returns the first bytes of the text and a reader of all of it, decompressed and without a
/// byte-order mark.
pub(super) fn text(bytes: impl Read + Send + 'static) -> io::Result<(Vec<u8>, LogText)> {
    let (mut head, mut bytes) = peek(Box::new(bytes))?;
    if head.starts_with(&[0x1f, 0x8b]) {
        (head, bytes) = peek(Box::new(MultiGzDecoder::new(bytes)))?;
    }
    // UTF-8 is not validated here, so that an invalid byte damages one entry and not the rest of
    // the log.
    if head.starts_with("\u{feff}".as_bytes()) {
        bytes.read_exact(&mut [0; 3])?;
    } else if head.iter().take(4).any(|byte| *byte == 0) {
        bytes = Box::new(TextReader::new(bytes));
    }
    let (head, bytes) = peek(bytes)?;
    Ok((head, Box::new(BufReader::with_capacity(1 << 16, bytes))))
}

fn peek(mut bytes: ByteReader) -> io::Result<(Vec<u8>, ByteReader)> {
    let mut head = Vec::new();
    bytes.by_ref().take(64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}
