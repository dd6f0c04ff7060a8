//! What an engine is made of.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedcore::sparql::QueryParser;
use fedcore::{MemberId, Observer};
use fedplan::Strategy;
use fedsource::SourceSelector;
use oxrdf::Variable;

use crate::executor::Executor;
use crate::rewrites::identity::SameAs;

/// What a query does when a member fails.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnError {
    /// It ends with that error.
    #[default]
    Fail,
    /// It goes on without the member, and its report says so.
    Partial,
}

pub(super) struct EngineParts {
    pub(super) executor: Executor,
    pub(super) parser: QueryParser,
    pub(super) selector: Arc<dyn SourceSelector>,
    pub(super) strategy: Strategy,
    pub(super) on_error: OnError,
    pub(super) timeout: Option<Duration>,
    pub(super) observers: Vec<Arc<dyn Observer>>,
    pub(super) same_as: Option<Arc<SameAs>>,
    /// The column that names each row's members.
    pub(super) provenance: Option<Variable>,
    /// The round trips that earlier queries have measured.
    pub(super) latencies: Mutex<HashMap<MemberId, Duration>>,
}
