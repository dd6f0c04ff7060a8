//! What is known of one template.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::time::Duration;

use oxrdf::NamedNode;
use serde::Serialize;
use spargebra::term::TriplePattern;

/// The requests that differ only in their constants, their variables' names and their paging.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Template {
    /// The query in SPARQL, with `?_1`, `?_2` and so on for its constants. Predicates stay, a VALUES
    /// block has no rows, and LIMIT is that of the first request.
    pub query: String,
    /// The form of the requests.
    pub form: RequestForm,
    /// The number of requests, with those that failed.
    pub count: u64,
    /// It may have had so many more requests before it was dropped to save memory. If this is 0, the count is exact.
    pub uncounted: u64,
    /// The number of different clients, or 0 if the log names none. Above 1,024 it is an estimate.
    pub client_count: u64,
    /// The number of requests that were answered with an error.
    pub errors: u64,
    /// The time that the server took for all requests, if the log has it.
    pub time: Option<Duration>,
    /// The size of all answers, if the log has it.
    pub bytes: Option<u64>,
    /// The triple patterns, in which a path counts as its single steps.
    pub(crate) patterns: Vec<TriplePattern>,
    /// The predicates whose triples in the default graph answer it, if any such set does.
    pub(crate) needed_predicates: Option<BTreeSet<NamedNode>>,
    /// The number of requests for each of the first few providers.
    pub(crate) providers: BTreeMap<String, u64>,
}

/// What a request asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RequestForm {
    /// A SELECT query.
    Select,
    /// An ASK query.
    Ask,
    /// A CONSTRUCT query.
    Construct,
    /// A DESCRIBE query.
    Describe,
    /// A page of a TPF or brTPF fragment.
    Fragment,
}

impl fmt::Display for RequestForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Select => "SELECT",
            Self::Ask => "ASK",
            Self::Construct => "CONSTRUCT",
            Self::Describe => "DESCRIBE",
            Self::Fragment => "fragment",
        })
    }
}
