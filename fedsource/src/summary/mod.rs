//! Summaries: what each member holds, small enough to keep in a file, and enough to skip the probe.

mod by_paging;
mod by_query;
mod file;
mod prefixes;
mod selector;
mod summarizer;
mod void;

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use fedcore::{Member, ServerInfo};
pub use file::SummaryError;
pub use selector::SummarySelector;
use serde::{Deserialize, Serialize};
pub use summarizer::Summarizer;

/// Each member's predicates in its default graph, with their counts and the IRI prefixes of their
/// subjects and objects. A [`Summarizer`] makes it, and a [`SummarySelector`] uses it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Summary {
    created: SystemTime,
    lifetime: Option<Duration>,
    members: Vec<MemberSummary>,
}

impl Summary {
    /// When it was made.
    pub fn created(&self) -> SystemTime {
        self.created
    }

    /// How long after that it may be used.
    pub fn lifetime(&self) -> Option<Duration> {
        self.lifetime
    }

    /// Sets the [`lifetime`](Self::lifetime). Without one, it is used for ever.
    #[must_use]
    pub fn with_lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// Whether its lifetime is over.
    pub fn has_expired(&self) -> bool {
        self.lifetime.is_some_and(|lifetime| self.created.elapsed().is_ok_and(|age| age >= lifetime))
    }

    /// Whether it describes all of a member's default graph. Members are known by name and location.
    pub fn covers(&self, member: &Member) -> bool {
        self.members.iter().any(|entry| entry.complete && entry.key() == key(member))
    }
}

type Key = (String, Option<String>);

fn key(member: &Member) -> Key {
    (member.name().to_owned(), member.source().location())
}

type Predicates = BTreeMap<String, Predicate>;

/// The classes of a member that has more are not listed.
const MOST_CLASSES: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MemberSummary {
    name: String,
    location: Option<String>,
    server: Option<ServerInfo>,
    /// If not, the counts are the member's own VoID: estimates, which rule nothing out.
    complete: bool,
    predicates: Predicates,
}

impl MemberSummary {
    fn key(&self) -> Key {
        (self.name.clone(), self.location.clone())
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Predicate {
    triples: u64,
    subjects: Side,
    objects: Side,
    /// For `rdf:type`, the triples of each object that is an IRI, unless those are many.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    classes: Option<BTreeMap<String, u64>>,
}

/// The subjects, or the objects, of one predicate.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Side {
    /// Zero if unknown.
    distinct: u64,
    /// Every IRI starts with one of these.
    prefixes: Vec<String>,
    literals: bool,
}
