//! An HDT file as a source.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::{Arc, Mutex};

use fedcore::algebra::quad_variables;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Description, Estimate, Lookup, Probe, Row, Source, SourceError,
    SourceErrorKind, Subquery, VariableStats, async_trait,
};
use hdt::triples::{Id, ObjectIter, PredicateIter, PredicateObjectIter, SubjectIter, TripleId};
use hdt::{Hdt, IdKind};
use oxrdf::{GraphNameRef, Term, Triple};
use tokio::task::coop::consume_budget;

use super::hdt_terms::{ids_of, term_of, usual_spelling};
use super::loader::unpacked;
use super::read_ahead::read_ahead;
use super::scan::{BATCH_ROWS, positions};
use super::{LoadError, MemorySource};
use crate::mutex::lock;
use crate::quad_position::OBJECT;

/// In a pattern of ids, this matches any term.
const ANY: Id = 0;

/// The matches that are sampled to estimate a fan-out.
const SAMPLES: usize = 16;

/// A count of this many triples took long enough to be kept. A file has few patterns that are so large.
const KEPT_COUNT: usize = 10_000;

/// A file in the binary format HDT, which is held in memory as it is packed. Counts are exact, and clones share
/// the data.
#[derive(Clone)]
pub struct HdtFile(Arc<HdtData>);

struct HdtData {
    hdt: Hdt,
    location: String,
    counts: Mutex<HashMap<TripleId, usize>>,
}

impl HdtFile {
    /// Loads a file, which may be packed once more. It blocks while it reads.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or is no HDT file of triples in the usual order.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let path = path.as_ref();
        let hdt = read(path).map_err(|error| error.in_file(path))?;
        Ok(Self(Arc::new(HdtData { hdt, location: path.display().to_string(), counts: Mutex::default() })))
    }
}

fn read(path: &Path) -> Result<Hdt, LoadError> {
    let bytes = BufReader::new(unpacked(File::open(path).map_err(LoadError::new)?)?);
    let damaged = |cause: &dyn fmt::Display| LoadError::new(format_args!("this is no whole HDT file: {cause}"));
    // The crate checks its sums, but panics on some files that are cut short.
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| Hdt::read(bytes)));
    outcome.map_err(|_| damaged(&"its parts do not fit together"))?.map_err(|error| {
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| (*cause).source());
        damaged(&causes.last().unwrap_or(&error))
    })
}

impl HdtData {
    /// The patterns of ids whose matches are those of a lookup. A literal may be stored in several spellings.
    fn patterns(&self, lookup: &Lookup) -> Vec<TripleId> {
        if lookup.graph() != Some(GraphNameRef::DefaultGraph) {
            return Vec::new();
        }
        let ids = |term: Option<&Term>, kind| term.map_or_else(|| vec![ANY], |term| ids_of(term, kind, &self.hdt.dict));
        let start = ids(lookup.subject(), IdKind::Subject).pop().zip(ids(lookup.predicate(), IdKind::Predicate).pop());
        let Some((subject, predicate)) = start else { return Vec::new() };
        ids(lookup.object(), IdKind::Object).into_iter().map(|object| [subject, predicate, object]).collect()
    }

    /// The crate's own choice among these iterators is not `Send`.
    fn matches(&self, pattern: TripleId) -> Box<dyn Iterator<Item = TripleId> + Send + '_> {
        let triples = &self.hdt.triples;
        match pattern {
            [ANY, ANY, ANY] => Box::new(SubjectIter::new(triples)),
            [ANY, ANY, object] => Box::new(ObjectIter::new(triples, object)),
            [ANY, predicate, ANY] => Box::new(PredicateIter::new(triples, predicate)),
            [ANY, predicate, object] => Box::new(
                PredicateObjectIter::new(triples, predicate, object).map(move |subject| [subject, predicate, object]),
            ),
            _ => Box::new(SubjectIter::with_pattern(triples, pattern)),
        }
    }

    fn count(&self, pattern: TripleId) -> usize {
        if let Some(count) = lock(&self.counts).get(&pattern) {
            return *count;
        }
        let count = if pattern == [ANY; 3] { self.hdt.triples.adjlist_z.len() } else { self.matches(pattern).count() };
        if count >= KEPT_COUNT {
            lock(&self.counts).insert(pattern, count);
        }
        count
    }

    /// The row of a triple, unless it fails a repeated variable or is the same triple as another.
    fn row(&self, ids: TripleId, lookup: &Lookup) -> Result<Option<Row>, SourceError> {
        let damaged = |cause: &dyn fmt::Display| {
            SourceError::new(SourceErrorKind::Malformed, format!("the HDT file is damaged: {cause}"))
        };
        let [subject, predicate, object] =
            [0, 1, 2].map(|at| self.hdt.dict.id_to_string(ids[at], IdKind::KINDS[at]).map_err(|error| damaged(&error)));
        let spelling = object?;
        let object = term_of(&spelling);
        if object.is_literal() && usual_spelling(&object).is_some_and(|usual| usual != spelling) {
            let mut spellings = ids_of(&object, IdKind::Object, &self.hdt.dict).into_iter();
            if spellings.find(|&id| self.matches([ids[0], ids[1], id]).next().is_some()) != Some(ids[OBJECT]) {
                return Ok(None);
            }
        }
        let triple =
            Triple::from_terms(term_of(&subject?), term_of(&predicate?), object).map_err(|error| damaged(&error))?;
        Ok(lookup.solution(triple.as_ref().in_graph(GraphNameRef::DefaultGraph)))
    }

    fn estimate(&self, probe: &Probe) -> Result<Estimate, SourceError> {
        let variables = quad_variables([&probe.pattern]);
        let lookup = Lookup::new(&probe.pattern, &variables);
        let patterns = self.patterns(&lookup);
        let matches = || patterns.iter().flat_map(|pattern| self.matches(*pattern));
        let count: usize = patterns.iter().map(|pattern| self.count(*pattern)).sum();
        let has_repeats = variables.iter().any(|variable| positions(&probe.pattern, variable).count() > 1);
        let mut estimate =
            Estimate::new(if has_repeats { Count::About(count as u64) } else { Count::Exact(count as u64) });
        if count <= probe.rows {
            let mut rows = Batch::new(variables.len());
            matches()
                .try_for_each(|ids| self.row(ids, &lookup).map(|row| row.into_iter().for_each(|row| rows.push(row))))?;
            estimate = Estimate::from_rows(rows);
        }
        let samples: Vec<TripleId> = matches().take(SAMPLES).collect();
        for variable in probe.distinct.iter().filter(|_| !samples.is_empty()) {
            // A value with n rows is n times as likely to be sampled, so the mean is the harmonic one.
            let fan_out = positions(&probe.pattern, variable).next().map(|position| {
                let narrowed = |sample: &TripleId| {
                    std::array::from_fn(|at| if at == position { sample[at] } else { patterns[0][at] })
                };
                let shares = samples.iter().map(|sample| 1.0 / self.count(narrowed(sample)).max(1) as f64);
                samples.len() as f64 / shares.sum::<f64>()
            });
            estimate = estimate.with_stats(VariableStats::new(variable.clone(), fan_out, None));
        }
        Ok(estimate)
    }
}

#[async_trait]
impl Source for HdtFile {
    fn capabilities(&self) -> Capabilities {
        MemorySource::default().capabilities()
    }

    fn description(&self) -> Description {
        Description::at(&self.0.location)
    }

    async fn estimate(&self, probes: &[Probe], _: &Context) -> Result<Vec<Estimate>, SourceError> {
        let (data, probes) = (Arc::clone(&self.0), probes.to_vec());
        let counting = tokio::task::spawn_blocking(move || probes.iter().map(|probe| data.estimate(probe)).collect());
        counting.await.map_err(|error| SourceError::new(SourceErrorKind::Other, error))?
    }

    fn evaluate(&self, subquery: Subquery, _: &Context) -> BatchStream {
        let data = Arc::clone(&self.0);
        read_ahead(Box::pin(async_stream::try_stream! {
            let width = subquery.variables.len();
            let mut batch = Batch::new(width);
            for lookup in Lookup::of(&subquery)? {
                for pattern in data.patterns(&lookup) {
                    for ids in data.matches(pattern) {
                        data.row(ids, &lookup)?.into_iter().for_each(|row| batch.push(row));
                        if batch.len() == BATCH_ROWS {
                            yield std::mem::replace(&mut batch, Batch::new(width));
                        }
                        consume_budget().await;
                    }
                }
                consume_budget().await;
            }
            yield batch;
        }))
    }
}

impl fmt::Debug for HdtFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HdtFile").field(&self.0.location).finish()
    }
}
