//! The parameters of a URL or a form.

use std::borrow::Cow;

pub(super) type LoggedParameters<'a> = [(Cow<'a, str>, Cow<'a, str>)];

/// Returns the value of the first parameter that has one of these names.
pub(super) fn parameter<'a>(parameters: &'a LoggedParameters<'_>, names: &[&str]) -> Option<&'a str> {
    parameters.iter().find(|(name, _)| names.contains(&&**name)).map(|(_, value)| &**value)
}
