//! Decompresses a file as a stream, within a limit.

use std::io::{self, BufReader, Chain, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;

/// An xz stream may ask for this much memory, which is four times what `xz -9` needs.
const MAX_XZ_KIBIBYTES: u32 = 256 << 10;

/// A packed file has grown by more than this factor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("it expands to more than {0} times its compressed size")]
pub struct ExpansionExceeded(pub u64);

impl ExpansionExceeded {
    /// Checks the bytes that have come out against those that went in. Any file may expand to 64 MiB.
    ///
    /// # Errors
    ///
    /// Fails with this error inside, if they are more than `max_expansion` times as many.
    pub fn check(packed: u64, unpacked: u64, max_expansion: u64) -> io::Result<()> {
        const FREE_EXPANSION: u64 = 64 << 20;
        let is_within = unpacked <= packed.saturating_mul(max_expansion).max(FREE_EXPANSION);
        if is_within { Ok(()) } else { Err(io::Error::other(Self(max_expansion))) }
    }
}

/// The content of a file that may be packed with gzip, bzip2, xz or zstd, which its first bytes tell.
pub struct Unpacked<R: Read> {
    decoder: Decoder<BufReader<CountedBytes<R>>>,
    packed: Arc<AtomicU64>,
    unpacked: u64,
    max_expansion: u64,
}

enum Decoder<R: io::BufRead> {
    Plain(R),
    Gzip(MultiGzDecoder<R>),
    Bzip2(MultiBzDecoder<R>),
    Xz(Box<XzReader<R>>),
    Zstd(zstd::Decoder<'static, R>),
}

impl<R: Read> Unpacked<R> {
    /// Starts to read. A later read fails with [`ExpansionExceeded`] if the content grows by more than that factor.
    ///
    /// # Errors
    ///
    /// Fails if the first bytes cannot be read.
    pub fn new(mut bytes: R, max_expansion: u64) -> io::Result<Self> {
        let mut head = Vec::new();
        bytes.by_ref().take(8).read_to_end(&mut head)?;
        let packed = Arc::new(AtomicU64::new(0));
        let bytes =
            BufReader::new(CountedBytes { bytes: Cursor::new(head.clone()).chain(bytes), count: Arc::clone(&packed) });
        let allow_multiple_streams = true;
        let decoder = match head[..] {
            [0x1f, 0x8b, ..] => Decoder::Gzip(MultiGzDecoder::new(bytes)),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Decoder::Bzip2(MultiBzDecoder::new(bytes)),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
                Decoder::Xz(Box::new(XzReader::new_mem_limit(bytes, allow_multiple_streams, MAX_XZ_KIBIBYTES)))
            }
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Decoder::Zstd(zstd::Decoder::with_buffer(bytes)?)
            }
            _ => Decoder::Plain(bytes),
        };
        Ok(Self { decoder, packed, unpacked: 0, max_expansion })
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        ExpansionExceeded::check(self.packed.load(Ordering::Relaxed), self.unpacked, self.max_expansion.max(1))?;
        let length = match &mut self.decoder {
            Decoder::Plain(bytes) => bytes.read(buffer),
            Decoder::Gzip(decoder) => decoder.read(buffer),
            Decoder::Bzip2(decoder) => decoder.read(buffer),
            Decoder::Xz(decoder) => decoder.read(buffer),
            Decoder::Zstd(decoder) => decoder.read(buffer),
        }?;
        self.unpacked += length as u64;
        Ok(length)
    }
}

struct CountedBytes<R> {
    bytes: Chain<Cursor<Vec<u8>>, R>,
    count: Arc<AtomicU64>,
}

impl<R: Read> Read for CountedBytes<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.bytes.read(buffer)?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}
