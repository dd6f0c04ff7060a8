//! What a summary holds.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use fedcore::{Member, ServerInfo};
use serde::{Deserialize, Serialize};

/// Each member's predicates in its default graph, with their counts and the IRI prefixes of their
/// subjects and objects. A [`Summarizer`] makes it, and a [`SummarySelector`] uses it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Summary {
    pub(super) created: SystemTime,
    pub(super) lifetime: Option<Duration>,
    pub(super) members: Vec<MemberSummary>,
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

pub(super) type MemberKey = (String, Option<String>);

pub(super) fn key(member: &Member) -> MemberKey {
    (member.name().to_owned(), member.source().location())
}

pub(super) type PredicateSummaries = BTreeMap<String, PredicateSummary>;

/// The classes of a member that has more are not listed.
pub(super) const MAX_CLASSES: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MemberSummary {
    pub(super) name: String,
    pub(super) location: Option<String>,
    pub(super) server: Option<ServerInfo>,
    /// If not, the counts are the member's own VoID: estimates, which rule nothing out.
    pub(super) complete: bool,
    pub(super) predicates: PredicateSummaries,
}

impl MemberSummary {
    pub(super) fn key(&self) -> MemberKey {
        (self.name.clone(), self.location.clone())
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Predicate")]
pub(super) struct PredicateSummary {
    pub(super) triples: u64,
    pub(super) subjects: TermSummary,
    pub(super) objects: TermSummary,
    /// For `rdf:type`, the triples of each object that is an IRI, unless those are many.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) classes: Option<BTreeMap<String, u64>>,
}

/// The subjects, or the objects, of one predicate.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Side")]
pub(super) struct TermSummary {
    /// Zero if unknown.
    pub(super) distinct: u64,
    /// Every IRI starts with one of these.
    pub(super) prefixes: Vec<String>,
    pub(super) literals: bool,
}
