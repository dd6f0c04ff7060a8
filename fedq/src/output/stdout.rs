//! Buffered standard output.

use std::io::{self, BufWriter, IsTerminal, Write};

use fedcore::text::escape_controls;

pub(crate) struct Stdout {
    buffer: BufWriter<io::Stdout>,
    is_terminal: bool,
}

impl Stdout {
    pub(crate) fn new() -> Self {
        Self { buffer: BufWriter::with_capacity(64 * 1024, io::stdout()), is_terminal: io::stdout().is_terminal() }
    }
}

impl Write for Stdout {
    /// CSV has no escapes of its own, so on a terminal it gets ours. Callers write whole characters.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_terminal {
            return self.buffer.write(bytes);
        }
        for piece in String::from_utf8_lossy(bytes).replace("\r\n", "\n").split_inclusive(['\n', '\t']) {
            let text = piece.trim_end_matches(['\n', '\t']);
            write!(self.buffer, "{}{}", escape_controls(text), &piece[text.len()..])?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.buffer.flush()
    }
}
