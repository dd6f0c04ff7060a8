//! Keys as VALUES blocks and filters, and the check of the rows that they bring.

use std::collections::HashSet;

use fedcore::algebra::{and, balanced, filter, or, same_term};
use fedcore::rdf12;
use indexmap::IndexSet;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, TermRef, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::GroundTerm;

use super::literals::{LiteralLookup, has_text, lookup};
use crate::endpoint::engine::ServerEngine;
use crate::endpoint::job::KeyForm;

pub(super) type ValuesBlock = Vec<Vec<Option<GroundTerm>>>;

/// The keys of one job, as a query can state them.
pub(super) struct WrittenKeys {
    pub(super) blocks: Vec<ValuesBlock>,
    /// The condition for the keys that no block can hold.
    pub(super) others: Option<Expression>,
}

impl WrittenKeys {
    pub(super) fn new(variables: &[Variable], keys: &[Vec<Term>], form: KeyForm, engine: &ServerEngine) -> Self {
        let spell = |key: &Vec<Term>| (form == KeyForm::Values).then(|| spellings_of_key(key, engine)).flatten();
        let spellings: Vec<_> = keys.iter().map(spell).collect();
        // A condition also finds the rows of keys that look alike. If those were listed too, their rows would come twice.
        let unlisted = keys.iter().zip(&spellings).filter(|(_, rows)| rows.is_none());
        let outlines: HashSet<_> = unlisted.map(|(key, _)| outline(key)).collect();
        let mut listed = Vec::new();
        let mut conditions = IndexSet::new();
        for (key, rows) in keys.iter().zip(spellings) {
            match rows.filter(|_| outlines.is_empty() || !outlines.contains(&outline(key))) {
                Some(rows) => listed.extend(rows),
                None => {
                    let each = variables.iter().zip(key).map(|(variable, term)| is_term(variable, term, form, engine));
                    conditions.extend(each.reduce(and));
                }
            }
        }
        let cells = |row: Vec<GroundTerm>| row.into_iter().map(Some).collect();
        let blocks =
            engine.dialect().values_blocks(listed).into_iter().map(|rows| rows.into_iter().map(cells).collect());
        Self { blocks: blocks.collect(), others: balanced(conditions.into_iter().collect(), or) }
    }
}

/// As much of a key as each [condition](is_term) for it tests.
fn outline(key: &[Term]) -> Vec<&str> {
    key.iter().map(fedcore::term_text).collect()
}

/// Whether a triple term, as it is written, finds just itself.
fn is_writable_triple(term: &Term, engine: &ServerEngine) -> bool {
    let is_exact = |atom| match atom {
        TermRef::NamedNode(iri) => is_valid(&iri.into_owned()),
        TermRef::Literal(literal) => lookup(&literal.into_owned(), engine) == LiteralLookup::Exact,
        _ => false,
    };
    rdf12::is_triple_term(term) && engine.reads_sparql_12 == Some(true) && rdf12::atoms(term).all(is_exact)
}

/// The rows of a VALUES block for one key. `None` if a term cannot be written there.
fn spellings_of_key(key: &[Term], engine: &ServerEngine) -> Option<Vec<Vec<GroundTerm>>> {
    let mut rows = vec![Vec::with_capacity(key.len())];
    for term in key {
        let only: GroundTerm = match term {
            Term::NamedNode(iri) if is_valid(iri) => iri.clone().into(),
            Term::BlankNode(node) => engine.blank_node_iri(node)?.into(),
            Term::Literal(literal) => match lookup(literal, engine) {
                LiteralLookup::Exact | LiteralLookup::ByValue => literal.clone().into(),
                LiteralLookup::ByText => return None,
                LiteralLookup::Spellings(spellings) => {
                    let extended = |row: &[GroundTerm], last: &Literal| [row, &[last.clone().into()]].concat();
                    rows = rows.iter().flat_map(|row| spellings.iter().map(|last| extended(row, last))).collect();
                    continue;
                }
            },
            _ if is_writable_triple(term, engine) => term.clone().try_into().ok()?,
            _ => return None,
        };
        rows.iter_mut().for_each(|row| row.push(only.clone()));
    }
    Some(rows)
}

/// The datatype that all terms of a column have.
pub(super) fn common_datatype(block: &ValuesBlock, column: usize) -> Option<NamedNodeRef<'_>> {
    let mut datatypes = block.iter().map(|row| match &row[column] {
        Some(GroundTerm::Literal(literal)) => Some(literal.datatype()),
        _ => None,
    });
    let first = datatypes.next()??;
    datatypes.all(|datatype| datatype == Some(first)).then_some(first)
}

/// Parsing an IRI takes longer than all else that is done with a key, so the usual form is told at a glance.
fn is_valid(iri: &NamedNode) -> bool {
    let text = iri.as_str();
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/._-".contains(&byte);
    let after_scheme = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://"));
    after_scheme.is_some_and(|rest| rest.bytes().all(is_plain)) || NamedNodeRef::new(text).is_ok()
}

/// A condition that holds where the variable has this term, and for few other terms.
pub(super) fn is_term(variable: &Variable, term: &Term, form: KeyForm, engine: &ServerEngine) -> Expression {
    let value = || Expression::from(variable.clone());
    let call = |function| Expression::FunctionCall(function, vec![value()]);
    let same = |constant: Expression| same_term(value(), constant);
    let may_write = form != KeyForm::Text;
    match term {
        Term::NamedNode(iri) if may_write && is_valid(iri) => same(iri.clone().into()),
        Term::NamedNode(iri) => and(call(Function::IsIri), has_text(value(), iri.as_str())),
        Term::Literal(literal) if may_write && lookup(literal, engine) == LiteralLookup::Exact => {
            same(literal.clone().into())
        }
        Term::Literal(literal) => engine.dialect().literal_scan(variable, literal).unwrap_or_else(|| {
            let kind = match (literal.language(), literal.datatype()) {
                (Some(_), _) | (None, xsd::STRING) => call(Function::IsLiteral),
                (None, datatype) => has_text(call(Function::Datatype), datatype.as_str()),
            };
            and(kind, has_text(value(), literal.value()))
        }),
        Term::BlankNode(node) if let Some(iri) = engine.blank_node_iri(node) => same(iri.into()),
        _ if rdf12::is_triple_term(term) => rdf12::is_no_atom(variable),
        _ => Literal::from(false).into(),
    }
}

/// The UNION of some patterns. Of none, it has no rows.
pub(in crate::endpoint) fn union(branches: impl IntoIterator<Item = GraphPattern>) -> GraphPattern {
    let nothing = || filter(GraphPattern::default(), Literal::from(false).into());
    branches.into_iter().reduce(fedcore::algebra::union).unwrap_or_else(nothing)
}

/// Tells the rows that have one of a job's keys from those that the server only takes for equal.
///
/// Without it, two jobs could both give the row that matches a key of each.
pub(in crate::endpoint) struct KeyCheck {
    columns: Vec<usize>,
    keys: HashSet<Vec<Term>>,
}

impl KeyCheck {
    /// `None` if the keys hold no literal and no triple term, so that nothing can be confused.
    pub(super) fn new(columns: Vec<usize>, keys: &[Vec<Term>]) -> Option<Self> {
        let may_be_confused = |term: &Term| term.is_literal() || rdf12::is_triple_term(term);
        keys.iter().flatten().any(may_be_confused).then(|| Self { columns, keys: keys.iter().cloned().collect() })
    }

    pub(in crate::endpoint) fn admits(&self, row: &[Option<Term>]) -> bool {
        let key: Vec<Term> = self.columns.iter().filter_map(|column| row[*column].clone()).collect();
        self.keys.contains(&key)
    }
}
