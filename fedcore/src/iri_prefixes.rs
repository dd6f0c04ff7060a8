//! Sets of terms, described by IRI prefixes.

use std::sync::Arc;

use oxrdf::{Term, TermRef};

/// A set of terms that consists of all IRIs with certain prefixes and, optionally, all literals.
///
/// It does not describe blank nodes, since a blank node belongs to a single member anyway. Triple terms count
/// as literals.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct IriPrefixes {
    /// The prefixes are sorted, and none of them starts with another.
    prefixes: Arc<[String]>,
    literals: bool,
}

impl IriPrefixes {
    /// Creates the set of all IRIs with one of these prefixes. If `literals` is true, the set also
    /// contains all literals.
    pub fn new(prefixes: impl IntoIterator<Item = String>, literals: bool) -> Self {
        let mut prefixes: Vec<String> = prefixes.into_iter().collect();
        prefixes.sort_unstable();
        prefixes.dedup_by(|later, kept| later.starts_with(kept.as_str()));
        Self { prefixes: prefixes.into(), literals }
    }

    /// Returns the smallest such set that holds these terms.
    pub fn of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Self {
        let mut iris = Vec::new();
        let mut literals = false;
        for term in terms {
            literals |= !term.is_named_node() && !term.is_blank_node();
            if let Term::NamedNode(iri) = term {
                iris.push(iri.as_str().to_owned());
            }
        }
        Self::new(iris, literals)
    }

    /// Returns the prefixes, sorted; none starts with another.
    pub fn prefixes(&self) -> &[String] {
        &self.prefixes
    }

    /// Returns whether literals are in the set.
    pub fn has_literals(&self) -> bool {
        self.literals
    }

    /// Returns whether the term may be in the set.
    pub fn admits(&self, term: TermRef<'_>) -> bool {
        match term {
            TermRef::NamedNode(iri) => self.covers(iri.as_str()),
            TermRef::Literal(_) => self.literals,
            _ => true,
        }
    }

    /// Returns whether an IRI or a literal may be in both sets.
    pub fn overlaps(&self, other: &Self) -> bool {
        (self.literals && other.literals)
            || self.prefixes.iter().any(|prefix| other.covers(prefix))
            || other.prefixes.iter().any(|prefix| self.covers(prefix))
    }

    fn covers(&self, iri: &str) -> bool {
        let after = self.prefixes.partition_point(|prefix| prefix.as_str() <= iri);
        after.checked_sub(1).is_some_and(|last| iri.starts_with(&self.prefixes[last]))
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::{LiteralRef, NamedNodeRef};

    use super::*;

    fn iri_prefixes(prefixes: &[&str]) -> IriPrefixes {
        IriPrefixes::new(prefixes.iter().map(ToString::to_string), false)
    }

    #[test]
    fn a_longer_prefix_does_not_hide_a_shorter_one() {
        let set = iri_prefixes(&["urn:a:b", "urn:a", "urn:c"]);
        assert!(set.admits(NamedNodeRef::new_unchecked("urn:a:z").into()));
        assert!(!set.admits(NamedNodeRef::new_unchecked("urn:b").into()));
        assert!(!set.admits(LiteralRef::new_simple_literal("urn:a").into()));
    }

    #[test]
    fn sets_overlap_when_one_prefix_extends_another() {
        assert!(iri_prefixes(&["urn:a"]).overlaps(&iri_prefixes(&["urn:a:b"])));
        assert!(iri_prefixes(&["urn:a:b"]).overlaps(&iri_prefixes(&["urn:a"])));
        assert!(!iri_prefixes(&["urn:a:b"]).overlaps(&iri_prefixes(&["urn:a:c"])));
    }
}
