//! Opens a log and detects its format.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::detect::{Detection, detect};
use super::format::LogFormat;
use super::input::ReadLimits;
use super::lines::LineReader;
use super::{decode, formats, har, har_split};
use crate::model::entry::RequestMethod;
use crate::model::redact::redacted;
use crate::{Damage, Entry, LogError, LogLocation};

/// The entries of a log, in the order of the file.
///
/// It recognizes HAR, the logs of common web servers, proxies and SPARQL servers, and lists of
/// queries, each plain or compressed with gzip, bzip2, xz or zstd. It reads as it goes, and carries
/// on after a [`Damage`].
pub struct LogReader {
    entries: Box<dyn Iterator<Item = Result<Entry, Damage>> + Send>,
    server: Option<String>,
}

impl LogReader {
    /// Opens a file.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be read, or its beginning is in no known format.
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
    /// Fails if it cannot be read, or with [`LogError::Format`] if its beginning is in no known
    /// format. The error of [`LogReaderBuilder::read`] also shows the first line.
    pub fn new(name: &str, bytes: impl Read + Send + 'static) -> Result<Self, LogError> {
        Self::builder().read(name, bytes).map_err(|error| match error {
            LogError::Unrecognized { log, .. } => LogError::Format { log },
            other => other,
        })
    }

    /// Returns a builder, which sets the format and the limits.
    pub fn builder() -> LogReaderBuilder {
        LogReaderBuilder { format: None, limits: ReadLimits { line_bytes: 16 << 20, expansion: 500 } }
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
        let mut item = self.entries.find(|item| !matches!(item, Ok(entry) if entry.method == RequestMethod::Other))?;
        if let (Ok(entry), Some(server)) = (&mut item, &self.server)
            && (entry.url.is_empty() || entry.url.starts_with('/'))
        {
            entry.url.insert_str(0, server);
        }
        Some(item)
    }
}

/// The settings of a [`LogReader`].
#[must_use]
pub struct LogReaderBuilder {
    format: Option<Box<dyn LogFormat>>,
    limits: ReadLimits,
}

impl LogReaderBuilder {
    /// Reads the log in this format, and tries no other.
    pub fn format(mut self, format: impl LogFormat + 'static) -> Self {
        self.format = Some(Box::new(format));
        self
    }

    /// Sets the length of the longest line, which is 16 MiB by default. Reading ends at a longer one.
    pub fn max_line_bytes(mut self, bytes: usize) -> Self {
        self.limits.line_bytes = bytes;
        self
    }

    /// Sets how many times its size a compressed log may expand to, once it is past 64 MiB. The
    /// default is 500. Reading ends beyond that.
    pub fn max_expansion(mut self, factor: u64) -> Self {
        self.limits.expansion = factor;
        self
    }

    /// Reads a log up to its first entry. Messages refer to the log as `name`.
    ///
    /// # Errors
    ///
    /// Fails if it cannot be read or exceeds a limit, or with [`LogError::Unrecognized`] if no
    /// request is found in it.
    pub fn read(self, name: &str, bytes: impl Read + Send + 'static) -> Result<LogReader, LogError> {
        let unreadable = |source| LogError::Io { log: name.to_owned(), source };
        let unknown = |first_line| LogError::Unrecognized { log: name.to_owned(), first_line };
        let text = decode::text(bytes, self.limits.expansion).map_err(unreadable)?;
        let (head, text) = decode::peek_line(text, self.limits.line_bytes).map_err(unreadable)?;
        let place = LogLocation { log: name.into(), line: 1, entry: None };
        if self.format.is_none() && har::can_begin_with(&head) {
            let objects = har_split::HarEntrySplitter::find(text, place).map_err(unreadable)?;
            let objects = objects.ok_or_else(|| unknown(redacted(&String::from_utf8_lossy(&head))))?;
            let entries = objects.filter_map(|object| object.and_then(har::entry).transpose());
            return Ok(LogReader { entries: Box::new(entries), server: None });
        }
        let candidates = self.format.map_or_else(formats::built_in, |format| vec![format]);
        match detect(LineReader::new(text, place, self.limits.line_bytes), candidates).map_err(unreadable)? {
            Detection::Known(entries) => Ok(LogReader { entries, server: None }),
            Detection::Unknown { first_line } => Err(unknown(first_line)),
        }
    }
}
