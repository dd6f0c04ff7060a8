//! Logs whose layout is given by the server's own format string.

use std::str::FromStr;

use super::escapes::{closing_quote, unescape};
use super::field::LogField;
use super::record::LogRecord;
use crate::{Entry, LineError, LogFormat};

/// A log format as nginx's `log_format` or Apache's `LogFormat` describes it.
///
/// Fields that say nothing of queries are skipped, as is the text after the last part.
///
/// ```
/// use fedlog::{FormatString, LogFormat};
///
/// let mut format: FormatString = "$time_iso8601|$remote_addr|$request_uri".parse()?;
/// let entry = format.read_line("2024-05-01T10:00:00Z|10.0.0.1|/sparql?query=ASK{}")?;
/// assert_eq!(entry.map(|entry| entry.provider()).as_deref(), Some("/sparql"));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct FormatString {
    /// The text before the first field.
    start: String,
    columns: Vec<LayoutColumn>,
}

#[derive(Debug, Clone)]
struct LayoutColumn {
    field: Option<LogField>,
    /// How many spaces a value holds, though a space may follow it.
    spaces: usize,
    /// The text between this field and the next.
    separator: String,
}

/// A format string that cannot be used.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FormatStringError {
    /// A `$` or `%` is not followed by a whole name.
    #[error("a $ or % is not followed by the name of a field")]
    Unfinished,
    /// No field holds what was asked.
    #[error("no field holds the request; name one such as $request, $request_uri, $request_body or %r")]
    NoRequest,
    /// Two fields have no text between them, so that their values cannot be told apart.
    #[error("two fields have no text between them")]
    Adjacent,
}

impl FromStr for FormatString {
    type Err = FormatStringError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = unescape(text);
        let is_nginx = text.contains('$');
        let mut format = Self { start: String::new(), columns: Vec::new() };
        let mut rest = &*text;
        while let Some((literal, after)) = rest.split_once(if is_nginx { '$' } else { '%' }) {
            format.push_text(literal);
            rest = if is_nginx { format.push_variable(after)? } else { format.push_directive(after)? };
        }
        format.push_text(rest);
        let holds_request = |column: &LayoutColumn| {
            use LogField::{Body, Query, QueryString, RequestLine, Target};
            matches!(column.field, Some(RequestLine | Target | QueryString | Body | Query))
        };
        if format.columns.iter().any(holds_request) { Ok(format) } else { Err(FormatStringError::NoRequest) }
    }
}

impl FormatString {
    fn push_text(&mut self, text: &str) {
        self.columns.last_mut().map_or(&mut self.start, |column| &mut column.separator).push_str(text);
    }

    fn push_field(&mut self, field: Option<LogField>, spaces: usize) -> Result<(), FormatStringError> {
        let touched = self.columns.last().filter(|last| last.separator.is_empty());
        match (touched.map(|last| last.field), field) {
            // The target takes the query string that follows it, and a host ends where a path begins.
            (Some(Some(LogField::Target)), None | Some(LogField::QueryString)) => return Ok(()),
            (None, _) | (Some(Some(LogField::Host)), Some(LogField::Target)) => {}
            _ => return Err(FormatStringError::Adjacent),
        }
        self.columns.push(LayoutColumn { field, spaces, separator: String::new() });
        Ok(())
    }

    /// Adds nginx's `name` or `{name}`, and returns the text after it.
    fn push_variable<'a>(&mut self, text: &'a str) -> Result<&'a str, FormatStringError> {
        let end = text.find(|character: char| !character.is_ascii_alphanumeric() && character != '_');
        let (name, rest) = match text.strip_prefix('{') {
            Some(braced) => braced.split_once('}').ok_or(FormatStringError::Unfinished)?,
            None => text.split_at(end.unwrap_or(text.len())),
        };
        let spaces = match name {
            "" => return Err(FormatStringError::Unfinished),
            "time_local" => 1,
            "request" => 2,
            _ => 0,
        };
        self.push_field(LogField::named(name), spaces)?;
        Ok(rest)
    }

    /// Adds Apache's `h`, `>s` or `{User-Agent}i`, and returns the text after it.
    fn push_directive<'a>(&mut self, text: &'a str) -> Result<&'a str, FormatStringError> {
        let text = text.trim_start_matches(|character: char| character.is_ascii_digit() || "<>!,".contains(character));
        let braced = text.strip_prefix('{').and_then(|braced| braced.split_once('}'));
        let (argument, text) = braced.unwrap_or(("", text));
        let (letter, rest) = text.split_at_checked(1).ok_or(FormatStringError::Unfinished)?;
        let field = match (letter, argument) {
            ("%", _) => {
                self.push_text("%");
                return Ok(rest);
            }
            ("t", "") => {
                self.push_text("[");
                self.push_field(Some(LogField::Time), 0)?;
                self.push_text("]");
                return Ok(rest);
            }
            ("t", fraction) if fraction.ends_with("_frac") => None,
            ("t", _) => Some(LogField::Time),
            ("h" | "a", _) => Some(LogField::Peer),
            ("r", _) => Some(LogField::RequestLine),
            ("m", _) => Some(LogField::Method),
            ("U", _) => Some(LogField::Target),
            ("q", _) => Some(LogField::QueryString),
            ("v" | "V", _) => Some(LogField::Host),
            ("s", _) => Some(LogField::Status),
            ("b" | "B" | "O", _) => Some(LogField::Bytes),
            ("D", _) | ("T", "us") => Some(LogField::MICROSECONDS),
            ("T", "ms") => Some(LogField::MILLISECONDS),
            ("T", _) => Some(LogField::SECONDS),
            ("i" | "e" | "n", name) => LogField::named(name),
            _ => None,
        };
        self.push_field(field, if letter == "r" { 2 } else { argument.matches(' ').count() })?;
        Ok(rest)
    }
}

impl LayoutColumn {
    /// Returns the length of the value at the start of the text.
    fn length(&self, text: &str, is_last: bool) -> Option<usize> {
        match self.separator.chars().next() {
            None if is_last => Some(text.len()),
            None => text.find('/'),
            Some('"') => closing_quote(text),
            Some(' ') => {
                let words = text.split_inclusive(' ').take(self.spaces).map(str::len).sum::<usize>();
                let mut ends = text[words..].match_indices(&self.separator).map(|(end, _)| words + end);
                // A list of addresses has a space after each comma.
                ends.find(|end| self.field != Some(LogField::RealClient) || !text[..*end].ends_with(','))
            }
            Some(_) => text.find(&self.separator),
        }
    }
}

impl LogFormat for FormatString {
    fn read_line(&mut self, line: &str) -> Result<Option<Entry>, LineError> {
        let mismatch = || LineError::new("the line does not match the format string");
        let mut record = LogRecord::default();
        let mut rest = line.strip_prefix(&self.start).ok_or_else(mismatch)?;
        for (index, column) in self.columns.iter().enumerate() {
            let length = column.length(rest, index + 1 == self.columns.len()).ok_or_else(mismatch)?;
            if let Some(field) = column.field {
                record.add(field, unescape(&rest[..length]));
            }
            rest = rest[length..].strip_prefix(&column.separator).ok_or_else(mismatch)?;
        }
        record.to_entry().map(Some)
    }
}
