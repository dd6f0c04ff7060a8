//! What a summary holds.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use fedcore::{Member, ServerInfo};
use serde::{Deserialize, Serialize};

use super::bloom::BloomFilter;

/// A summary lists the predicates in each member's default graph, with their counts and the IRI prefixes
/// of their subjects and objects.
///
/// A [`Summarizer`](crate::Summarizer) makes it, and a [`SummarySelector`](crate::SummarySelector) uses it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Summary {
    pub(super) created: SystemTime,
    pub(super) lifetime: Option<Duration>,
    pub(super) members: Vec<MemberSummary>,
}

impl Summary {
    /// Returns the time at which the summary was made.
    pub fn created(&self) -> SystemTime {
        self.created
    }

    /// Returns how long after its creation the summary may be used.
    pub fn lifetime(&self) -> Option<Duration> {
        self.lifetime
    }

    /// Sets the [`lifetime`](Self::lifetime). Without one, it is used for ever.
    #[must_use]
    pub fn with_lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// Returns whether the summary's lifetime is over.
    pub fn has_expired(&self) -> bool {
        self.lifetime.is_some_and(|lifetime| self.created.elapsed().is_ok_and(|age| age >= lifetime))
    }

    /// Returns whether the summary describes all of a member's default graph. Members are identified by
    /// name and location.
    pub fn covers(&self, member: &Member) -> bool {
        self.members.iter().any(|entry| entry.complete && entry.key() == key(member))
    }
}

pub(super) type MemberKey = (String, Option<String>);

pub(super) fn key(member: &Member) -> MemberKey {
    (member.name().to_owned(), member.description().location)
}

pub(super) type PredicateSummaries = BTreeMap<String, PredicateSummary>;

/// If a member has more classes than this, they are not listed.
pub(super) const MAX_CLASSES: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MemberSummary {
    pub(super) name: String,
    pub(super) location: Option<String>,
    pub(super) server: Option<ServerInfo>,
    /// Whether all of the default graph is described. If not, the counts come from the member's own VoID
    /// description, and are estimates that rule nothing out.
    pub(super) complete: bool,
    pub(super) predicates: PredicateSummaries,
}

impl MemberSummary {
    pub(super) fn key(&self) -> MemberKey {
        (self.name.clone(), self.location.clone())
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
// `expecting` keeps the messages about damaged files independent of the names of our types.
#[serde(deny_unknown_fields, expecting = "struct Predicate")]
pub(super) struct PredicateSummary {
    pub(super) triples: u64,
    pub(super) subjects: TermSummary,
    pub(super) objects: TermSummary,
    /// For `rdf:type`, the number of instances of each class that is an IRI, unless there are too many
    /// classes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) classes: Option<BTreeMap<String, u64>>,
    // Versions 2 and 3 have these too. They could put wrong rows into an answer, so they are not read.
    #[serde(default, skip_serializing, deserialize_with = "ignore")]
    pub(super) digest: (),
    #[serde(default, skip_serializing, deserialize_with = "ignore")]
    pub(super) rows: (),
    #[serde(default, skip_serializing, deserialize_with = "ignore", rename = "class-rows")]
    pub(super) class_rows: (),
}

fn ignore<'de, D: serde::Deserializer<'de>>(value: D) -> Result<(), D::Error> {
    serde::de::IgnoredAny::deserialize(value).map(drop)
}

/// The subjects, or the objects, of one predicate.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "struct Side")]
pub(super) struct TermSummary {
    /// The number of distinct terms, or zero if it is unknown.
    pub(super) distinct: u64,
    /// Every IRI starts with one of these.
    pub(super) prefixes: Vec<String>,
    pub(super) literals: bool,
    /// Its IRIs and strings, if they have been read and are few. Only objects have a filter.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) filter: Option<BloomFilter>,
}
