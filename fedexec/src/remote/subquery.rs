//! The subquery that one plan leaf sends to one member.

use std::sync::Arc;

use fedcore::Subquery;
use fedcore::algebra::is_repeatable;
use fedplan::{Access, Target};
use oxrdf::Variable;
use spargebra::algebra::GraphPattern;

/// The subquery that one plan leaf sends to one member: that of an access, or the body of a SERVICE.
#[derive(Clone)]
pub(super) enum AccessSubquery {
    /// An access, and the index of the member among its targets.
    Access(Arc<Access>, usize),
    Service(Arc<Subquery>),
}

impl AccessSubquery {
    /// Its patterns are ordered for keys that bind `bound`.
    pub(super) fn subquery(&self, bound: &[Variable]) -> Subquery {
        match self {
            Self::Access(access, index) => access.subquery(&access.targets[*index], bound),
            Self::Service(subquery) => Subquery::clone(subquery),
        }
    }

    /// All columns of the answer.
    pub(super) fn requested(&self) -> Arc<[Variable]> {
        match self {
            Self::Access(access, _) => access.requested().into(),
            Self::Service(subquery) => subquery.variables.as_slice().into(),
        }
    }

    /// The first columns of the answer: those that the rest of the plan reads.
    pub(super) fn compared(&self) -> &[Variable] {
        match self {
            Self::Access(access, _) => &access.columns,
            Self::Service(subquery) => &subquery.variables,
        }
    }

    /// Whether asking twice gives the same rows.
    pub(super) fn is_repeatable(&self) -> bool {
        match self {
            Self::Access(access, _) => access.is_repeatable(),
            Self::Service(subquery) => is_repeatable(&subquery.pattern),
        }
    }

    /// The pattern of which its answers are a projection, ordered for keys that bind `bound`.
    pub(super) fn all_rows(&self, bound: &[Variable]) -> GraphPattern {
        let Some((access, target)) = self.target() else { return self.subquery(bound).pattern };
        let mut plain = access.clone();
        plain.is_distinct = false;
        if access.known_rows(target).is_some() {
            // The rows of a probe are not filtered.
            plain.filters.clear();
        }
        plain.subquery(target, bound).pattern
    }

    /// It is false if the probe has brought all rows, and none has a blank node.
    pub(super) fn may_have_blank_nodes(&self) -> bool {
        let known = self.target().and_then(|(access, target)| access.known_rows(target));
        known.is_none_or(|(_, rows)| rows.terms().any(fedcore::rdf12::has_blank_node))
    }

    /// The rows that the member reads to answer it without keys. It is infinite if they are not counted.
    pub(super) fn scanned_rows(&self) -> f64 {
        self.target().map_or(f64::INFINITY, |(access, target)| access.scanned_rows(target))
    }

    /// Whether it is one pattern of three variables, without a filter.
    pub(super) fn matches_every_triple(&self) -> bool {
        self.target().is_some_and(|(access, _)| {
            let is_alone = access.filters.is_empty() && access.subtrees.is_empty();
            is_alone && access.quads.len() == 1 && access.variables().len() >= 3 && access.optionals.is_empty()
        })
    }

    pub(super) fn target(&self) -> Option<(&Access, &Target)> {
        match self {
            Self::Access(access, index) => Some((access, &access.targets[*index])),
            Self::Service(_) => None,
        }
    }
}
