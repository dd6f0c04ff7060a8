//! An answer as a bag of rows, with the time of each.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Instant;

use fedcore::oxrdf::vocab::xsd;
use fedcore::oxrdf::{Literal, Term};
use fedcore::spargebra::Query;
use fedcore::spargebra::algebra::GraphPattern;
use fedexec::{Answer, Engine, Error, QueryRequest};
use futures::TryStreamExt;

/// The rows that have come so far, as digests.
#[derive(Default)]
pub(crate) struct TimedAnswer {
    pub(crate) rows: Vec<u64>,
    /// The seconds from the query's start to each row.
    pub(crate) times: Vec<f64>,
    pub(crate) seconds: f64,
}

impl TimedAnswer {
    /// Runs a query. The rows before a failure are kept.
    pub(crate) async fn read(&mut self, engine: &Engine, request: QueryRequest) -> Result<(), Error> {
        let start = Instant::now();
        let mut add = |cells: &mut dyn Iterator<Item = (&str, &Term)>| {
            self.times.push(start.elapsed().as_secs_f64());
            // Engines may order the columns of `SELECT *` as they like.
            self.rows.push(cells.map(digest).fold(0, u64::wrapping_add));
        };
        let reading = async {
            match engine.query(request).await? {
                Answer::Boolean(verdict) => add(&mut [("", &Literal::from(verdict.value).into())].into_iter()),
                Answer::Solutions(mut rows) => {
                    while let Some(row) = rows.try_next().await? {
                        add(&mut row.iter().map(|(variable, term)| (variable.as_str(), term)));
                    }
                }
                Answer::Triples(mut triples) => {
                    while let Some(triple) = triples.try_next().await? {
                        let terms: [Term; 3] = [triple.subject.into(), triple.predicate.into(), triple.object];
                        add(&mut ["s", "p", "o"].into_iter().zip(&terms));
                    }
                }
            }
            Ok(())
        };
        let outcome = reading.await;
        self.seconds = start.elapsed().as_secs_f64();
        outcome
    }

    /// The number of its rows that are among `allowed`, each at most as often as it is there.
    pub(crate) fn rows_among(&self, allowed: &[u64]) -> usize {
        let mut left = HashMap::<u64, usize>::new();
        allowed.iter().for_each(|row| *left.entry(*row).or_default() += 1);
        let take = |row: &&u64| left.get_mut(row).filter(|count| **count > 0).map(|count| *count -= 1).is_some();
        self.rows.iter().filter(take).count()
    }
}

/// Labels of blank nodes mean nothing outside one answer, and engines round computed numbers differently.
fn digest((column, term): (&str, &Term)) -> u64 {
    let mut hasher = DefaultHasher::new();
    column.hash(&mut hasher);
    match term {
        Term::BlankNode(_) => {}
        Term::Literal(literal)
            if [xsd::DECIMAL, xsd::DOUBLE, xsd::FLOAT].contains(&literal.datatype())
                && let Ok(number) = literal.value().parse::<f64>() =>
        {
            format!("{number:.11e}").hash(&mut hasher);
        }
        other => other.hash(&mut hasher),
    }
    hasher.finish()
}

/// The query without its LIMIT and OFFSET, if it has no order and any of those rows may therefore be chosen.
pub(crate) fn without_free_choice(mut query: Query) -> Option<Query> {
    let pattern = fedcore::algebra::query_pattern_mut(&mut query);
    let GraphPattern::Slice { inner, .. } = std::mem::take(pattern) else { return None };
    *pattern = *inner;
    let is_ordered = fedcore::algebra::subpatterns(pattern).any(|part| matches!(part, GraphPattern::OrderBy { .. }));
    (!is_ordered).then_some(query)
}
