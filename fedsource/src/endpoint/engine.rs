//! Which engine a server runs, and how far it is trusted.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use fedcore::ExtensionKind;
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, NamedNode, NamedNodeRef, Term};

use super::labels;
use super::spot_tests::spot_test;
use crate::endpoint::dialect::filters::Proof;
use crate::endpoint::dialect::{Behaviour, Feature, Quirk, SparqlDialect, Support, Unknown};

/// How the engine has come to be known.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Recognition {
    /// It is not known yet, and the next request asks for its signature.
    #[default]
    Pending,
    /// An earlier process saw it in the `Server` header. The first answer must confirm that.
    Expected,
    /// From its answers, which another engine may imitate.
    Deduced,
    /// From the `Server` header.
    Announced,
    /// The user has named it.
    Declared,
}

/// Whether a feature may be sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    Yes,
    No,
    AfterTest,
}

/// Something that a server may have to show on the spot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ability {
    Feature(Feature),
    /// The entry at this place of its dialect's filter table.
    Filter(usize),
}

impl From<Feature> for Ability {
    fn from(feature: Feature) -> Self {
        Self::Feature(feature)
    }
}

/// A dialect, with what this one server has shown of itself.
#[derive(Clone, Default)]
pub(super) struct ServerEngine {
    /// `None` while the engine is unknown.
    dialect: Option<Arc<dyn SparqlDialect>>,
    pub(super) recognition: Recognition,
    /// Whether its signature was that of its dialect, once it has been asked for that.
    pub(super) has_signed: Option<bool>,
    /// Whether it reads the terms of SPARQL 1.2 in a query, once it has been tested for that.
    pub(super) reads_sparql_12: Option<bool>,
    /// Whether the user trusts it with every feature.
    pub(super) is_vouched_for: bool,
    /// The starts of the IRIs that the user has declared to be its extensions.
    pub(super) declared_extensions: Vec<(String, ExtensionKind)>,
    passed_tests: BTreeMap<Ability, bool>,
}

impl ServerEngine {
    pub(super) fn identify(&mut self, dialect: Option<Arc<dyn SparqlDialect>>, recognition: Recognition) {
        let table_of = |dialect: Option<&dyn SparqlDialect>| dialect.unwrap_or(&Unknown).filters().entries;
        if !std::ptr::eq(table_of(self.dialect.as_deref()), table_of(dialect.as_deref())) {
            self.passed_tests.retain(|ability, _| !matches!(ability, Ability::Filter(_)));
        }
        self.dialect = dialect;
        self.recognition = recognition;
    }

    pub(super) fn dialect(&self) -> &dyn SparqlDialect {
        self.dialect.as_deref().unwrap_or(&Unknown)
    }

    pub(super) fn extension(&self, iri: NamedNodeRef<'_>) -> Option<ExtensionKind> {
        crate::endpoint::dialect::find_extension(iri, &self.declared_extensions)
            .or_else(|| self.dialect().extension(iri))
    }

    pub(super) fn is_known(&self) -> bool {
        self.dialect.is_some()
    }

    pub(super) fn is_pending(&self) -> bool {
        self.recognition == Recognition::Pending
    }

    pub(super) fn behaviour(&self) -> Behaviour {
        self.dialect().behaviour()
    }

    /// A server that only looks like an engine may have another optimiser in front of it.
    pub(super) fn keeps_union_order(&self) -> bool {
        self.behaviour().keeps_union_order && self.recognition != Recognition::Deduced
    }

    /// Whether its blank nodes can be sent back as keys. Answers rest on that, so a name alone is not enough.
    pub(super) fn takes_blank_keys(&self) -> bool {
        self.behaviour().takes_blank_keys && self.has_signed == Some(true)
    }

    /// The IRI that stands for one of its blank nodes in a query.
    pub(super) fn blank_node_iri(&self, node: &BlankNode) -> Option<NamedNode> {
        self.dialect().blank_node_iri(&labels::stable_label(node)?)
    }

    pub(super) fn has(&self, quirk: Quirk) -> bool {
        // Vouching clears what is only suspected, and what would keep every operator from being sent.
        let is_cleared = self.is_vouched_for && (quirk == Quirk::RepeatsTriples || !self.is_known());
        !is_cleared && self.dialect().quirks().contains(&quirk)
    }

    /// Whether it may hold this term with more digits than it has written.
    pub(super) fn may_round(&self, term: &Term) -> bool {
        let Term::Literal(literal) = term else { return false };
        match literal.datatype() {
            xsd::DOUBLE | xsd::FLOAT => self.has(Quirk::RoundsDoubles),
            xsd::DECIMAL => self.has(Quirk::RoundsDecimals),
            _ => false,
        }
    }

    /// Whether two literals are equal to it just when they are the same term.
    pub(super) fn compares_literals_exactly(&self) -> bool {
        ![Quirk::TypedStringsDiffer, Quirk::TagCaseMatters, Quirk::MatchesByValue]
            .into_iter()
            .any(|quirk| self.has(quirk))
    }

    pub(super) fn trust(&self, ability: impl Into<Ability>) -> Trust {
        let ability = ability.into();
        let after_test = || match self.passed_tests.get(&ability) {
            Some(true) => Trust::Yes,
            Some(false) => Trust::No,
            None => Trust::AfterTest,
        };
        let feature = match ability {
            _ if self.is_vouched_for => return Trust::Yes,
            Ability::Filter(_) if self.dialect().filters().proof == Proof::Sweep => return Trust::Yes,
            Ability::Filter(_) => return after_test(),
            Ability::Feature(feature) => feature,
        };
        let support = self.dialect().support(feature);
        if support == Support::Wrong {
            return Trust::No;
        }
        if self.passed_tests.contains_key(&ability) {
            return after_test();
        }
        match (support, spot_test(feature)) {
            (Support::Right, Some(test)) if test.is_essential && self.recognition == Recognition::Deduced => {
                Trust::AfterTest
            }
            (Support::Right, _) => Trust::Yes,
            (_, Some(_)) => Trust::AfterTest,
            (_, None) => Trust::No,
        }
    }

    pub(super) fn record_test(&mut self, ability: impl Into<Ability>, passed: bool) {
        self.passed_tests.insert(ability.into(), passed);
    }

    /// The engine as it will be if it passes all tests that are still open.
    pub(super) fn at_best(mut self, abilities: impl IntoIterator<Item = Ability>) -> Self {
        for ability in abilities {
            if self.trust(ability) == Trust::AfterTest {
                self.record_test(ability, true);
            }
        }
        self
    }
}

impl fmt::Debug for ServerEngine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:?})", self.dialect().name(), self.recognition)
    }
}
