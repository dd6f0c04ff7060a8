//! The errors that sources return.

use std::fmt;

/// The cause of a [`SourceError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SourceErrorKind {
    /// The connection could not be made or broke, or a file cannot be read.
    Unreachable,
    /// No answer came in the time allowed.
    Timeout,
    /// The server answered with this HTTP status, which is not a success.
    Status(u16),
    /// The answer does not have the form that the interface prescribes.
    Malformed,
    /// The source truncated the answer, and the rest cannot be fetched.
    Incomplete,
    /// The subquery is outside the source's language.
    Unsupported,
    /// An answer or a term is larger than a configured limit.
    TooLarge,
    /// The query has used up the requests or bytes that it may cost this member.
    QuotaExceeded,
    /// A URL or a setting cannot be used.
    Invalid,
    /// The cause is none of the above.
    Other,
}

impl SourceErrorKind {
    /// Returns whether the server has given up on the request, so that a smaller one may still pass.
    pub fn is_overload(self) -> bool {
        matches!(self, Self::Timeout | Self::Incomplete | Self::Status(408 | 504 | 524))
    }
}

/// A source's failure. The message never holds credentials.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct SourceError {
    kind: SourceErrorKind,
    message: String,
}

impl SourceError {
    /// Creates an error. The message should name the cause only, since the engine adds the member.
    pub fn new(kind: SourceErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// Returns the cause.
    pub fn kind(&self) -> SourceErrorKind {
        self.kind
    }
}

/// A [`SourceError`] with the member that it came from.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct MemberError {
    /// The member's name.
    pub member: String,
    /// Its URL without credentials, or its path.
    pub location: Option<String>,
    /// What went wrong.
    pub cause: SourceError,
}

impl MemberError {
    /// Creates an error for something that has a name but no source, such as a SERVICE with a bad
    /// URL.
    pub fn new(member: impl Into<String>, cause: SourceError) -> Self {
        Self { member: member.into(), location: None, cause }
    }
}

impl fmt::Display for MemberError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let member = label(&self.member, self.location.as_deref());
        write!(f, "member {member}: {}", self.cause)
    }
}

/// Formats a member's name and location for use in messages.
pub(crate) fn label(name: &str, location: Option<&str>) -> String {
    match location {
        Some(location) if location != name => format!("{name} ({location})"),
        _ => name.to_owned(),
    }
}
