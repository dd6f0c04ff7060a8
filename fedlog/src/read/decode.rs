//! From the bytes of a file to UTF-8, as a stream.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

use super::Text;

type Bytes = Box<dyn Read + Send>;

const BUFFER: usize = 1 << 16;

/// The first bytes of the text, and all of it, unzipped and without a byte-order mark.
pub(super) fn text(bytes: impl Read + Send + 'static) -> io::Result<(Vec<u8>, Text)> {
    let (mut head, mut bytes) = peek(Box::new(bytes))?;
    if head.starts_with(&[0x1f, 0x8b]) {
        (head, bytes) = peek(Box::new(MultiGzDecoder::new(bytes)))?;
    }
    let encoding = match (Encoding::for_bom(&head), head.as_slice()) {
        (Some((encoding, length)), _) => {
            bytes.read_exact(&mut head[..length])?;
            encoding
        }
        (None, [1..=255, 0, 1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, 0, 1..=255, ..]) => UTF_16BE,
        _ => UTF_8,
    };
    if encoding != UTF_8 {
        let decoder = Some(encoding.new_decoder_without_bom_handling());
        bytes = Box::new(Transcoder { source: BufReader::new(bytes), decoder, ready: Cursor::default() });
    }
    let (head, bytes) = peek(bytes)?;
    Ok((head, Box::new(BufReader::with_capacity(BUFFER, bytes))))
}

fn peek(mut bytes: Bytes) -> io::Result<(Vec<u8>, Bytes)> {
    let mut head = Vec::new();
    bytes.by_ref().take(64).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(bytes))))
}

struct Transcoder {
    source: BufReader<Bytes>,
    decoder: Option<Decoder>,
    ready: Cursor<Vec<u8>>,
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.ready.fill_buf()?.is_empty() {
            let Some(decoder) = &mut self.decoder else { break };
            let input = self.source.fill_buf()?;
            let is_last = input.is_empty();
            let mut output = vec![0; BUFFER];
            let (_, read, written, _) = decoder.decode_to_utf8(input, &mut output, is_last);
            output.truncate(written);
            self.source.consume(read);
            self.ready = Cursor::new(output);
            self.decoder.take_if(|_| is_last);
        }
        self.ready.read(buffer)
    }
}
