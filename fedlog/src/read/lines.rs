//! Splits a log into lines.

use std::borrow::Cow;
use std::io::{self, BufRead};

use super::input::{LineTooLong, LogText};
use crate::LogLocation;

pub(super) struct LineReader {
    text: LogText,
    line: Vec<u8>,
    /// The location of the line that was read last.
    pub(super) place: LogLocation,
    max_bytes: usize,
    follows_return: bool,
}

impl LineReader {
    pub(super) fn new(text: LogText, place: LogLocation, max_bytes: usize) -> Self {
        Self { text, line: Vec::new(), place: LogLocation { line: 0, ..place }, max_bytes, follows_return: false }
    }

    /// Goes to the next line that is not blank, and returns whether there is one.
    pub(super) fn advance(&mut self) -> io::Result<bool> {
        loop {
            self.place.line += 1;
            self.read_line()?;
            if self.line.is_empty() || !self.line.trim_ascii().is_empty() {
                return Ok(!self.line.is_empty());
            }
        }
    }

    /// Returns the current line without its end.
    pub(super) fn current(&self) -> Cow<'_, str> {
        let line = self.line.strip_suffix(b"\n").or(self.line.strip_suffix(b"\r")).unwrap_or(&self.line);
        // Files that were concatenated can have a byte-order mark on any line.
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        // Strict validation is much faster than the lossy one.
        str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Cow::Borrowed)
    }

    /// Reads a line with its end, which may be LF, CR or both.
    fn read_line(&mut self) -> io::Result<()> {
        self.line.clear();
        if self.follows_return && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        while !matches!(self.line.last(), Some(b'\n' | b'\r')) {
            let buffer = self.text.fill_buf()?;
            if buffer.is_empty() {
                break;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            if self.line.len() + end.unwrap_or(buffer.len()) > self.max_bytes {
                return Err(io::Error::other(LineTooLong(self.max_bytes)));
            }
            let length = end.map_or(buffer.len(), |end| end + 1);
            self.line.extend_from_slice(&buffer[..length]);
            self.text.consume(length);
        }
        self.follows_return = self.line.ends_with(b"\r");
        Ok(())
    }
}
