//! A source seen through mapping rules.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Language, Probe, ServerInfo, Source, SourceError, Subquery,
    TaggedBatchStream, View,
};
use fedplan::mapping::Mapping;
use futures::{StreamExt, stream};

use super::estimate::RuleEstimator;
use super::inner_engine::engine_over;
use super::probe_once::{Freshness, ProbeOnceSource};
use crate::engine::Engine;

/// The engine inside splits keys into the blocks that the source takes, and chooses for each
/// pattern of a rule between sending them and fetching the pattern.
const BLOCK_SIZE: usize = 10_000;

/// The triples that a [`Mapping`] constructs from a source's data. Nothing is copied: each
/// subquery is rewritten, and planned for the source's own interface.
///
/// ```
/// use fedexec::fedcore::sparql::QueryParser;
/// use fedexec::fedplan::mapping::{Mapping, Rule};
/// use fedexec::fedsource::MemorySource;
/// use fedexec::{Engine, Mapped};
///
/// let text = "CONSTRUCT { ?paper <urn:author> ?who } WHERE { ?who <urn:wrote> ?paper }";
/// let mapping = Mapping::new(Rule::parse(text, "library rules", &QueryParser::new())?);
/// let engine = Engine::builder().member("library", Mapped::new(MemorySource::default(), mapping)).build()?;
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Mapped {
    own: ProbeOnceSource,
    mapping: Arc<Mapping>,
    /// Whether this copy is the member of the inner engine, which splits a subquery that cannot be
    /// rewritten whole into conjunctions that can.
    is_split: bool,
}

impl Mapped {
    /// Puts a mapping in front of a source.
    pub fn new(source: impl Source, mapping: Mapping) -> Self {
        Self { own: ProbeOnceSource::new(Arc::new(source)), mapping: Arc::new(mapping), is_split: false }
    }

    /// Its mapping.
    pub fn mapping(&self) -> &Mapping {
        &self.mapping
    }

    /// The engine that answers some subqueries, and what it is asked.
    fn route(&self, subqueries: Vec<Subquery>, context: &Context) -> Result<(Engine, Vec<Subquery>), SourceError> {
        match subqueries.iter().map(|subquery| self.mapping.rewrite(subquery)).collect() {
            Some(rewritten) => Ok((engine_over(self.own.clone(), context)?, rewritten)),
            // Paths and EXISTS come back as conjunctions, which all have a rewrite.
            None => Ok((engine_over(Self { is_split: true, ..self.clone() }, context)?, subqueries)),
        }
    }
}

#[async_trait]
impl Source for Mapped {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = self.own.capabilities().with_block_size(BLOCK_SIZE);
        // The inner engine relabels blank nodes, so a source with stable labels must not go through it.
        if capabilities.language == Language::Sparql && (self.is_split || capabilities.stable_blank_nodes) {
            capabilities.language = Language::Bgp;
        }
        capabilities
    }

    fn server_info(&self) -> Option<ServerInfo> {
        self.own.server_info()
    }

    fn expect_server(&self, info: &ServerInfo) {
        self.own.expect_server(info);
    }

    /// Not the bare URL, which SERVICE and the origins of replicas use for the source's own data.
    fn location(&self) -> Option<String> {
        self.own.location().map(|location| format!("{location}, mapped"))
    }

    fn view(&self) -> Option<&dyn View> {
        Some(&*self.mapping)
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let freshness = if self.is_split { Freshness::Any } else { Freshness::ThisRun };
        RuleEstimator { mapping: &self.mapping, own: &self.own }.estimates(probes, freshness, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        match self.route(vec![subquery], context) {
            Ok((engine, mut subqueries)) => engine.evaluate(subqueries.swap_remove(0), context),
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        match self.route(subqueries, context) {
            Ok((engine, subqueries)) => engine.evaluate_together(subqueries, context),
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }
}

impl fmt::Debug for Mapped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (location, rules) = (self.own.location(), self.mapping.rules().len());
        f.debug_struct("Mapped").field("location", &location).field("rules", &rules).finish()
    }
}
