//! Decompresses and decodes the bytes of a file, as a stream.

use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bzip2::read::MultiBzDecoder;
use fedcore::text::utf8_reader;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::input::{LimitExceeded, LogText};

type ByteReader = Box<dyn Read + Send>;

/// A file may expand to this size however small it is.
const FREE_EXPANSION: u64 = 64 << 20;
/// An xz stream may ask for this much memory, which is four times what `xz -9` needs.
const MAX_XZ_KIBIBYTES: u32 = 256 << 10;

/// Returns the text, decompressed and without a byte-order mark.
pub(super) fn text(bytes: impl Read + Send + 'static, max_expansion: u64) -> io::Result<LogText> {
    let (head, bytes) = peek(Box::new(bytes))?;
    // UTF-8 is not validated here, so that an invalid byte damages one entry and not the rest of the log.
    Ok(Box::new(BufReader::with_capacity(1 << 16, utf8_reader(decompressed(&head, bytes, max_expansion)?))))
}

fn decompressed(head: &[u8], bytes: ByteReader, max_expansion: u64) -> io::Result<ByteReader> {
    let consumed = Arc::new(AtomicU64::new(0));
    let counted = |bytes| BufReader::new(CountingReader { bytes, count: Arc::clone(&consumed) });
    let decoder: ByteReader = match head {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(counted(bytes))),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Box::new(MultiBzDecoder::new(counted(bytes))),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let allow_multiple_streams = true;
            Box::new(XzReader::new_mem_limit(counted(bytes), allow_multiple_streams, MAX_XZ_KIBIBYTES))
        }
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::with_buffer(counted(bytes))?)
        }
        _ => return Ok(bytes),
    };
    Ok(Box::new(ExpansionGuard { decoder, consumed, produced: 0, max_expansion }))
}

fn peek(mut bytes: ByteReader) -> io::Result<(Vec<u8>, ByteReader)> {
    let mut head = Vec::new();
    bytes.by_ref().take(8).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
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

struct CountingReader {
    bytes: ByteReader,
    count: Arc<AtomicU64>,
}

impl Read for CountingReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

/// Fails once a decoder has put out too much for what it took in.
struct ExpansionGuard {
    decoder: ByteReader,
    consumed: Arc<AtomicU64>,
    produced: u64,
    max_expansion: u64,
}

impl Read for ExpansionGuard {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let allowed = self.consumed.load(Ordering::Relaxed).saturating_mul(self.max_expansion);
        if self.produced > allowed.max(FREE_EXPANSION) {
            return Err(LimitExceeded::Expansion(self.max_expansion).into());
        }
        let length = self.decoder.read(buffer)?;
        self.produced += length as u64;
        Ok(length)
    }
}
