//! One member of an access, and what asking it costs.

use std::time::Duration;

use fedcore::{Capabilities, Count, Estimate, Language, MemberId};

use super::Forecast;

/// Seconds of work, at both ends together, for one request.
const REQUEST: f64 = 500e-6;
/// The share of the work on keys and rows that is left without a network and a wire format.
const LOCAL_SHARE: f64 = 0.1;

/// A member that answers an [`Access`](super::Access).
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
    /// About how many rows it gives without keys.
    pub rows: f64,
}

impl Target {
    /// Whether it takes filters and projections along with the patterns.
    pub fn speaks_sparql(&self) -> bool {
        self.capabilities.language.contains(Language::Sparql)
    }

    /// Whether it has counted all patterns to their ends.
    pub fn is_counted(&self) -> bool {
        self.estimates.iter().all(|estimate| matches!(estimate.count, Count::Exact(_) | Count::About(_)))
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
        let work =
            keys * self.capabilities.binding_time.as_secs_f64() + rows * self.capabilities.row_time.as_secs_f64();
        if self.capabilities.local {
            return Forecast { rows, work: work * LOCAL_SHARE, ..Forecast::default() };
        }
        let round_trip = self.latency.as_secs_f64();
        let waves = (requests / self.capabilities.parallelism as f64).ceil();
        Forecast { rows, wait: waves * round_trip, work: work + requests * REQUEST, round_trip }
    }
}

/// The number of rows to plan with. Counting stops early, so a capped count stands for many more.
pub(crate) fn likely_rows(count: Count) -> f64 {
    match count {
        Count::AtLeast(count) => (count as f64 * 20.0).max(1000.0),
        other => other.value().map_or(10_000.0, |count| (count as f64).max(1.0)),
    }
}
