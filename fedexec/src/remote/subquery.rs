//! The subquery that one plan leaf sends to one member.

use std::sync::Arc;

use fedcore::Subquery;
use fedplan::{Access, Target};
use oxrdf::Variable;

/// The subquery that one plan leaf sends to one member: that of an access, or the body of a SERVICE.
#[derive(Clone)]
pub(super) enum LeafSubquery {
    /// An access, and the place of the member among its targets.
    Access(Arc<Access>, usize),
    Service(Arc<Subquery>),
}

impl LeafSubquery {
    /// Its patterns are ordered for keys that bind `bound`.
    pub(super) fn subquery(&self, bound: &[Variable]) -> Subquery {
        match self {
            Self::Access(access, place) => access.subquery(&access.targets[*place], bound),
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
        self.target().is_some_and(|(access, _)| access.is_repeatable())
    }

    pub(super) fn target(&self) -> Option<(&Access, &Target)> {
        match self {
            Self::Access(access, place) => Some((access, &access.targets[*place])),
            Self::Service(_) => None,
        }
    }
}
