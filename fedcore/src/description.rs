//! All that a source says about itself, as one value.

use std::fmt;
use std::sync::Arc;

use oxrdf::{NamedNode, NamedNodeRef, Variable};
use spargebra::term::{NamedNodePattern, QuadPattern, TermPattern};

use crate::extension::ExtensionKind;
use crate::language::ServerInfo;
use crate::subquery::Subquery;
use crate::view::View;
use crate::{IriPrefixes, Lookup};

type Acceptance = dyn Fn(&Subquery) -> bool + Send + Sync;
type Extensions = dyn Fn(NamedNodeRef<'_>) -> Option<ExtensionKind> + Send + Sync;
type Expectation = dyn Fn(&ServerInfo) + Send + Sync;

/// A position of a triple that a source needs as its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputPosition {
    /// The subject.
    Subject,
    /// The object.
    Object,
}

/// What a [`Source`](crate::Source) is, beside its data. A wrapper hands it on whole, so it cannot forget a part.
///
/// ```
/// use fedcore::oxrdf::NamedNode;
/// use fedcore::{Description, InputPosition};
///
/// let weather = Description::at("https://weather.example/api")
///     .with_predicates([NamedNode::new("urn:temperature")?])
///     .with_required_input(None, InputPosition::Subject);
/// assert_eq!(weather.location.as_deref(), Some("https://weather.example/api"));
/// # Ok::<_, Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Description {
    /// Its URL without credentials, or its path.
    pub location: Option<String>,
    /// The IRI under which another engine's SERVICE clause reaches exactly this data.
    pub service_iri: Option<NamedNode>,
    /// What it has found out about its server. Summaries store this.
    pub server: Option<ServerInfo>,
    /// Its mapping rules, if it answers through a mapping.
    pub view: Option<Arc<dyn View>>,
    /// Whether its data lies behind a login. A [member](crate::Member::with_confidential) may overrule this.
    pub is_confidential: bool,
    predicates: Option<Arc<[NamedNode]>>,
    terms: Vec<(InputPosition, IriPrefixes)>,
    inputs: Vec<(Option<NamedNode>, InputPosition)>,
    acceptance: Option<Arc<Acceptance>>,
    extensions: Option<Arc<Extensions>>,
    expectation: Option<Arc<Expectation>>,
}

impl Description {
    /// Describes a source by its URL without credentials, or its path.
    pub fn at(location: impl Into<String>) -> Self {
        Self { location: Some(location.into()), ..Self::default() }
    }

    /// States all predicates that the source has. It is then never asked for another.
    pub fn with_predicates(self, predicates: impl IntoIterator<Item = NamedNode>) -> Self {
        Self { predicates: Some(predicates.into_iter().collect()), ..self }
    }

    /// States all subjects or objects that the source may have. It is then never probed for another.
    pub fn with_terms(mut self, position: InputPosition, terms: IriPrefixes) -> Self {
        self.terms.push((position, terms));
        self
    }

    /// States that it answers a predicate, or with `None` every predicate, only for given values of a position.
    pub fn with_required_input(mut self, predicate: Option<NamedNode>, position: InputPosition) -> Self {
        self.inputs.push((predicate, position));
        self
    }

    /// Sets the test behind [`accepts`](Self::accepts).
    pub fn with_acceptance(self, accepts: impl Fn(&Subquery) -> bool + Send + Sync + 'static) -> Self {
        Self { acceptance: Some(Arc::new(accepts)), ..self }
    }

    /// Sets the lookup behind [`extension`](Self::extension).
    pub fn with_extensions(
        self,
        kind_of: impl Fn(NamedNodeRef<'_>) -> Option<ExtensionKind> + Send + Sync + 'static,
    ) -> Self {
        Self { extensions: Some(Arc::new(kind_of)), ..self }
    }

    /// Sets what [`expect_server`](Self::expect_server) does.
    pub fn with_expectation(self, expect: impl Fn(&ServerInfo) + Send + Sync + 'static) -> Self {
        Self { expectation: Some(Arc::new(expect)), ..self }
    }

    /// Returns whether the pattern's constants may be among the source's terms.
    pub fn may_match(&self, pattern: &QuadPattern) -> bool {
        (self.predicates.is_none() && self.terms.is_empty()) || self.may_answer(&Lookup::new(pattern, &[]))
    }

    /// Returns the same for a pattern with the values of a key.
    pub fn may_answer(&self, lookup: &Lookup) -> bool {
        let is_among = |all: &Arc<[NamedNode]>| {
            lookup.predicate().is_none_or(|term| all.iter().any(|own| term.as_ref() == own.into()))
        };
        let admits = |(position, terms): &(InputPosition, IriPrefixes)| {
            let term = if *position == InputPosition::Subject { lookup.subject() } else { lookup.object() };
            term.is_none_or(|term| terms.admits(term.as_ref()))
        };
        lookup.is_possible() && self.predicates.as_ref().is_none_or(is_among) && self.terms.iter().all(admits)
    }

    /// Returns the variables of a pattern that must come with values, or else the source cannot answer it.
    pub fn required_inputs(&self, pattern: &QuadPattern) -> Vec<Variable> {
        let required = |(predicate, position): &(Option<NamedNode>, InputPosition)| {
            let term = if *position == InputPosition::Subject { &pattern.subject } else { &pattern.object };
            let TermPattern::Variable(variable) = term else { return None };
            predicate.as_ref().is_none_or(|own| may_have_predicate(pattern, own)).then(|| variable.clone())
        };
        self.inputs.iter().filter_map(required).collect()
    }

    /// Returns whether the source can evaluate a subquery that is in its language but is more than a
    /// conjunction with filters. If it cannot, the engine sends it the parts of the subquery.
    pub fn accepts(&self, subquery: &Subquery) -> bool {
        self.acceptance.as_ref().is_none_or(|accepts| accepts(subquery))
    }

    /// Returns what an IRI means to the source, if it is one of its engine's extensions.
    pub fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        self.extensions.as_ref()?(iri)
    }

    /// Tells the source what an earlier process found out about its server. If that is out of date, a
    /// request may fail, but no answer may be wrong.
    pub fn expect_server(&self, info: &ServerInfo) {
        self.expectation.iter().for_each(|expect| expect(info));
    }
}

fn may_have_predicate(pattern: &QuadPattern, predicate: &NamedNode) -> bool {
    !matches!(&pattern.predicate, NamedNodePattern::NamedNode(own) if own != predicate)
}

impl fmt::Debug for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Description").field("location", &self.location).finish_non_exhaustive()
    }
}
