//! Turns a subquery with a single pattern into index lookups.

use oxrdf::{GraphNameRef, QuadRef, Term, TermRef, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern, TermPattern};

use crate::{SourceError, SourceErrorKind, Subquery};

// The indexes of the slots of a lookup.
const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const OBJECT: usize = 2;
const GRAPH: usize = 3;

/// One quad pattern with one row of bindings substituted. A simple source has to answer nothing
/// more than this.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lookup {
    /// Subject, predicate, object and graph; the graph is `None` for the default graph.
    slots: [Option<LookupSlot>; 4],
    /// For each column, the slot that it reads.
    columns: Vec<Option<usize>>,
}

/// One position of the pattern. A variable that a binding has filled has both fields set.
#[derive(Debug, Clone, PartialEq, Eq)]
struct LookupSlot {
    variable: Option<Variable>,
    term: Option<Term>,
}

impl Lookup {
    /// Returns one lookup for each row of bindings. Lookups that no quad can match, such as those
    /// with a literal as subject, are left out. The answers to the lookups are disjoint, and
    /// together they answer the subquery.
    ///
    /// # Errors
    ///
    /// Fails if the subquery is not a single quad pattern.
    pub fn of(subquery: &Subquery) -> Result<Vec<Self>, SourceError> {
        let quads = subquery.quads().unwrap_or_default();
        let [quad] = quads.as_slice() else {
            let message = "this source answers one triple pattern at a time";
            return Err(SourceError::new(SourceErrorKind::Unsupported, message));
        };
        let unbound = Self::new(quad, &subquery.variables);
        let mut lookups = match &subquery.bindings {
            Some(bindings) => bindings.rows.iter().map(|row| unbound.bound(&bindings.variables, row)).collect(),
            None => vec![unbound],
        };
        lookups.retain(Self::is_possible);
        Ok(lookups)
    }

    /// Creates the lookup of a pattern without bindings, whose solutions have these columns.
    pub fn new(quad: &QuadPattern, columns: &[Variable]) -> Self {
        let graph = match &quad.graph_name {
            GraphNamePattern::DefaultGraph => None,
            GraphNamePattern::NamedNode(name) => Some(LookupSlot::new(name.clone().into())),
            GraphNamePattern::Variable(name) => Some(LookupSlot::new(name.clone().into())),
        };
        let predicate = match &quad.predicate {
            NamedNodePattern::NamedNode(name) => name.clone().into(),
            NamedNodePattern::Variable(name) => name.clone().into(),
        };
        let [s, p, o] = [quad.subject.clone(), predicate, quad.object.clone()].map(|term| Some(LookupSlot::new(term)));
        let slots = [s, p, o, graph];
        let columns = columns.iter().map(|column| first_slot(&slots, column)).collect();
        Self { slots, columns }
    }

    /// Returns the subject, if it is fixed.
    pub fn subject(&self) -> Option<&Term> {
        self.term(SUBJECT)
    }

    /// Returns the predicate, if it is fixed.
    pub fn predicate(&self) -> Option<&Term> {
        self.term(PREDICATE)
    }

    /// Returns the object, if it is fixed.
    pub fn object(&self) -> Option<&Term> {
        self.term(OBJECT)
    }

    /// Returns the graph, or `None` for any named graph.
    pub fn graph(&self) -> Option<GraphNameRef<'_>> {
        match (&self.slots[GRAPH], self.term(GRAPH)) {
            (None, _) => Some(GraphNameRef::DefaultGraph),
            (_, Some(Term::NamedNode(name))) => Some(name.into()),
            (_, Some(Term::BlankNode(name))) => Some(name.into()),
            _ => None,
        }
    }

    /// Returns whether any quad could match.
    pub fn is_possible(&self) -> bool {
        let is_node = |slot| self.term(slot).is_none_or(|term| term.is_named_node() || term.is_blank_node());
        is_node(SUBJECT) && is_node(GRAPH) && self.predicate().is_none_or(Term::is_named_node)
    }

    /// Returns the row for a quad, or `None` if the quad does not match the fixed terms and the
    /// repeated variables.
    pub fn solution(&self, quad: QuadRef<'_>) -> Option<Vec<Option<Term>>> {
        let graph: Option<TermRef<'_>> = match quad.graph_name {
            GraphNameRef::NamedNode(name) => Some(name.into()),
            GraphNameRef::BlankNode(name) => Some(name.into()),
            GraphNameRef::DefaultGraph => None,
        };
        let terms = [Some(quad.subject.into()), Some(quad.predicate.into()), Some(quad.object), graph];
        let matches = self.slots.iter().zip(terms).all(|pair| match pair {
            (Some(slot), Some(term)) => {
                let first = slot.variable.as_ref().and_then(|variable| first_slot(&self.slots, variable));
                slot.term.as_ref().is_none_or(|fixed| fixed.as_ref() == term)
                    && first.is_none_or(|first| terms[first] == Some(term))
            }
            (slot, term) => slot.is_none() && term.is_none(),
        });
        matches.then(|| self.columns.iter().map(|slot| terms[(*slot)?].map(TermRef::into_owned)).collect())
    }

    fn term(&self, slot: usize) -> Option<&Term> {
        self.slots[slot].as_ref()?.term.as_ref()
    }

    fn bound(&self, variables: &[Variable], row: &[Term]) -> Self {
        let mut lookup = self.clone();
        for slot in lookup.slots.iter_mut().flatten() {
            if let Some((_, term)) = variables.iter().zip(row).find(|(v, _)| slot.variable.as_ref() == Some(v)) {
                slot.term = Some(term.clone());
            }
        }
        lookup
    }
}

impl LookupSlot {
    fn new(pattern: TermPattern) -> Self {
        let (variable, term) = match pattern {
            TermPattern::Variable(variable) => (Some(variable), None),
            TermPattern::NamedNode(term) => (None, Some(term.into())),
            TermPattern::Literal(term) => (None, Some(term.into())),
            TermPattern::BlankNode(_) => (None, None),
            #[allow(unreachable_patterns, reason = "another crate may turn on RDF 1.2")]
            triple_term => (None, Term::try_from(triple_term).ok()),
        };
        Self { variable, term }
    }
}

fn first_slot(slots: &[Option<LookupSlot>; 4], variable: &Variable) -> Option<usize> {
    slots.iter().position(|slot| slot.as_ref().is_some_and(|slot| slot.variable.as_ref() == Some(variable)))
}
