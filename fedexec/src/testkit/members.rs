//! Sources that drive the engine down all its paths, although their data is small.

use std::collections::HashMap;
use std::sync::Mutex;

use fastrand::Rng;
use fedcore::algebra::{all_expressions, subpatterns};
use fedcore::sparql::{parse_query, write_query};
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Estimate, IriPrefixes, Language, Probe, RequestRecord, Source,
    SourceError, SourceErrorKind, Subquery, TaggedBatchStream, VariableStats, async_trait,
};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{BlankNode, Dataset, Quad};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};

/// An endpoint without a network. It gets each subquery as text, answers it with `spareval`, and
/// numbers its blank nodes anew in each call. A call counts as one request.
#[derive(Debug)]
pub struct TextEndpoint {
    data: Dataset,
}

impl TextEndpoint {
    /// An endpoint with this data.
    pub fn new(quads: impl IntoIterator<Item = Quad>) -> Self {
        Self { data: quads.into_iter().collect() }
    }

    fn answer(&self, subquery: &Subquery, labels: &mut HashMap<BlankNode, usize>) -> Result<Batch, SourceError> {
        let failure = |error: &dyn std::fmt::Display| SourceError::new(SourceErrorKind::Other, error);
        let pattern =
            GraphPattern::Project { inner: Box::new(subquery.bound_pattern()), variables: subquery.variables.clone() };
        let text = write_query(&Query::Select { dataset: None, pattern, base_iri: None });
        let query = parse_query(&text).map_err(|error| failure(&format!("{error} in {text}")))?;
        // The optimiser is not sound for every operator, but a long join takes too long without it.
        let evaluator = if is_long_join(&subquery.pattern) {
            QueryEvaluator::new()
        } else {
            QueryEvaluator::new().without_optimizations()
        };
        let mut batch = Batch::new(subquery.variables.len());
        if let QueryResults::Solutions(solutions) =
            evaluator.prepare(&query).execute(&self.data).map_err(|e| failure(&e))?
        {
            for solution in solutions.take(subquery.limit.unwrap_or(usize::MAX)) {
                let solution = solution.map_err(|error| failure(&error))?;
                batch.push(subquery.variables.iter().map(|variable| solution.get(variable).cloned()));
            }
        }
        for term in batch.cells_mut().iter_mut().flatten() {
            fedcore::rdf12::change_blank_nodes(term, |node| {
                let next = labels.len();
                *node = BlankNode::new_unchecked(format!("x{}", labels.entry(node.clone()).or_insert(next)));
            });
        }
        Ok(batch)
    }
}

/// Whether it only joins and filters triple patterns and paths, and at least four of them.
fn is_long_join(pattern: &GraphPattern) -> bool {
    let lengths = subpatterns(pattern).map(|part| match part {
        GraphPattern::Bgp { patterns } => Some(patterns.len()),
        GraphPattern::Path { path: PropertyPathExpression::OneOrMore(_), .. } => Some(1),
        GraphPattern::Join { .. } | GraphPattern::Filter { .. } => Some(0),
        _ => None,
    });
    let has_exists = all_expressions(pattern).any(|part| matches!(part, Expression::Exists(_)));
    !has_exists && lengths.sum::<Option<usize>>().is_some_and(|length| length >= 4)
}

#[async_trait]
impl Source for TextEndpoint {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::Sparql)
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        context.record(&RequestRecord::new("POST", "probe"));
        let estimate = |probe: &Probe| {
            let subquery = Subquery::from_quads(std::slice::from_ref(&probe.pattern));
            let rows = self.answer(&subquery, &mut HashMap::new())?;
            let mut estimate = Estimate::new(Count::Exact(rows.len() as u64));
            for (column, variable) in
                subquery.variables.iter().enumerate().filter(|(_, v)| probe.iri_prefixes.contains(v))
            {
                let iri_prefixes = IriPrefixes::of(rows.rows().filter_map(|row| row[column].as_ref()));
                estimate.variable_stats.push(VariableStats::new(variable.clone(), None, Some(iri_prefixes)));
            }
            estimate.rows = Some(rows).filter(|rows| rows.len() <= probe.rows);
            Ok(estimate)
        };
        probes.iter().map(estimate).collect()
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        context.record(&RequestRecord::new("POST", "query"));
        let mut labels = HashMap::new();
        let answers = subqueries.iter().enumerate().map(|(index, one)| Ok((index, self.answer(one, &mut labels)?)));
        stream::iter(answers.collect::<Vec<_>>()).boxed()
    }
}

/// A source that misleads the planner as far as the contract allows: it withholds the probe's
/// rows, guesses its counts wildly, and claims to be remote and to take small blocks.
#[derive(Debug)]
pub struct Skewed<S> {
    inner: S,
    block_size: usize,
    rng: Mutex<Rng>,
}

impl<S> Skewed<S> {
    /// Wraps a source.
    pub fn new(inner: S, rng: &mut Rng) -> Self {
        Self { inner, block_size: [1, 3, 50, 50][rng.usize(..4)], rng: Mutex::new(rng.fork()) }
    }
}

#[async_trait]
impl<S: Source> Source for Skewed<S> {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities().with_block_size(self.block_size).with_local(false)
    }

    fn description(&self) -> fedcore::Description {
        self.inner.description()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let mut estimates = self.inner.estimate(probes, context).await?;
        let mut rng = self.rng.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        for estimate in &mut estimates {
            if rng.u8(..20) < if estimate.is_empty() { 1 } else { 17 } {
                estimate.rows = None;
                estimate.count =
                    [Count::Unknown, Count::About(3), Count::About(90_000), Count::AtLeast(1)][rng.usize(..4)];
            }
        }
        Ok(estimates)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.inner.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.inner.evaluate_together(subqueries, context)
    }
}
