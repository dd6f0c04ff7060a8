//! Why a regular expression cannot be used.

/// A regular expression that cannot be read, or that is too costly to match.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the regular expression {quoted} {fault}")]
pub struct RegexError {
    quoted: String,
    fault: String,
}

impl RegexError {
    pub(super) fn unreadable(pattern: &str, reason: impl std::fmt::Display) -> Self {
        Self { quoted: quoted(pattern), fault: format!("cannot be read: {reason}") }
    }

    pub(super) fn too_costly(pattern: &str, text: &str) -> Self {
        Self { quoted: quoted(pattern), fault: format!("takes too many steps on a text of {} bytes", text.len()) }
    }
}

/// The pattern as it stands in a query.
fn quoted(pattern: &str) -> String {
    crate::excerpt(&oxrdf::Literal::from(pattern).into())
}
