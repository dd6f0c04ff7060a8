//! Walks through a graph, which a probe may follow before the query is planned.

use oxrdf::{NamedNode, Term};
use spargebra::term::{TermPattern, TriplePattern};

/// The way in which a triple is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// From its subject to its object.
    Forward,
    /// From its object to its subject.
    Backward,
}

/// One step of a [`Walk`], along the triples with one predicate.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Hop {
    /// The predicate.
    pub predicate: NamedNode,
    /// The way in which its triples are followed.
    pub direction: Direction,
}

impl Hop {
    /// Creates a hop.
    pub fn new(predicate: NamedNode, direction: Direction) -> Self {
        Self { predicate, direction }
    }

    /// Returns the two hops along a triple pattern, each with the end that it leaves and the end that
    /// it reaches.
    pub fn along<'a>(
        subject: &'a TermPattern,
        predicate: &NamedNode,
        object: &'a TermPattern,
    ) -> [(&'a TermPattern, Self, &'a TermPattern); 2] {
        [
            (subject, Self::new(predicate.clone(), Direction::Forward), object),
            (object, Self::new(predicate.clone(), Direction::Backward), subject),
        ]
    }

    /// Returns the triple pattern that takes this hop from one term to another.
    pub fn pattern(&self, from: TermPattern, to: TermPattern) -> TriplePattern {
        let predicate = self.predicate.clone().into();
        match self.direction {
            Direction::Forward => TriplePattern { subject: from, predicate, object: to },
            Direction::Backward => TriplePattern { subject: to, predicate, object: from },
        }
    }
}

/// A chain of hops through the default graph.
///
/// A walk is a guess at triples that the query will ask for. No answer depends on the guess.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Walk {
    /// The term that the first hop leaves, or `None` if it leaves every term that it can.
    pub start: Option<Term>,
    /// The hops, in order.
    pub hops: Vec<Hop>,
}

impl Walk {
    /// Creates a walk of one hop.
    pub fn new(start: Option<Term>, first: Hop) -> Self {
        Self { start, hops: vec![first] }
    }

    /// Returns the walk that goes one hop further.
    #[must_use]
    pub fn then(&self, next: Hop) -> Self {
        let mut longer = self.clone();
        longer.hops.push(next);
        longer
    }
}
