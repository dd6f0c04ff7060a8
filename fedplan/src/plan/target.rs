//! One member of an access, and what asking it costs.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use fedcore::{Capabilities, Count, Estimate, Language, MemberId};
use oxrdf::Variable;

use crate::cost::{CostModel, Forecast, NetworkCosts, Workload};

/// Assumed until one is measured.
const USUAL_LATENCY: Duration = Duration::from_millis(30);
/// Assumed of a pattern that was not counted.
const UNCOUNTED_ROWS: f64 = 10_000.0;

/// A member that answers an [`Access`](crate::Access).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Target {
    /// The member.
    pub member: MemberId,
    /// What it could do when the plan was made.
    pub capabilities: Capabilities,
    /// Its round trip.
    pub latency: Duration,
    /// What is known of each of the access's patterns there.
    pub estimates: Vec<Estimate>,
    /// The number of solutions of all the access's patterns together, if that was counted.
    pub group_count: Option<u64>,
    /// About how many rows it gives without keys.
    pub rows: f64,
    /// The variables that keys must bind, or else the member does not answer.
    pub required: Vec<Variable>,
    /// Whether no other member has any of its triples.
    pub is_disjoint: bool,
    /// What puts a price on its requests.
    pub cost_model: Arc<dyn CostModel>,
}

impl Target {
    /// A member of whose data nothing is known, with the usual round trip and costs.
    pub fn new(member: MemberId, capabilities: Capabilities) -> Self {
        let cost_model = Arc::new(NetworkCosts);
        Self {
            member,
            capabilities,
            latency: USUAL_LATENCY,
            estimates: Vec::new(),
            group_count: None,
            rows: UNCOUNTED_ROWS,
            required: Vec::new(),
            is_disjoint: false,
            cost_model,
        }
    }

    /// What is known of the access's pattern at this place.
    pub fn estimate(&self, pattern: usize) -> &Estimate {
        static UNKNOWN: LazyLock<Estimate> = LazyLock::new(Estimate::default);
        self.estimates.get(pattern).unwrap_or(&UNKNOWN)
    }

    /// Whether it takes filters and projections along with the patterns.
    pub fn speaks_sparql(&self) -> bool {
        self.capabilities.language.contains(Language::Sparql)
    }

    /// Whether it has counted all patterns to their ends.
    pub fn is_counted(&self) -> bool {
        self.estimates.iter().all(|estimate| matches!(estimate.count, Count::Exact(_) | Count::About(_)))
    }

    /// The likely rows of the smallest of the access's patterns there.
    pub fn smallest_pattern(&self) -> f64 {
        self.estimates.iter().map(|estimate| likely_rows(estimate.count)).reduce(f64::min).unwrap_or(0.0)
    }

    /// The requests that reading so many rows without keys takes.
    pub fn pages(&self, rows: f64) -> f64 {
        self.capabilities.page_size.map_or(1.0, |size| (rows / size as f64).ceil().max(1.0))
    }

    /// The cost of reading so many rows without keys.
    pub fn fetching(&self, rows: f64) -> Forecast {
        self.forecast(self.pages(rows), 0.0, rows)
    }

    /// The cost of sending so many keys, which find so many rows.
    pub fn binding(&self, keys: f64, rows: f64) -> Forecast {
        let blocks = (keys / self.capabilities.block_size as f64).ceil().max(1.0);
        self.forecast(blocks * self.pages(rows / blocks), keys, rows)
    }

    fn forecast(&self, requests: f64, keys: f64, rows: f64) -> Forecast {
        let Self { member, capabilities, latency, .. } = *self;
        // The model prices the rows, but does not change their number.
        self.cost_model.cost(&Workload { member, capabilities, latency, requests, keys, rows }).with_rows(rows)
    }
}

/// The number of rows to plan with. Counting stops early, so a capped count stands for many more.
pub(crate) fn likely_rows(count: Count) -> f64 {
    match count {
        Count::AtLeast(count) => (count as f64 * 20.0).max(1000.0),
        other => other.value().map_or(UNCOUNTED_ROWS, |count| (count as f64).max(1.0)),
    }
}
