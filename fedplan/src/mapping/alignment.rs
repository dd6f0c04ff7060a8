//! Rules from the axioms of an RDF alignment.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use fedcore::sparql::QueryParser;
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{BlankNode, NamedNode, NamedNodeRef, Term, Triple};

use super::{MappingError, Rule};

const EQUIVALENT_CLASS: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#equivalentClass");
const EQUIVALENT_PROPERTY: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#equivalentProperty");
const INVERSE_OF: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#inverseOf");
const CHAIN: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#propertyChainAxiom");

impl Rule {
    /// The rules that `owl:equivalentClass`, `owl:equivalentProperty`, `rdfs:subClassOf`,
    /// `rdfs:subPropertyOf`, `owl:inverseOf` and `owl:propertyChainAxiom` imply. Equivalences hold
    /// both ways and hierarchies are followed to their ends; other triples are passed over.
    ///
    /// # Errors
    ///
    /// If there is no such axiom, or one derives a term from something other than a name, an
    /// inverse or a chain of those.
    pub fn from_alignment(triples: impl IntoIterator<Item = Triple>, origin: &str) -> Result<Vec<Self>, MappingError> {
        let triples: Vec<Triple> = triples.into_iter().collect();
        let refuse = |reason| MappingError::new(origin, None, reason);
        let queries = Axioms::read(&triples).map_err(refuse)?.queries();
        if queries.is_empty() {
            return Err(refuse("no axiom here relates two classes or two properties".to_owned()));
        }
        let parser = QueryParser::new();
        queries.iter().map(|query| Self::generated(query, origin.to_owned(), &parser).map_err(refuse)).collect()
    }
}

/// A property, read forwards or backwards.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct DirectedProperty {
    name: NamedNode,
    is_inverse: bool,
}

impl DirectedProperty {
    fn inverse(&self) -> Self {
        Self { name: self.name.clone(), is_inverse: !self.is_inverse }
    }

    fn path(&self) -> String {
        format!("{}{}", if self.is_inverse { "^" } else { "" }, self.name)
    }

    fn triple(&self) -> String {
        if self.is_inverse { format!("?o {} ?s", self.name) } else { format!("?s {} ?o", self.name) }
    }
}

/// For each term, those directly below it.
type Hierarchy<T> = BTreeMap<T, BTreeSet<T>>;

#[derive(Default)]
struct Axioms<'a> {
    /// The alignment's triples about blank nodes, which encode lists and inverse properties.
    details: HashMap<(&'a BlankNode, NamedNodeRef<'a>), &'a Term>,
    classes: Hierarchy<NamedNode>,
    properties: Hierarchy<DirectedProperty>,
    chains: Vec<(DirectedProperty, Vec<DirectedProperty>)>,
}

impl<'a> Axioms<'a> {
    fn read(triples: &'a [Triple]) -> Result<Self, String> {
        let mut axioms = Self::default();
        for triple in triples {
            if let oxrdf::NamedOrBlankNode::BlankNode(node) = &triple.subject {
                axioms.details.insert((node, triple.predicate.as_ref()), &triple.object);
            }
        }
        for triple in triples {
            let (subject, predicate, object) =
                (triple.subject.clone().into(), triple.predicate.as_ref(), &triple.object);
            axioms.add(&subject, predicate, object).ok_or_else(|| {
                let show = |term: &Term| if term.is_blank_node() { "[…]".to_owned() } else { term.to_string() };
                let axiom = format!("{} {predicate} {}", show(&subject), show(object));
                format!("{axiom} is not between names, inverses or chains of them; write it as a CONSTRUCT rule")
            })?;
        }
        Ok(axioms)
    }

    fn add(&mut self, subject: &Term, predicate: NamedNodeRef<'_>, object: &Term) -> Option<()> {
        let is_mutual = [EQUIVALENT_CLASS, EQUIVALENT_PROPERTY, INVERSE_OF].contains(&predicate);
        // An axiom whose upper term is a blank node gives no rule, since no query can name that term.
        // A blank node that stands for an inverse property is resolved where it is used.
        if (predicate == rdfs::SUB_CLASS_OF && object.is_blank_node())
            || (predicate == INVERSE_OF && subject.is_blank_node())
        {
            return Some(());
        }
        if [EQUIVALENT_CLASS, rdfs::SUB_CLASS_OF].contains(&predicate) {
            let (Term::NamedNode(below), Term::NamedNode(above)) = (subject, object) else { return None };
            relate(&mut self.classes, below.clone(), above.clone(), is_mutual);
        } else if [EQUIVALENT_PROPERTY, rdfs::SUB_PROPERTY_OF, INVERSE_OF].contains(&predicate) {
            let (below, above) = (self.step(subject)?, self.step(object)?);
            let above = if predicate == INVERSE_OF { above.inverse() } else { above };
            relate(&mut self.properties, below.inverse(), above.inverse(), is_mutual);
            relate(&mut self.properties, below, above, is_mutual);
        } else if predicate == CHAIN {
            let chain = (self.step(subject)?, self.steps(object)?);
            self.chains.push(chain);
        }
        Some(())
    }

    fn step(&self, term: &Term) -> Option<DirectedProperty> {
        match term {
            Term::NamedNode(name) => Some(DirectedProperty { name: name.clone(), is_inverse: false }),
            Term::BlankNode(node) => match self.details.get(&(node, INVERSE_OF))? {
                Term::NamedNode(name) => Some(DirectedProperty { name: name.clone(), is_inverse: true }),
                _ => None,
            },
            _ => None,
        }
    }

    fn steps(&self, list: &Term) -> Option<Vec<DirectedProperty>> {
        let (mut steps, mut rest) = (Vec::new(), list);
        // A list with more cells than there are triples about blank nodes is circular.
        while let (Term::BlankNode(node), true) = (rest, steps.len() <= self.details.len()) {
            steps.push(self.step(self.details.get(&(node, rdf::FIRST))?)?);
            rest = self.details.get(&(node, rdf::REST))?;
        }
        (*rest == rdf::NIL.into() && !steps.is_empty()).then_some(steps)
    }

    fn queries(&self) -> BTreeSet<String> {
        let mut queries = BTreeSet::new();
        let mut add = |head: String, body: String| queries.insert(format!("CONSTRUCT {{ {head} }} WHERE {{ {body} }}"));
        for above in self.classes.keys() {
            for below in all_below(&self.classes, above).into_iter().filter(|below| *below != above) {
                add(format!("?s a {above}"), format!("?s a {below}"));
            }
        }
        let chained = self.chains.iter().map(|(property, _)| property);
        for above in self.properties.keys().filter(|step| !step.is_inverse).chain(chained) {
            let implying = all_below(&self.properties, above);
            for below in implying.iter().filter(|below| **below != above && !above.is_inverse) {
                add(above.triple(), below.triple());
            }
            for (property, steps) in &self.chains {
                let body = || format!("?s {} ?o", self.path(steps));
                if implying.contains(property) {
                    add(above.triple(), body());
                }
                if implying.contains(&property.inverse()) {
                    add(above.inverse().triple(), body());
                }
            }
        }
        queries
    }

    /// A chain in which any property that implies a step may take it.
    fn path(&self, steps: &[DirectedProperty]) -> String {
        let ways = |step| {
            all_below(&self.properties, step).into_iter().map(DirectedProperty::path).collect::<Vec<_>>().join("|")
        };
        steps.iter().map(|step| format!("({})", ways(step))).collect::<Vec<_>>().join("/")
    }
}

fn relate<T: Ord + Clone>(hierarchy: &mut Hierarchy<T>, below: T, above: T, is_mutual: bool) {
    if is_mutual {
        hierarchy.entry(below.clone()).or_default().insert(above.clone());
    }
    hierarchy.entry(above).or_default().insert(below);
}

/// The term itself, and all below it at any depth.
fn all_below<'a, T: Ord>(hierarchy: &'a Hierarchy<T>, top: &'a T) -> BTreeSet<&'a T> {
    let (mut found, mut open) = (BTreeSet::new(), vec![top]);
    while let Some(term) = open.pop() {
        if found.insert(term) {
            open.extend(hierarchy.get(term).into_iter().flatten());
        }
    }
    found
}
