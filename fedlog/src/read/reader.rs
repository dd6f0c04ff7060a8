//! Opens a log and detects its format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{access, decode, har, har_split};
use crate::{Damage, Entry, LogError, LogLocation};

/// The entries of a HAR file or an access log, plain or gzipped, in the order of the file.
///
/// It reads as it goes, and carries on after a [`Damage`].
pub struct LogReader {
    entries: Box<dyn Iterator<Item = Result<Entry, Damage>> + Send>,
    server: Option<String>,
}

impl LogReader {
    /// Opens a file.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be read, or its beginning is in neither format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, LogError> {
        let log = path.as_ref().display().to_string();
        match File::open(path) {
            Ok(file) => Self::new(&log, file),
            Err(source) => Err(LogError::Io { log, source }),
        }
    }

    /// Reads a log from any reader. Messages refer to the log as `name`.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be read, or its beginning is in neither format.
    pub fn new(name: &str, bytes: impl Read + Send + 'static) -> Result<Self, LogError> {
        let unreadable = |source| LogError::Io { log: name.to_owned(), source };
        let unknown = || LogError::Format { log: name.to_owned() };
        let (head, text) = decode::text(bytes).map_err(unreadable)?;
        let place = LogLocation { log: name.into(), line: 1, entry: None };
        let entries: Box<dyn Iterator<Item = _> + Send> = if head.trim_ascii_start().starts_with(b"{") {
            let objects = har_split::HarEntrySplitter::find(text, place).map_err(unreadable)?.ok_or_else(unknown)?;
            Box::new(objects.filter_map(|object| object.and_then(har::entry).transpose()))
        } else {
            Box::new(access::entries(text, place).ok_or_else(unknown)?)
        };
        Ok(Self { entries, server: None })
    }

    /// Names the server, such as `https://example.org`, for entries that have only a path.
    #[must_use]
    pub fn with_server(mut self, origin: &str) -> Self {
        self.server = Some(origin.trim_end_matches('/').to_owned());
        self
    }
}

impl Iterator for LogReader {
    type Item = Result<Entry, Damage>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut item = self.entries.next()?;
        if let (Ok(entry), Some(server)) = (&mut item, &self.server)
            && entry.url.starts_with('/')
        {
            entry.url.insert_str(0, server);
        }
        Some(item)
    }
}
