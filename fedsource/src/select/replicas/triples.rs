//! The set of triples that a pattern stands for.

use oxrdf::Term;
use spargebra::term::{NamedNodePattern, TermPattern};

/// A triple pattern without the names of its variables, so that equivalent ones are equal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct TripleSet([PatternTerm; 3]);

#[derive(Debug, Clone, PartialEq, Eq)]
enum PatternTerm {
    Fixed(Term),
    /// A variable, identified by the first position at which it occurs.
    Free(usize),
}

impl TripleSet {
    pub(super) const ALL: Self = Self([PatternTerm::Free(0), PatternTerm::Free(1), PatternTerm::Free(2)]);

    pub(super) fn new(subject: &TermPattern, predicate: &NamedNodePattern, object: &TermPattern) -> Self {
        let terms = [subject, &predicate.clone().into(), object];
        Self(terms.map(|term| match term {
            TermPattern::NamedNode(iri) => PatternTerm::Fixed(iri.clone().into()),
            TermPattern::Literal(literal) => PatternTerm::Fixed(literal.clone().into()),
            _ => PatternTerm::Free(terms.iter().position(|other| *other == term).unwrap_or_default()),
        }))
    }

    /// The set of one triple.
    pub(super) fn of(terms: [Term; 3]) -> Self {
        Self(terms.map(PatternTerm::Fixed))
    }

    /// Computes the intersection by unification. Returns `None` if it is empty.
    pub(super) fn intersection(&self, other: &Self) -> Option<Self> {
        let mut classes = [0, 1, 2];
        let slots = || [self, other].into_iter().flat_map(|set| set.0.iter().enumerate());
        for (position, slot) in slots() {
            if let PatternTerm::Free(first) = *slot {
                let a = classes[first];
                let b = classes[position];
                classes = classes.map(|class| if class == a.max(b) { a.min(b) } else { class });
            }
        }
        let mut values: [Option<&Term>; 3] = [None; 3];
        for (position, slot) in slots() {
            if let PatternTerm::Fixed(term) = slot
                && *values[classes[position]].get_or_insert(term) != term
            {
                return None;
            }
        }
        Some(Self(classes.map(|class| values[class].cloned().map_or(PatternTerm::Free(class), PatternTerm::Fixed))))
    }

    pub(super) fn contains(&self, other: &Self) -> bool {
        self.intersection(other).as_ref() == Some(other)
    }
}

#[cfg(test)]
mod tests {
    use oxrdf::{NamedNode, Variable};

    use super::*;

    fn set(text: &str) -> TripleSet {
        let term = |word: &str| match word.strip_prefix('?') {
            Some(name) => NamedNodePattern::from(Variable::new_unchecked(name)),
            None => NamedNode::new_unchecked(format!("urn:{word}")).into(),
        };
        let terms: Vec<_> = text.split(' ').map(term).collect();
        TripleSet::new(&terms[0].clone().into(), &terms[1], &terms[2].clone().into())
    }

    #[test]
    fn containment_heeds_repeated_variables_and_not_their_names() {
        assert_eq!(set("?a p ?b"), set("?b p ?a"));
        assert!(set("?s p ?o").contains(&set("?x p ?x")) && !set("?x p ?x").contains(&set("?s p ?o")));
        assert!(set("?x p ?x").contains(&set("a p a")) && !set("?x p ?x").contains(&set("a p b")));
        assert!(TripleSet::ALL.contains(&set("a ?p ?p")) && !set("?s p b").contains(&set("a p ?o")));
    }

    #[test]
    fn patterns_overlap_where_they_unify() {
        let both = |a, b| set(a).intersection(&set(b));
        assert_eq!(both("a p ?o", "?s p b"), Some(set("a p b")));
        assert_eq!(both("?x p ?x", "a ?p ?o"), Some(set("a p a")));
        assert_eq!(both("?x ?y ?y", "?x ?p ?x"), Some(set("?z ?z ?z")));
        assert_eq!(both("?x p ?x", "a p b"), None);
        assert_eq!(both("?s p ?o", "?s q ?o"), None);
    }
}
