//! Stops a Turtle file whose triple terms are nested so deep that its parser would overflow the stack.

use std::io::{self, Read};

use fedcore::rdf12::MOST_NESTING;
use memchr::memmem;

/// The parser copies a term by recursion, and has room for this many levels and those of one step more.
const MOST_OPEN: usize = 500;
const STEP: usize = 8 << 10;

pub(super) fn too_deep() -> String {
    format!("triple terms are nested more than {MOST_NESTING} deep")
}

/// Counts the triple terms that have begun since one has ended, or since the last string.
pub(super) struct NestingGuard<R> {
    text: R,
    open: usize,
}

impl<R> NestingGuard<R> {
    pub(super) fn new(text: R) -> Self {
        Self { text, open: 0 }
    }
}

impl<R: Read> Read for NestingGuard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.text.by_ref().take(STEP as u64).read(buffer)?;
        let text = &buffer[..length];
        let has_end = text.contains(&b'"') || memmem::find(text, b")>>").is_some();
        self.open = if has_end { 0 } else { self.open + memmem::find_iter(text, b"<<(").count() };
        if self.open > MOST_OPEN { Err(io::Error::other(too_deep())) } else { Ok(length) }
    }
}
