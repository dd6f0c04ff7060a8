//! Small random graphs, spread over members.

use std::collections::BTreeSet;

use fastrand::Rng;
use oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};

use super::awkward;

/// More than a probe brings back.
const FILLERS: usize = 140;
pub(super) const NAMESPACE: &str = "http://example.org/";
pub(super) const NODES: usize = 6;
pub(super) const PREDICATES: usize = 4;
pub(super) const GRAPHS: usize = 2;

/// The data of each member of a federation.
#[derive(Debug, Clone)]
pub struct World {
    /// Each member's quads. No two members have a blank node in common.
    pub members: Vec<Vec<Quad>>,
}

/// Which members a triple goes to.
#[derive(Clone, Copy)]
enum TriplePlacement {
    Scattered,
    ByPredicate,
    BySubject,
}

impl World {
    /// So many members with some replicated triples, and in most worlds blank nodes and named graphs.
    pub fn random(rng: &mut Rng, members: usize) -> Self {
        let layout =
            [TriplePlacement::Scattered, TriplePlacement::ByPredicate, TriplePlacement::BySubject][rng.usize(..3)];
        let (replication, blanks, named) = ([0, 0, 30][rng.usize(..3)], [0, 15, 30][rng.usize(..3)], rng.u32(..3) * 20);
        let mut world = Self { members: vec![Vec::new(); members] };
        for _ in 0..rng.usize(25..70) {
            let (subject, predicate) = (rng.usize(..NODES), rng.usize(..PREDICATES));
            let home = match layout {
                TriplePlacement::Scattered => rng.usize(..members),
                TriplePlacement::ByPredicate => predicate % members,
                TriplePlacement::BySubject => subject % members,
            };
            let node = |rng: &mut Rng, number: usize| -> NamedOrBlankNode {
                if rng.u32(..100) < blanks {
                    return BlankNode::new_unchecked(format!("m{home}x{}", rng.usize(..2))).into();
                }
                name("n", number).into()
            };
            let object: Term = match rng.usize(..NODES + 3) {
                number if number < NODES => node(rng, number).into(),
                _ => literal(rng).into(),
            };
            let graph =
                if rng.u32(..100) < named { name("g", rng.usize(..GRAPHS)).into() } else { GraphName::DefaultGraph };
            let quad = Quad::new(node(rng, subject), name("p", predicate), object, graph);
            if !quad.subject.is_blank_node() && !quad.object.is_blank_node() && rng.u32(..100) < replication {
                world.members[rng.usize(..members)].push(quad.clone());
            }
            world.members[home].push(quad);
        }
        world
    }

    /// The same world, with literals that are easy to confuse.
    #[must_use]
    pub fn with_awkward_terms(mut self, rng: &mut Rng) -> Self {
        for quad in self.members.iter_mut().flatten() {
            if quad.object.is_literal() || rng.u8(..3) == 0 {
                quad.object = awkward::literal(rng).into();
            }
        }
        self
    }

    /// The same world, in which all members but the first also have triple terms and base directions.
    #[cfg(feature = "sparql-12")]
    #[must_use]
    pub fn with_rdf_12(mut self, rng: &mut Rng) -> Self {
        use oxrdf::{BaseDirection, Triple};

        let is_ground = |quad: &&Quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node();
        let ground: Vec<Quad> = self.members.iter().flatten().filter(is_ground).cloned().collect();
        for quads in self.members.iter_mut().skip(1).filter(|quads| !quads.is_empty()) {
            for _ in 0..12 {
                // A triple term is about a member's own triple, which may be nested, or about another member's.
                let pool = if rng.bool() || ground.is_empty() { &*quads } else { &ground };
                let about = Triple::from(pool[rng.usize(..pool.len())].clone());
                let mut quad = quads[rng.usize(..quads.len())].clone();
                match rng.u8(..5) {
                    0 => {
                        let direction = [BaseDirection::Ltr, BaseDirection::Rtl][rng.usize(..2)];
                        quad.object =
                            Literal::new_directional_language_tagged_literal_unchecked("b \"c\"", "en", direction)
                                .into();
                    }
                    1 | 2 => (quad.predicate, quad.object) = (oxrdf::vocab::rdf::REIFIES.into(), about.into()),
                    _ => quad.object = about.into(),
                }
                quads.push(quad);
            }
        }
        self
    }

    /// The same world, with so many more triples for each member's predicates that no probe reads
    /// them whole. Only [connected](super::Queries::connected) queries have answers of bearable size.
    #[must_use]
    pub fn enlarged(mut self) -> Self {
        for (member, quads) in self.members.iter_mut().enumerate() {
            let predicates: BTreeSet<NamedNode> = quads.iter().map(|quad| quad.predicate.clone()).collect();
            for predicate in predicates {
                // Neighbouring members share some of these triples.
                let numbers = member * FILLERS / 2..member * FILLERS / 2 + FILLERS;
                let filler = |number| {
                    Quad::new(name("f", number), predicate.clone(), name("f", number ^ 1), GraphName::DefaultGraph)
                };
                quads.extend(numbers.map(filler));
            }
        }
        self
    }

    /// So many members that each name their nodes under a prefix of their own, so that most joins
    /// stay inside one member. Only the last predicate may lead to another member's nodes.
    pub fn with_own_prefixes(rng: &mut Rng, members: usize) -> Self {
        let link = name("p", PREDICATES - 1);
        let own = |node: &mut NamedNode, member: usize| {
            // The first keeps the names that queries use.
            if member > 0 {
                *node = NamedNode::new_unchecked(node.as_str().replace("://", &format!("://m{member}.")));
            }
        };
        let member = |member| {
            let mut quads = Self::random(rng, member + 1).members.swap_remove(member);
            for quad in &mut quads {
                if let NamedOrBlankNode::NamedNode(subject) = &mut quad.subject {
                    own(subject, member);
                }
                if let Term::NamedNode(object) = &mut quad.object {
                    own(object, if quad.predicate == link { rng.usize(..members) } else { member });
                }
            }
            quads
        };
        Self { members: (0..members).map(member).collect() }
    }
}

/// The RDF merge of some members whose blank nodes differ.
pub fn merged<'a>(members: impl IntoIterator<Item = &'a Vec<Quad>>) -> Dataset {
    members.into_iter().flatten().collect()
}

fn name(kind: &str, number: usize) -> NamedNode {
    NamedNode::new_unchecked(format!("{NAMESPACE}{kind}{number}"))
}

fn literal(rng: &mut Rng) -> Literal {
    match rng.u8(..6) {
        0 => "a".into(),
        1 => Literal::new_language_tagged_literal_unchecked("b \"c\"", "en"),
        _ => rng.i64(1..4).into(),
    }
}
