//! How much of a log could be used.

use serde::Serialize;

use crate::Damage;

const MAX_LISTED_DAMAGE: usize = 100;

/// Counts of the entries of a log, by how they could be used.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of TPF and brTPF requests.
    pub fragment_requests: u64,
    /// The number of SPARQL requests.
    pub sparql_requests: u64,
    /// The number of requests of either kind whose answer is not known, so that no join can be
    /// traced from them.
    pub without_answer: u64,
    /// The number of POST requests whose body is not in the log.
    pub without_body: u64,
    /// The number of requests that the server refused or redirected.
    pub failed: u64,
    /// The number of requests that are neither for SPARQL nor for a fragment.
    pub unrelated: u64,
    /// The number of entries that are damaged or whose answer is cut short.
    pub damaged: u64,
    /// The number of windows that were closed early to stay within the capacity.
    pub closed_early: u64,
    /// The number of rare templates that were dropped to stay within the capacity.
    pub dropped_templates: u64,
    /// The first hundred of the damaged entries.
    #[serde(skip)]
    pub damage: Vec<Damage>,
}

impl Statistics {
    pub(crate) fn add_damage(&mut self, damage: Damage) {
        self.damaged += 1;
        if self.damage.len() < MAX_LISTED_DAMAGE {
            self.damage.push(damage);
        }
    }
}
