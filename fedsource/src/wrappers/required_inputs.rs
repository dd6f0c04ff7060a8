//! A source that answers a triple pattern only when certain positions have values.

use std::sync::Arc;

use fedcore::algebra::conjunction;
use fedcore::sparql::write_pattern;
use fedcore::{
    BatchStream, Capabilities, Context, Credentials, Description, Estimate, InputPosition, IriPrefixes, Language,
    Lookup, Probe, Source, SourceError, SourceErrorKind, Subquery, TaggedBatchStream, async_trait,
};
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{NamedNode, Variable};

/// Declares that a source answers only when certain positions are bound, as a text index or an API
/// behind SPARQL does. The plan binds those positions first, and sends their values as keys.
///
/// The source gets one triple pattern at a time. A query that gives an input no value fails, since
/// such a source would answer with no rows.
///
/// ```
/// use fedcore::InputPosition;
/// use fedsource::{MemorySource, RequiredInputs};
///
/// let matches = oxrdf::NamedNode::new("http://example.org/matches")?;
/// let index = RequiredInputs::new(MemorySource::new([])).for_predicate(matches, InputPosition::Object);
/// # Ok::<_, oxrdf::IriParseError>(())
/// ```
#[derive(Debug, Clone)]
pub struct RequiredInputs<S> {
    source: S,
    /// An input without a predicate is required of all patterns.
    inputs: Vec<(Option<NamedNode>, InputPosition)>,
    predicates: Option<Vec<NamedNode>>,
    terms: Vec<(InputPosition, IriPrefixes)>,
}

impl<S: Source> RequiredInputs<S> {
    /// Wraps a source, which so far requires nothing.
    pub fn new(source: S) -> Self {
        Self { source, inputs: Vec::new(), predicates: None, terms: Vec::new() }
    }

    /// Requires a position of every pattern.
    #[must_use]
    pub fn for_all(mut self, position: InputPosition) -> Self {
        self.inputs.push((None, position));
        self
    }

    /// Requires a position of the patterns that may have this predicate.
    #[must_use]
    pub fn for_predicate(mut self, predicate: NamedNode, position: InputPosition) -> Self {
        self.inputs.push((Some(predicate), position));
        self
    }

    /// States all predicates that the source has. A pattern with another one needs no input.
    #[must_use]
    pub fn with_predicates(self, predicates: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { predicates: Some(predicates.into_iter().collect()), ..self }
    }

    /// States all subjects or objects that the source may have. A lookup of another one needs no input.
    #[must_use]
    pub fn with_terms(mut self, position: InputPosition, terms: IriPrefixes) -> Self {
        self.terms.push((position, terms));
        self
    }

    /// Whether the subquery asks only for terms that the source cannot have.
    fn has_no_match(&self, subquery: &Subquery) -> bool {
        let description = self.description();
        Lookup::of(subquery).is_ok_and(|lookups| !lookups.iter().any(|lookup| description.may_answer(lookup)))
    }

    fn check(&self, subquery: &Subquery) -> Result<(), SourceError> {
        let is_bound = |variable: &Variable| subquery.bindings.iter().any(|keys| keys.variables.contains(variable));
        for quad in subquery.quads().into_iter().flatten() {
            if let Some(variable) =
                self.description().required_inputs(&quad).into_iter().find(|variable| !is_bound(variable))
            {
                let pattern = write_pattern(&conjunction(&[quad]));
                let message = format!(
                    "it answers {pattern} only for given values of {variable}, and the query gives none; if it cannot match that, state its predicates, subjects or objects"
                );
                return Err(SourceError::new(SourceErrorKind::Unsupported, message));
            }
        }
        Ok(())
    }
}

#[async_trait]
impl<S: Source> Source for RequiredInputs<S> {
    fn capabilities(&self) -> Capabilities {
        let mut capabilities = self.source.capabilities();
        if capabilities.language.contains(Language::Bgp) {
            capabilities.language = Language::TriplePatternValues;
        }
        capabilities
    }

    fn description(&self) -> Description {
        let add = |own: Description, (predicate, position): &(_, _)| {
            own.with_required_input(Option::clone(predicate), *position)
        };
        let own = self.predicates.iter().cloned().fold(self.source.description(), Description::with_predicates);
        let own = self.terms.iter().fold(own, |own, (position, terms)| own.with_terms(*position, terms.clone()));
        self.inputs.iter().fold(own, add)
    }

    fn for_caller(&self, credentials: Arc<dyn Credentials>) -> Option<Arc<dyn Source>> {
        let (inputs, predicates, terms) = (self.inputs.clone(), self.predicates.clone(), self.terms.clone());
        Some(Arc::new(RequiredInputs { source: self.source.for_caller(credentials)?, inputs, predicates, terms }))
    }

    /// A pattern that lacks an input is not probed, since its count would be zero.
    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let is_answerable = |probe: &Probe| self.description().required_inputs(&probe.pattern).is_empty();
        let mut answerable: Vec<Probe> = probes.iter().filter(|probe| is_answerable(probe)).cloned().collect();
        // A hop that lacks an input would find nothing, and seem to prove that there is nothing.
        answerable.iter_mut().for_each(|probe| probe.walks.clear());
        let mut estimates = self.source.estimate(&answerable, context).await?.into_iter();
        Ok(probes
            .iter()
            .map(|probe| is_answerable(probe).then(|| estimates.next()).flatten().unwrap_or_default())
            .collect())
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        match self.check(&subquery) {
            Err(_) if self.has_no_match(&subquery) => stream::empty().boxed(),
            Ok(()) => self.source.evaluate(subquery, context),
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        match subqueries.iter().try_for_each(|subquery| self.check(subquery)) {
            Ok(()) => self.source.evaluate_together(subqueries, context),
            Err(_) if !subqueries.iter().any(|subquery| subquery.needs_blank_identity) => {
                let each = subqueries.into_iter().enumerate();
                stream::select_all(
                    each.map(|(index, one)| self.evaluate(one, context).map_ok(move |batch| (index, batch))),
                )
                .boxed()
            }
            Err(error) => stream::iter([Err(error)]).boxed(),
        }
    }
}
