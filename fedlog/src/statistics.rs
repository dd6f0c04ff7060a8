//! How much of a log could be used.

use serde::Serialize;

use crate::Damage;

/// What became of the entries of a log.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// TPF and brTPF requests.
    pub fragment_requests: u64,
    /// SPARQL requests.
    pub sparql_requests: u64,
    /// Those of both kinds whose answer is not known, so that no join can be traced from them.
    pub without_answer: u64,
    /// POST requests whose body is not in the log.
    pub without_body: u64,
    /// Requests that the server refused or redirected.
    pub failed: u64,
    /// Requests for something else.
    pub unrelated: u64,
    /// Entries that are damaged or whose answer is cut short.
    pub damaged: u64,
    /// Windows that were closed before their time, to stay within the capacity.
    pub closed_early: u64,
    /// The first hundred of the damaged entries.
    #[serde(skip)]
    pub damage: Vec<Damage>,
}

impl Statistics {
    pub(crate) fn add_damage(&mut self, damage: Damage) {
        self.damaged += 1;
        if self.damage.len() < 100 {
            self.damage.push(damage);
        }
    }
}
