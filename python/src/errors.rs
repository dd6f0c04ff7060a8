//! The libraries' errors as the exceptions of `fedq.errors`.

use std::fmt::Display;

use fedcore::text::escape_controls;
use fedexec::Error;
use pyo3::{PyErr, import_exception};

import_exception!(fedq.errors, ConfigError);
import_exception!(fedq.errors, LimitError);
import_exception!(fedq.errors, MemberError);
import_exception!(fedq.errors, QueryError);
import_exception!(fedq.errors, QueryTimeout);

pub(crate) fn exception(error: Error) -> PyErr {
    let message = text(&error);
    match &error {
        Error::Member(failure) => MemberError::new_err((message, failure.member.clone(), error.member_status())),
        Error::Timeout { .. } => QueryTimeout::new_err(message),
        Error::Federation(_) => ConfigError::new_err(message),
        Error::Memory { .. } | Error::TooManyNames { .. } => LimitError::new_err(message),
        _ => QueryError::new_err(message),
    }
}

pub(crate) fn config_error(cause: impl Display) -> PyErr {
    ConfigError::new_err(text(cause))
}

pub(crate) fn query_error(cause: impl Display) -> PyErr {
    QueryError::new_err(text(cause))
}

/// A message may quote a member, and ends up on a terminal.
fn text(cause: impl Display) -> String {
    escape_controls(&cause.to_string()).into_owned()
}
