//! A source seen through mapping rules.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, Language, Member, Probe, Source,
    SourceError, SourceErrorKind, Subquery, TaggedBatchStream,
};
use fedplan::mapping::Mapping;
use fedsource::ProbeSelector;
use futures::{StreamExt, stream};

use super::estimate::RuleEstimator;
use crate::engine::{Engine, EngineBuilder};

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
    /// It has no name, so that errors name only the mapped member.
    own: Member,
    mapping: Arc<Mapping>,
    /// The inner engines plan with the sizes that the outer probe has found.
    sizes: Arc<ProbeSelector>,
    /// A copy that takes only conjunctions, into which an inner engine splits what cannot be rewritten whole.
    /// That copy has none itself.
    split: Option<Member>,
}

impl Mapped {
    /// Puts a mapping in front of a source.
    pub fn new(source: impl Source, mapping: Mapping) -> Self {
        Self::with_shared(source, Arc::new(mapping))
    }

    fn with_shared(source: impl Source, mapping: Arc<Mapping>) -> Self {
        let sizes = Arc::new(ProbeSelector::default().with_all_sizes());
        let split = Self { own: Member::new("", source), mapping, sizes, split: None };
        Self { split: Some(Member::new("", split.clone())), ..split }
    }

    /// Its mapping.
    pub fn mapping(&self) -> &Mapping {
        &self.mapping
    }

    /// The engine that answers some subqueries, and what it is asked.
    fn route(&self, subqueries: Vec<Subquery>, context: &Context) -> Result<(Engine, Vec<Subquery>), SourceError> {
        let rewritten = subqueries.iter().map(|subquery| self.mapping.rewrite(subquery)).collect();
        let (member, subqueries) = match (rewritten, &self.split) {
            (Some(rewritten), _) => (&self.own, rewritten),
            (None, Some(split)) => (split, subqueries),
            (None, None) => return Err(SourceError::new(SourceErrorKind::Unsupported, "the rules cannot answer this")),
        };
        Ok((EngineBuilder::nested(member, self.sizes.clone(), context)?, subqueries))
    }
}

#[async_trait]
impl Source for Mapped {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = self.own.capabilities().with_block_size(BLOCK_SIZE);
        // It is worth more that a remote endpoint gets filters than that its blank nodes can be keys.
        capabilities.stable_blank_nodes &= capabilities.local || capabilities.language != Language::Sparql;
        // The inner engine relabels blank nodes, so a source with stable labels must not go through it.
        if capabilities.language == Language::Sparql && (self.split.is_none() || capabilities.stable_blank_nodes) {
            capabilities.language = Language::Bgp;
        }
        capabilities
    }

    fn description(&self) -> Description {
        let own = self.own.description();
        let mut description = Description::default();
        // SERVICE and the origins of replicas use the bare URL for the source's own data.
        description.location = own.location.as_ref().map(|location| format!("{location}, mapped"));
        description.server.clone_from(&own.server);
        description.is_confidential = own.is_confidential;
        description.view = Some(self.mapping.clone());
        description.with_expectation(move |info| own.expect_server(info))
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        Some(Arc::new(Self::with_shared(self.own.source().for_caller(credentials)?, Arc::clone(&self.mapping))))
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let estimator = RuleEstimator { mapping: &self.mapping, own: &self.own, sizes: &self.sizes };
        let estimates = estimator.estimates(probes, context).await?;
        if let Some(split) = &self.split {
            probes.iter().zip(&estimates).for_each(|(probe, estimate)| self.sizes.remember(split, probe, estimate));
        }
        Ok(estimates)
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
        let (location, rules) = (self.own.description().location, self.mapping.rules().len());
        f.debug_struct("Mapped").field("location", &location).field("rules", &rules).finish()
    }
}
