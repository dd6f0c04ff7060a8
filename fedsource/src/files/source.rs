//! A source that answers from an in-memory index.

use std::fmt;
use std::sync::Arc;

use fedcore::algebra::quad_variables;
use fedcore::{
    Batch, BatchStream, Capabilities, Context, Count, Estimate, Language, Lookup, Notice, Probe, Source, SourceError,
    Subquery, VariableStats, async_trait,
};
use oxrdf::Quad;
use spargebra::term::GraphNamePattern;
use tokio::task::coop::consume_budget;

use super::index::{IndexKey, QuadIndex, QuadIndexBuilder};
use super::read_ahead::read_ahead;
use super::scan::{positions, scan};

const BLOCK_SIZE: usize = 65_536;
/// The number of matches that are sampled to estimate a fan-out.
const SAMPLES: usize = 64;

/// This source holds quads in memory, indexed for every pattern. Clones share the data.
///
/// Counts are exact, and the same input gives rows in the same order.
///
/// ```
/// use fedcore::oxrdf::{GraphName, Literal, NamedNode, Quad};
/// use fedsource::MemorySource;
///
/// let (ann, age) = (NamedNode::new("urn:ann")?, NamedNode::new("urn:age")?);
/// let source = MemorySource::new([Quad::new(ann, age, Literal::from(30), GraphName::DefaultGraph)]);
/// assert_eq!(source.len(), 1);
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct MemorySource {
    index: Arc<QuadIndex>,
    location: Option<String>,
    /// What loading it has shown, which each query is told.
    notices: Arc<[Notice]>,
}

impl MemorySource {
    /// Indexes these quads. Duplicates are removed.
    pub fn new(quads: impl IntoIterator<Item = Quad>) -> Self {
        let mut index = QuadIndexBuilder::default();
        quads.into_iter().for_each(|quad| index.insert(quad));
        Self::loaded(index.build(), None, Vec::new())
    }

    pub(super) fn loaded(index: QuadIndex, location: Option<String>, notices: Vec<Notice>) -> Self {
        Self { index: Arc::new(index), location, notices: notices.into() }
    }

    fn report_notices(&self, context: &Context) {
        self.notices.iter().for_each(|notice| context.notify(notice.clone()));
    }

    /// Names the file that the quads are from, for reports and messages.
    #[must_use]
    pub fn with_location(self, location: impl Into<String>) -> Self {
        Self { location: Some(location.into()), ..self }
    }

    /// Returns the number of quads.
    pub fn len(&self) -> usize {
        self.index.len()
    }

    /// Returns whether the source has no quads.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Iterates over all quads.
    pub fn quads(&self) -> impl Iterator<Item = oxrdf::QuadRef<'_>> {
        self.index.quads()
    }

    async fn answer(&self, probe: &Probe) -> Estimate {
        let index = &self.index;
        let variables = quad_variables([&probe.pattern]);
        let lookup = Lookup::new(&probe.pattern, &variables);
        let Some(key) = index.key(&lookup) else { return Estimate::from_rows(Batch::new(variables.len())) };
        let matches = index.find(key);
        let solution = |offset| lookup.solution(index.quad(index.encoded_quad(&matches, offset))?);
        let mut count = matches.range.len();
        if variables.iter().any(|variable| positions(&probe.pattern, variable).count() > 1) {
            for offset in matches.range.clone() {
                count -= usize::from(solution(offset).is_none());
                consume_budget().await;
            }
        }
        let mut estimate = Estimate::new(Count::Exact(count as u64));
        if count <= probe.rows {
            let mut rows = Batch::new(variables.len());
            matches.range.clone().filter_map(solution).take(count).for_each(|row| rows.push(row));
            estimate = Estimate::from_rows(rows);
        }
        probe.distinct.iter().fold(estimate, |estimate, variable| {
            let fan_out = positions(&probe.pattern, variable).next().and_then(|position| self.fan_out(key, position));
            estimate.with_stats(VariableStats::new(variable.clone(), fan_out, None))
        })
    }

    /// Estimates the mean number of rows for each distinct value at a position. A value with n rows is n
    /// times as likely to be sampled, so the estimate is the harmonic mean of the samples.
    fn fan_out(&self, key: IndexKey, position: usize) -> Option<f64> {
        let matches = self.index.find(key);
        let total = matches.range.len();
        let samples = matches.range.len().min(SAMPLES);
        let share = |sample: usize| {
            let mut narrowed = key;
            narrowed[position] =
                Some(self.index.encoded_quad(&matches, matches.range.start + sample * total / samples)[position]);
            1.0 / self.index.find(narrowed).range.len() as f64
        };
        (samples > 0).then(|| samples as f64 / (0..samples).map(share).sum::<f64>())
    }
}

#[async_trait]
impl Source for MemorySource {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePatternValues)
            .with_page_size(None)
            .with_block_size(BLOCK_SIZE)
            .with_stable_blank_nodes(true)
            .with_local(true)
    }

    fn description(&self) -> fedcore::Description {
        self.location.clone().map(fedcore::Description::at).unwrap_or_default()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        self.report_notices(context);
        let asks_default_graph = |probe: &Probe| probe.pattern.graph_name == GraphNamePattern::DefaultGraph;
        match &self.location {
            // An empty file is valid RDF, but more often the remains of a failed export.
            Some(path) if self.is_empty() => context.notify(Notice::Warning(format!("{path} holds no triple"))),
            Some(path) if !self.index.has_default_graph() && probes.iter().all(asks_default_graph) => {
                let advice = "ask for them with GRAPH, or list them as its default-graphs";
                context.notify(Notice::Warning(format!("{path} has only named graphs; {advice}")));
            }
            _ => {}
        }
        let mut estimates = Vec::with_capacity(probes.len());
        for probe in probes {
            estimates.push(self.answer(probe).await);
        }
        Ok(estimates)
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.report_notices(context);
        read_ahead(scan(Arc::clone(&self.index), subquery))
    }
}

impl fmt::Debug for MemorySource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemorySource").field("location", &self.location).field("quads", &self.len()).finish()
    }
}
