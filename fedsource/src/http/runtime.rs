//! The Tokio runtime on which requests run.

use fedcore::{SourceError, SourceErrorKind};
use tokio::runtime::Handle;

/// The caller's runtime. Without one, spawning a task would panic.
pub(crate) fn current_runtime() -> Result<Handle, SourceError> {
    Handle::try_current().map_err(|_| SourceError::new(SourceErrorKind::Invalid, "HTTP requests need a Tokio runtime"))
}
