//! Answers as bags of rows, equal up to the labels of blank nodes.

use std::collections::HashMap;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use fedcore::rdf12::atoms;
use futures::TryStreamExt;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNodeRef, Dataset, Literal, Term, TermRef, Triple};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

use crate::{Answer, Engine, QuerySolution};

/// The rows of a SELECT, the triples of a CONSTRUCT, or the one row of an ASK.
#[derive(Debug, Clone, Default)]
pub struct AnswerRows(Vec<Vec<(String, Term)>>);

impl AnswerRows {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether both have the same rows as often, with blank nodes in the same roles.
    pub fn is_same_as(&self, other: &Self) -> bool {
        self.fingerprints() == other.fingerprints()
    }

    /// Whether these are the expected rows of a generated query, and in its order if it ends in one.
    pub fn answers(&self, query: &str, expected: &Self) -> bool {
        let is_ordered = query.rsplit('}').next().is_some_and(|modifiers| modifiers.contains("ORDER BY"));
        if is_ordered { self.0 == expected.0 } else { self.is_same_as(expected) }
    }

    pub(super) fn map_terms(mut self, map: impl Fn(&Term) -> Term) -> Self {
        self.0.iter_mut().flatten().for_each(|(_, term)| *term = map(term));
        self
    }

    /// One hash for each row. A blank node stands in it as the rows that it occurs in.
    fn fingerprints<'a>(&'a self) -> Vec<u64> {
        let mut colours = HashMap::<BlankNodeRef<'a>, u64>::new();
        let mut rows = Vec::new();
        for _ in 0..4 {
            let atom = |atom| match atom {
                TermRef::BlankNode(node) => hash(colours.get(&node)),
                other => hash(other),
            };
            let cell = |(name, term): &'a (String, Term)| hash((name, atoms(term).map(atom).collect::<Vec<_>>()));
            rows = self.0.iter().map(|row| hash(row.iter().map(cell).collect::<Vec<_>>())).collect();
            colours.clear();
            for (row, fingerprint) in self.0.iter().zip(&rows) {
                for (name, term) in row {
                    for (position, atom) in atoms(term).enumerate() {
                        if let TermRef::BlankNode(node) = atom {
                            let colour = colours.entry(node).or_default();
                            *colour = colour.wrapping_add(hash((name, position, fingerprint)));
                        }
                    }
                }
            }
        }
        rows.sort_unstable();
        rows
    }

    fn of_solutions(solutions: Vec<QuerySolution>) -> Self {
        let row = |solution: &QuerySolution| {
            let mut row: Vec<_> = solution.iter().map(|(name, term)| (name.to_string(), shortened(term))).collect();
            row.sort_by(|a, b| a.0.cmp(&b.0));
            row
        };
        Self(solutions.iter().map(row).collect())
    }

    fn of_triples(triples: impl IntoIterator<Item = Triple>) -> Self {
        let row =
            |t: Triple| vec![("s".into(), t.subject.into()), ("p".into(), t.predicate.into()), ("o".into(), t.object)];
        Self(triples.into_iter().map(row).collect())
    }

    fn of_boolean(value: bool) -> Self {
        Self(vec![vec![("ask".into(), Literal::from(value).into())]])
    }
}

impl fmt::Display for AnswerRows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line =
            |row: &Vec<(String, Term)>| row.iter().map(|(name, term)| format!(" {name}={term}")).collect::<String>();
        let mut lines: Vec<String> = self.0.iter().map(line).collect();
        lines.sort();
        lines.truncate(30);
        write!(f, "{} rows\n{}", self.len(), lines.join("\n").replace(super::data::NAMESPACE, ""))
    }
}

/// The standard leaves the precision of a quotient open, so only the first places of a decimal count.
fn shortened(term: &Term) -> Term {
    const PLACES: usize = 15;
    let Term::Literal(number) = term else { return term.clone() };
    let first_places = number.value().find('.').and_then(|point| number.value().get(..=point + PLACES));
    match first_places.filter(|_| number.datatype() == xsd::DECIMAL) {
        Some(text) => Literal::new_typed_literal(text, xsd::DECIMAL).into(),
        None => term.clone(),
    }
}

fn hash(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

/// What `spareval` answers over the merged data, with none of its rewrites.
///
/// # Errors
///
/// If it refuses the query.
pub fn ask_oracle(data: &Dataset, query: &str) -> Result<AnswerRows, String> {
    ask_evaluator(&QueryEvaluator::new().without_optimizations(), data, query)
}

/// What an evaluator answers over some data.
///
/// # Errors
///
/// If it refuses the query.
pub fn ask_evaluator(evaluator: &QueryEvaluator, data: &Dataset, query: &str) -> Result<AnswerRows, String> {
    let refusal = |error: &dyn fmt::Display| format!("{query}\nis refused by the oracle: {error}");
    let parsed = SparqlParser::new().parse_query(query).map_err(|error| refusal(&error))?;
    let rows = evaluator.prepare(&parsed).execute(data).and_then(|results| match results {
        QueryResults::Solutions(solutions) => solutions.collect::<Result<_, _>>().map(AnswerRows::of_solutions),
        QueryResults::Boolean(value) => Ok(AnswerRows::of_boolean(value)),
        QueryResults::Graph(triples) => {
            triples.collect::<Result<std::collections::HashSet<_>, _>>().map(AnswerRows::of_triples)
        }
    });
    rows.map_err(|error| refusal(&error))
}

/// What an engine answers.
///
/// # Errors
///
/// The engine's.
pub async fn ask_engine(engine: &Engine, query: &str) -> Result<AnswerRows, crate::Error> {
    Ok(match engine.query(query).await? {
        Answer::Solutions(solutions) => AnswerRows::of_solutions(solutions.try_collect().await?),
        Answer::Boolean(verdict) => AnswerRows::of_boolean(verdict.value),
        Answer::Triples(triples) => AnswerRows::of_triples(triples.try_collect::<Vec<_>>().await?),
    })
}
