//! The stages that choose members for patterns and group them into subqueries.

use super::decomposition::{Bgp, Decomposition};

/// Drops members that are relevant but unlikely to contribute. The run reports what was dropped.
///
/// It is asked only where that [can only lose rows](crate::RuleContext::is_monotone).
///
/// ```
/// use fedplan::strategy::Pruner;
/// use fedplan::{Bgp, Decomposition, Strategy};
///
/// /// Asks only the first member that matches each pattern.
/// struct FirstMember;
///
/// impl Pruner for FirstMember {
///     fn prune(&self, _: &Bgp<'_>, mut atomic: Decomposition) -> Decomposition {
///         for part in &mut atomic.parts {
///             part.members = part.members.first().copied().into_iter().collect();
///         }
///         atomic
///     }
/// }
///
/// let strategy = Strategy::atomic().with_pruner(FirstMember);
/// ```
pub trait Pruner: Send + Sync + 'static {
    /// Removes members from the parts of the atomic decomposition.
    fn prune(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition;
}

/// Groups the patterns of a basic graph pattern into subqueries.
///
/// ```
/// use fedplan::strategy::Decomposer;
/// use fedplan::{Bgp, Decomposition, Part, Strategy};
///
/// /// Sends all patterns together if one member alone matches them.
/// struct AllOrNothing;
///
/// impl Decomposer for AllOrNothing {
///     fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
///         let first = bgp.members(0);
///         if first.len() == 1 && atomic.parts.iter().all(|part| part.members == first) {
///             return Decomposition::new([Part::new(0..bgp.patterns.len(), first)]);
///         }
///         atomic
///     }
/// }
///
/// let strategy = Strategy::atomic().with_decomposer(AllOrNothing);
/// ```
pub trait Decomposer: Send + Sync + 'static {
    /// Gets one part for each pattern, maybe pruned. A part that a member cannot take whole is
    /// split for it, and a pattern that is in no part is evaluated alone.
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition;
}

/// Leaves each pattern alone.
#[derive(Debug, Clone, Copy, Default)]
pub struct Atomic;

impl Decomposer for Atomic {
    fn decompose(&self, _bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        atomic
    }
}
