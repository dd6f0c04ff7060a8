//! How a source fails.

use std::fmt;

/// The cause of a [`SourceError`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SourceErrorKind {
    /// No connection, a broken one, or a file that cannot be read.
    Unreachable,
    /// No answer in the time allowed.
    Timeout,
    /// An HTTP status that is not a success.
    Status(u16),
    /// An answer that is not what the interface prescribes.
    Malformed,
    /// An answer that the source cut short, and whose rest cannot be had.
    Incomplete,
    /// A subquery outside the source's language.
    Unsupported,
    /// An answer or a term larger than a configured limit.
    TooLarge,
    /// A URL or a setting that cannot be used.
    Invalid,
    /// Anything else.
    Other,
}

/// A source's failure. The message never holds credentials.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct SourceError {
    kind: SourceErrorKind,
    message: String,
}

impl SourceError {
    /// An error whose message names the cause; the engine adds the member.
    pub fn new(kind: SourceErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// The cause.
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
    /// The failure of something that has a name and no source, such as a SERVICE with a bad URL.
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

/// A member as messages name it.
pub(crate) fn label(name: &str, location: Option<&str>) -> String {
    match location {
        Some(location) if location != name => format!("{name} ({location})"),
        _ => name.to_owned(),
    }
}
