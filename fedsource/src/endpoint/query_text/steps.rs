//! What is left to do here with each row that a server sends.

use oxrdf::Variable;
use spargebra::algebra::Expression;

#[derive(Clone, Copy)]
pub(super) enum RowStep<'a> {
    Filter(&'a Expression),
    Extend(&'a Variable, &'a Expression),
    Project(&'a [Variable]),
    /// Rows that are equal here count once.
    Distinct,
}

impl<'a> RowStep<'a> {
    pub(super) fn expression(self) -> Option<&'a Expression> {
        match self {
            Self::Filter(expression) | Self::Extend(_, expression) => Some(expression),
            Self::Project(_) | Self::Distinct => None,
        }
    }

    pub(super) fn assigns(self, variable: &Variable) -> bool {
        matches!(self, Self::Extend(own, _) if own == variable)
    }
}
