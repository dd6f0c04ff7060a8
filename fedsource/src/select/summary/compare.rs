//! How a member's data differs from what an older summary says.

use fedcore::Member;

use super::model::{PredicateSummaries, PredicateSummary, Summary, TermSummary, key};

impl Summary {
    /// Describes the gravest change to a member between this summary and a newer one. Returns `None`
    /// if there is none, or one of them does not cover the member.
    pub(crate) fn change(&self, newer: &Self, member: &Member) -> Option<String> {
        let (old, new) = (self.predicates_of(member)?, newer.predicates_of(member)?);
        let addition = |(name, now): (&String, &PredicateSummary)| match old.get(name) {
            None => Some(format!("it lacks the predicate <{name}>, so queries miss those triples")),
            Some(then) if !then.covers(now) => {
                Some(format!("it lacks some terms of the predicate <{name}>, so queries may miss those triples"))
            }
            Some(then) if then.has_other_content(now) => {
                Some(format!("the triples of <{name}> have changed, so queries may miss some"))
            }
            Some(_) => None,
        };
        let count = |predicates: &PredicateSummaries, name| predicates.get(name).map_or(0, |own| own.triples);
        new.iter().find_map(addition).or_else(|| {
            let name = old.keys().find(|name| count(old, *name) != count(new, *name))?;
            Some(format!("it counts {} triples of <{name}>, and the member has {}", count(old, name), count(new, name)))
        })
    }

    fn predicates_of(&self, member: &Member) -> Option<&PredicateSummaries> {
        let entry = self.members.iter().find(|entry| entry.complete && entry.key() == key(member))?;
        Some(&entry.predicates)
    }
}

impl PredicateSummary {
    fn has_other_content(&self, other: &Self) -> bool {
        let filters = self.objects.filter.as_ref().zip(other.objects.filter.as_ref());
        filters.is_some_and(|(a, b)| a != b)
    }

    /// Whether selection by this summary finds all triples that the other describes.
    fn covers(&self, other: &Self) -> bool {
        let has_classes = self.classes.as_ref().is_none_or(|known| {
            other.classes.as_ref().is_some_and(|classes| classes.keys().all(|class| known.contains_key(class)))
        });
        has_classes && self.subjects.covers(&other.subjects) && self.objects.covers(&other.objects)
    }
}

impl TermSummary {
    fn covers(&self, other: &Self) -> bool {
        let is_covered = |prefix: &String| self.prefixes.iter().any(|known| prefix.starts_with(known));
        (self.literals || !other.literals) && other.prefixes.iter().all(is_covered)
    }
}
