//! The clients of remote members, and their settings.

use std::sync::Arc;

use fedcore::{Source, SourceError, SourceErrorKind};

use super::kind::Interface;
use super::value::{Result, Value};
use crate::{Http, HttpOptions};

pub(super) const KEYS: [&str; 0] = [];

pub(super) enum Client {}

impl Client {
    pub(super) fn new(_: Interface, _: &str, _: &Http, _: HttpOptions) -> Result<Self, SourceError> {
        Err(SourceError::new(SourceErrorKind::Unsupported, "no client"))
    }

    pub(super) fn set(self, value: Value<'_>) -> Result<Self> {
        Err(value.misplaced())
    }

    pub(super) fn into_source(self) -> Arc<dyn Source> {
        match self {}
    }
}
