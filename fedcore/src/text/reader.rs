//! Decoding, whole or as a stream.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult};

use super::line_ends::LineEnds;
use super::{Position, TextError, encoding};

const PIECE: usize = 32 * 1024;

/// The text of a file, without a byte-order mark and with `\n` as line end.
///
/// It reads UTF-8 and UTF-16, with or without a mark, and whatever an XML declaration names.
///
/// # Errors
///
/// For any other encoding. A legacy code page is never guessed.
pub fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let mut text = String::new();
    Decoding::new(bytes)?.append(bytes, true, &mut text)?;
    Ok(text)
}

/// [`decode`] as a stream: it gives UTF-8.
///
/// All text before an undecodable byte is read first. The error then has the kind
/// [`InvalidData`](io::ErrorKind::InvalidData) and holds a [`TextError`].
pub struct TextReader<R> {
    inner: R,
    decoding: Option<Decoding>,
    text: String,
    consumed: usize,
    end: Option<Result<(), TextError>>,
}

impl<R: Read> TextReader<R> {
    /// Decodes what `inner` gives.
    pub fn new(inner: R) -> Self {
        Self { inner, decoding: None, text: String::new(), consumed: 0, end: None }
    }

    fn decode_piece(&mut self) -> io::Result<()> {
        let mut piece = Vec::with_capacity(PIECE);
        let is_last = self.inner.by_ref().take(PIECE as u64).read_to_end(&mut piece)? < PIECE;
        self.text.clear();
        self.consumed = 0;
        let decoded = self
            .decoding
            .take()
            .map_or_else(|| Decoding::new(&piece), Ok)
            .and_then(|decoding| self.decoding.insert(decoding).append(&piece, is_last, &mut self.text));
        self.end = (is_last || decoded.is_err()).then_some(decoded);
        Ok(())
    }
}

impl<R: Read> BufRead for TextReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() {
            match &self.end {
                None => self.decode_piece()?,
                Some(Ok(())) => break,
                Some(Err(error)) => return Err(io::Error::new(io::ErrorKind::InvalidData, error.clone())),
            }
        }
        Ok(&self.text.as_bytes()[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = (self.consumed + amount).min(self.text.len());
    }
}

impl<R: Read> Read for TextReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

struct Decoding {
    decoder: Decoder,
    line_ends: LineEnds,
    position: Position,
}

impl Decoding {
    fn new(start: &[u8]) -> Result<Self, TextError> {
        let decoder = encoding::detect(start)?.new_decoder_without_bom_handling();
        Ok(Self { decoder, line_ends: LineEnds::default(), position: Position::START })
    }

    fn append(&mut self, piece: &[u8], is_last: bool, out: &mut String) -> Result<(), TextError> {
        let room = self.decoder.max_utf8_buffer_length_without_replacement(piece.len());
        let mut text = String::with_capacity(room.unwrap_or_default());
        let (result, read) = self.decoder.decode_to_string_without_replacement(piece, &mut text, is_last);
        if self.position == Position::START {
            // A file that was converted twice has two marks.
            text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
            encoding::forget_declared(&mut text);
        }
        let start = out.len();
        self.line_ends.append(&text, is_last || result != DecoderResult::InputEmpty, out);
        self.position = self.position.after(&out.as_bytes()[start..]);
        let byte = match result {
            DecoderResult::InputEmpty => return Ok(()),
            DecoderResult::Malformed(bad, after) => read.checked_sub(usize::from(bad + after)).map(|at| piece[at]),
            DecoderResult::OutputFull => None,
        };
        Err(TextError::malformed(self.decoder.encoding(), byte, self.position))
    }
}
