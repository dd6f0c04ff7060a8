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

/// All triples that the last hop of a walk follows at one source. None has a blank node.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct WalkedEdges {
    /// The walk.
    pub walk: Walk,
    /// Each IRI that the hop leaves, with all the distinct terms that it reaches.
    pub neighbours: Vec<(Term, Vec<Term>)>,
}

impl WalkedEdges {
    /// Creates the edges of a walk's last hop.
    pub fn new(walk: Walk, neighbours: Vec<(Term, Vec<Term>)>) -> Self {
        Self { walk, neighbours }
    }

    /// Returns the subject or the object of a pattern, whichever the hop leaves.
    pub fn near_end<'a>(&self, pattern: &'a spargebra::term::QuadPattern) -> &'a TermPattern {
        let is_backward = self.walk.hops.last().is_some_and(|hop| hop.direction == Direction::Backward);
        if is_backward { &pattern.object } else { &pattern.subject }
    }
}
