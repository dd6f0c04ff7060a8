//! The size of a subquery at one member.

use super::node::Access;
use super::target::Target;

/// Guesses the size of a subquery at one member.
///
/// ```
/// use fedplan::strategy::CardinalityEstimator;
/// use fedplan::{Access, Strategy, Target};
///
/// /// Takes a join to be as large as its smallest pattern.
/// struct Smallest;
///
/// impl CardinalityEstimator for Smallest {
///     fn rows(&self, _: &Access, target: &Target) -> f64 {
///         let counts = target.estimates.iter().filter_map(|estimate| estimate.count.value());
///         counts.min().unwrap_or(10_000) as f64
///     }
/// }
///
/// let strategy = Strategy::adaptive().with_estimator(Smallest);
/// ```
pub trait CardinalityEstimator: Send + Sync + 'static {
    /// The rows that `target` gives without keys.
    fn rows(&self, access: &Access, target: &Target) -> f64;
}

/// Multiplies the count of the smallest pattern by the fan-outs of the others.
#[derive(Debug, Clone, Copy, Default)]
pub struct FanOut;

impl CardinalityEstimator for FanOut {
    fn rows(&self, access: &Access, target: &Target) -> f64 {
        access.rows_per_key(target, &[])
    }
}

/// Takes the count of a group, or else that of its smallest pattern, as published planners do. Filters change nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counted;

impl CardinalityEstimator for Counted {
    fn rows(&self, _: &Access, target: &Target) -> f64 {
        target.group_count.map_or_else(|| target.smallest_pattern(), |count| count as f64)
    }
}
