//! Decodes text, either all at once or as a stream.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult};

use super::line_ends::LineEnds;
use super::{Position, TextError, encoding};

const CHUNK_SIZE: usize = 32 * 1024;

/// Decodes the bytes of a file. The result has no byte-order mark, and its lines end in `\n`.
///
/// It reads UTF-8 and UTF-16, with or without a mark, and whatever an XML declaration names.
///
/// # Errors
///
/// Fails for any other encoding. A legacy code page is never guessed.
pub fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let mut text = String::new();
    let is_last = true;
    ChunkDecoder::new(bytes)?.append(bytes, is_last, &mut text)?;
    Ok(text)
}

/// A reader that decodes like [`decode`], but as a stream. It yields UTF-8.
///
/// All text before an undecodable byte is read first. The error then has the kind
/// [`InvalidData`](io::ErrorKind::InvalidData) and holds a [`TextError`].
pub struct TextReader<R> {
    inner: R,
    decoding: Option<ChunkDecoder>,
    text: String,
    consumed: usize,
    end: Option<Result<(), TextError>>,
}

impl<R: Read> TextReader<R> {
    /// Creates a reader that decodes the bytes of `inner`.
    pub fn new(inner: R) -> Self {
        Self { inner, decoding: None, text: String::new(), consumed: 0, end: None }
    }

    fn decode_chunk(&mut self) -> io::Result<()> {
        let mut chunk = Vec::with_capacity(CHUNK_SIZE);
        let is_last = self.inner.by_ref().take(CHUNK_SIZE as u64).read_to_end(&mut chunk)? < CHUNK_SIZE;
        self.text.clear();
        self.consumed = 0;
        let decoded = self
            .decoding
            .take()
            .map_or_else(|| ChunkDecoder::new(&chunk), Ok)
            .and_then(|decoding| self.decoding.insert(decoding).append(&chunk, is_last, &mut self.text));
        self.end = (is_last || decoded.is_err()).then_some(decoded);
        Ok(())
    }
}

impl<R: Read> BufRead for TextReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.consumed == self.text.len() {
            match &self.end {
                None => self.decode_chunk()?,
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

struct ChunkDecoder {
    decoder: Decoder,
    line_ends: LineEnds,
    position: Position,
}

impl ChunkDecoder {
    fn new(start: &[u8]) -> Result<Self, TextError> {
        let decoder = encoding::detect(start)?.new_decoder_without_bom_handling();
        Ok(Self { decoder, line_ends: LineEnds::default(), position: Position::START })
    }

    fn append(&mut self, chunk: &[u8], is_last: bool, out: &mut String) -> Result<(), TextError> {
        let room = self.decoder.max_utf8_buffer_length_without_replacement(chunk.len());
        let mut text = String::with_capacity(room.unwrap_or_default());
        let (result, read) = self.decoder.decode_to_string_without_replacement(chunk, &mut text, is_last);
        if self.position == Position::START {
            // A file that was converted twice has two byte-order marks.
            text.drain(..text.len() - text.trim_start_matches('\u{FEFF}').len());
            encoding::erase_declared_encoding(&mut text);
        }
        let start = out.len();
        self.line_ends.append(&text, is_last || result != DecoderResult::InputEmpty, out);
        self.position = self.position.after(&out.as_bytes()[start..]);
        let byte = match result {
            DecoderResult::InputEmpty => return Ok(()),
            DecoderResult::Malformed(bad, after) => read.checked_sub(usize::from(bad + after)).map(|at| chunk[at]),
            DecoderResult::OutputFull => None,
        };
        Err(TextError::malformed(self.decoder.encoding(), byte, self.position))
    }
}
