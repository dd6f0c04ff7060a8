//! What asking a member costs.

use std::fmt;
use std::time::Duration;

use fedcore::{Capabilities, MemberId};

/// Seconds of work, at both ends together, for one request.
const REQUEST_SECONDS: f64 = 500e-6;
/// Seconds that each row costs the rest of its join.
const DOWNSTREAM_SECONDS: f64 = 4e-6;
/// The share of the work on keys and rows that is left without a network and a wire format.
const LOCAL_SHARE: f64 = 0.1;

/// A read of more rows than this is worth some rounds of requests to avoid.
pub(crate) const LARGE_SCAN: f64 = 20_000.0;

/// Puts a price on requests, keys and rows.
///
/// Every forecast of a plan is made of these prices. So they decide which operand of an adaptive
/// join goes next, whether a member gets keys or is read whole, and what the
/// [`Cheapest`](crate::strategy::Cheapest) stage plans. Prices are in seconds, but any other cost
/// can be converted to seconds.
///
/// ```
/// use fedplan::{CostModel, Forecast, NetworkCosts, Strategy, Workload};
///
/// /// For a member that charges for each request.
/// #[derive(Debug)]
/// struct PerRequestPrice;
///
/// impl CostModel for PerRequestPrice {
///     fn cost(&self, workload: &Workload) -> Forecast {
///         let mut forecast = NetworkCosts.cost(workload);
///         forecast.work += workload.requests * 10.0;
///         forecast
///     }
/// }
///
/// let strategy = Strategy::adaptive().with_cost_model(PerRequestPrice);
/// ```
pub trait CostModel: fmt::Debug + Send + Sync + 'static {
    /// The cost of some requests to one member.
    fn cost(&self, workload: &Workload) -> Forecast;

    /// The seconds that one row causes in the later steps of its join.
    fn downstream_row(&self) -> f64 {
        DOWNSTREAM_SECONDS
    }
}

/// Requests that are about to go to one member. The numbers are guesses.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Workload {
    /// The member.
    pub member: MemberId,
    /// What it can do.
    pub capabilities: Capabilities,
    /// Its round trip.
    pub latency: Duration,
    /// The number of requests.
    pub requests: f64,
    /// The keys in all of them. It is zero if a subquery is read whole.
    pub keys: f64,
    /// The rows in all their answers.
    pub rows: f64,
}

/// The default model: a round trip for each wave of parallel requests, and some work for each
/// request, key and row.
#[derive(Debug, Clone, Copy, Default)]
pub struct NetworkCosts;

impl CostModel for NetworkCosts {
    fn cost(&self, workload: &Workload) -> Forecast {
        let Workload { capabilities, latency, requests, keys, rows, .. } = *workload;
        let work = keys * capabilities.binding_time.as_secs_f64() + rows * capabilities.row_time.as_secs_f64();
        if capabilities.local {
            return Forecast { rows, work: work * LOCAL_SHARE, ..Forecast::default() };
        }
        let round_trip = latency.as_secs_f64();
        let waves = (requests / capabilities.parallelism as f64).ceil();
        Forecast { rows, wait: waves * round_trip, work: work + requests * REQUEST_SECONDS, round_trip, scanned: 0.0 }
    }
}

/// A guess at one evaluation of a plan. Times are in seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The rows that it gives.
    pub rows: f64,
    /// The time spent waiting for the network; requests that run side by side share it.
    pub wait: f64,
    /// The time spent on requests, keys and rows, which adds up.
    pub work: f64,
    /// The longest round trip involved.
    pub round_trip: f64,
    /// The rows that members read without keys. It is infinite if they have not been counted to their end.
    pub scanned: f64,
}

impl Forecast {
    /// The whole time.
    pub fn seconds(self) -> f64 {
        self.wait + self.work
    }

    /// Whether it reads a pattern whole that is large, or not shown to be small.
    pub fn is_large_scan(self) -> bool {
        self.scanned > LARGE_SCAN
    }

    /// The two evaluated side by side.
    pub(crate) fn beside(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            wait: self.wait.max(other.wait),
            work: self.work + other.work,
            round_trip: self.round_trip.max(other.round_trip),
            scanned: self.scanned + other.scanned,
        }
    }

    pub(crate) fn with_rows(self, rows: f64) -> Self {
        Self { rows, ..self }
    }

    pub(crate) fn sooner(self, other: Self) -> Self {
        if other.seconds() < self.seconds() { other } else { self }
    }
}
