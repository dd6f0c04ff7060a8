//! Decompresses and decodes the bytes of a file, as a stream.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use fedcore::text::{Unpacked, utf8_reader};

use super::input::LogText;

/// Returns the text, decompressed and without a byte-order mark.
pub(super) fn text(bytes: impl Read + Send + 'static, max_expansion: u64) -> io::Result<LogText> {
    // UTF-8 is not validated here, so that an invalid byte damages one entry and not the rest of the log.
    Ok(Box::new(BufReader::with_capacity(1 << 16, utf8_reader(Unpacked::new(bytes, max_expansion)?))))
}

/// Returns up to `limit` bytes of the first line that is not blank, and the whole text again.
pub(super) fn peek_line(mut text: LogText, limit: usize) -> io::Result<(Vec<u8>, LogText)> {
    let mut head = Vec::new();
    let mut limited = text.by_ref().take(limit as u64);
    let mut start = 0;
    while limited.read_until(b'\n', &mut head)? > 0 && head[start..].trim_ascii().is_empty() {
        start = head.len();
    }
    Ok((head[start..].trim_ascii().to_vec(), Box::new(Cursor::new(head).chain(text))))
}
