//! Cuts the `entries` array of a HAR file into its objects.
//!
//! A JSON parser would load the whole file or stop at the first error. This code only matches
//! brackets, so that a broken entry does not affect the others.

use std::io::{self, BufRead};

use super::input::{LogText, MAX_ENTRY_BYTES, unreadable_rest};
use crate::{Damage, LogLocation};

pub(super) struct HarEntrySplitter {
    text: LogText,
    place: LogLocation,
    /// The number of bytes since the last line end, or `None` if they are not all blanks.
    indent: Option<usize>,
    /// After a broken entry: the indentation of the line on which the next one begins.
    resume_at: Option<usize>,
    has_ended: bool,
}

enum HarSplitError {
    Io(io::Error),
    Ended,
    Broken,
}

impl From<io::Error> for HarSplitError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl HarEntrySplitter {
    /// Reads up to the array, if there is one.
    pub(super) fn find(text: LogText, place: LogLocation) -> io::Result<Option<Self>> {
        let mut objects = Self { text, place, indent: None, resume_at: None, has_ended: false };
        match objects.skip_to_array() {
            Ok(()) => Ok(Some(objects)),
            Err(HarSplitError::Io(error)) => Err(error),
            Err(_) => Ok(None),
        }
    }

    fn skip_to_array(&mut self) -> Result<(), HarSplitError> {
        let mut key = Vec::new();
        let mut depth = 0_i64;
        loop {
            match self.byte()? {
                b'"' => {
                    key.clear();
                    self.string(&mut key)?;
                }
                b'[' if depth == 2 && key == b"entries\"" => return Ok(()),
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                _ => {}
            }
        }
    }

    /// Reads up to the next object and gives its indentation, unless the array ends.
    fn skip_to_object(&mut self) -> Result<Option<Option<usize>>, HarSplitError> {
        loop {
            let indent = self.indent;
            match (self.byte()?, self.resume_at) {
                (b'{', wanted) if wanted.is_none() || wanted == indent => {
                    self.resume_at = None;
                    return Ok(Some(indent));
                }
                (b']', None) => return Ok(None),
                _ => {}
            }
        }
    }

    /// Reads the rest of an object.
    fn object(&mut self) -> Result<Vec<u8>, HarSplitError> {
        let mut object = Vec::with_capacity(4096);
        let mut depth = 1_usize;
        object.push(b'{');
        while depth > 0 {
            let byte = self.byte()?;
            object.push(byte);
            match byte {
                b'"' => self.string(&mut object)?,
                b'{' => depth += 1,
                b'}' => depth -= 1,
                _ if object.len() > MAX_ENTRY_BYTES => return Err(HarSplitError::Broken),
                _ => {}
            }
        }
        Ok(object)
    }

    /// Copies the rest of a string, with its closing quote.
    fn string(&mut self, into: &mut Vec<u8>) -> Result<(), HarSplitError> {
        while into.len() <= MAX_ENTRY_BYTES {
            let buffer = self.text.fill_buf()?;
            let plain = memchr::memchr2(b'"', b'\n', buffer).unwrap_or(buffer.len());
            into.extend_from_slice(&buffer[..plain]);
            self.text.consume(plain);
            let byte = self.byte()?;
            let is_end = byte == b'"' && into.iter().rev().take_while(|byte| **byte == b'\\').count() % 2 == 0;
            into.push(byte);
            match byte {
                b'\n' => break,
                _ if is_end => return Ok(()),
                _ => {}
            }
        }
        Err(HarSplitError::Broken)
    }

    fn byte(&mut self) -> Result<u8, HarSplitError> {
        let byte = *self.text.fill_buf()?.first().ok_or(HarSplitError::Ended)?;
        self.text.consume(1);
        self.place.line += u64::from(byte == b'\n');
        self.indent = match byte {
            b'\n' => Some(0),
            b' ' | b'\t' => self.indent.map(|indent| indent + 1),
            _ => None,
        };
        Ok(byte)
    }

    fn damage(&mut self, place: LogLocation, fault: HarSplitError) -> Damage {
        self.has_ended = self.resume_at.is_none() || !matches!(fault, HarSplitError::Broken);
        match fault {
            HarSplitError::Io(error) => unreadable_rest(place, &error),
            HarSplitError::Ended => Damage::new(place, "the file ends before its entries do"),
            HarSplitError::Broken if self.has_ended => {
                Damage::new(place, "the JSON breaks off, and the rest cannot be read")
            }
            HarSplitError::Broken => Damage::new(place, "the JSON of this entry breaks off"),
        }
    }
}

impl Iterator for HarEntrySplitter {
    type Item = Result<(LogLocation, Vec<u8>), Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_ended {
            return None;
        }
        let indent = match self.skip_to_object() {
            Ok(Some(indent)) => indent,
            Err(fault) if self.resume_at.is_none() || matches!(fault, HarSplitError::Io(_)) => {
                return Some(Err(self.damage(self.place.clone(), fault)));
            }
            _ => {
                self.has_ended = true;
                return None;
            }
        };
        *self.place.entry.get_or_insert(0) += 1;
        let place = self.place.clone();
        Some(match self.object() {
            Ok(object) => Ok((place, object)),
            Err(fault) => {
                self.resume_at = indent;
                Err(self.damage(place, fault))
            }
        })
    }
}
