//! What exploring finds.

use serde::Serialize;

/// A map of a federation. It prints as tables, and has other forms too.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Exploration {
    /// The members that have answered, in the federation's order.
    pub members: Vec<MemberProfile>,
    /// The links that samples have shown. There may be others.
    pub links: Vec<Link>,
}

/// What the default graph of one member holds.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MemberProfile {
    /// Its name.
    pub name: String,
    /// Its URL without credentials, or its path.
    pub location: Option<String>,
    /// The number of its triples, or of those in its sample.
    pub triples: u64,
    /// Whether it is too large to count, so that all counts are those of its first triples.
    pub sampled: bool,
    /// Its classes, the largest first.
    pub classes: Vec<ClassProfile>,
    /// Its predicates, the most used first.
    pub predicates: Vec<PredicateProfile>,
}

/// One class of one member.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ClassProfile {
    /// Its IRI.
    pub iri: String,
    /// The number of its instances.
    pub instances: u64,
    /// One of them, as N-Triples writes it.
    pub example: Option<String>,
}

/// One predicate of one member. Its prefixes may be those of its first triples alone.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PredicateProfile {
    /// Its IRI.
    pub iri: String,
    /// The number of its triples.
    pub triples: u64,
    /// How the IRIs among its subjects start.
    pub subject_prefixes: Vec<String>,
    /// How the IRIs among its objects start.
    pub object_prefixes: Vec<String>,
    /// The subjects and objects of a few triples, as N-Triples writes them. A long text is cut.
    pub examples: Vec<[String; 2]>,
}

/// A predicate at one member whose objects are subjects at another.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The member that has the predicate.
    pub from: String,
    /// The predicate.
    pub predicate: String,
    /// The member that describes its objects.
    pub to: String,
    /// One such object.
    pub example: String,
}

impl Exploration {
    /// Returns it as JSON, whose keys are the names of the fields.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Versioned<'a> {
            version: u32,
            #[serde(flatten)]
            map: &'a Exploration,
        }
        serde_json::to_string_pretty(&Versioned { version: 1, map: self }).unwrap_or_default()
    }
}

impl MemberProfile {
    /// Its size in words.
    pub(super) fn size(&self) -> String {
        let sample = if self.sampled { "too large to count; a sample of " } else { "" };
        format!("{sample}{} {}", self.triples, if self.triples == 1 { "triple" } else { "triples" })
    }
}
