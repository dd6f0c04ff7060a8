//! Runs each query with each contender.

use std::fmt::{self, Display};
use std::time::Duration;

use fedcore::{Context, Notice};
use fedexec::{Engine, QueryRequest};

use crate::answer::{TimedAnswer, without_free_choice};
use crate::error::BenchError;
use crate::query::BenchQuery;
use crate::results::{BenchResults, Measurement};

type MakeEngine<'a> = Box<dyn Fn() -> Result<Engine, String> + 'a>;

/// A benchmark: queries, the contenders that answer them, and how they are run.
#[must_use]
pub struct Bench<'a> {
    queries: Vec<BenchQuery>,
    contenders: Vec<(String, MakeEngine<'a>)>,
    reference: Option<Engine>,
    runs: usize,
    round_trip: Duration,
    timeout: Duration,
}

impl<'a> Bench<'a> {
    /// Starts a benchmark with three runs of each query, and five minutes for each run.
    pub fn new(queries: impl IntoIterator<Item = BenchQuery>) -> Self {
        let queries = queries.into_iter().collect();
        Self {
            queries,
            contenders: Vec::new(),
            reference: None,
            runs: 3,
            round_trip: Duration::ZERO,
            timeout: Duration::from_secs(300),
        }
    }

    /// Adds a contender. The function is called before each run, outside the measured time.
    pub fn contender<E: Display>(
        mut self,
        name: impl Into<String>,
        engine: impl Fn() -> Result<Engine, E> + 'a,
    ) -> Self {
        self.contenders.push((name.into(), Box::new(move || engine().map_err(|error| error.to_string()))));
        self
    }

    /// Checks each answer against this engine's, which should have one member with all the data.
    pub fn reference(self, engine: Engine) -> Self {
        Self { reference: Some(engine), ..self }
    }

    /// Sets how often each contender runs each query.
    pub fn runs(self, runs: usize) -> Self {
        Self { runs: runs.max(1), ..self }
    }

    /// Makes each HTTP request of a contender wait so much longer.
    pub fn round_trip(self, round_trip: Duration) -> Self {
        Self { round_trip, ..self }
    }

    /// Gives a run up after this time.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Runs one query at a time. The contenders take turns, so that a server's caches favour none of them.
    ///
    /// # Errors
    ///
    /// If a contender cannot be built, or the reference cannot answer.
    pub async fn run(&self) -> Result<BenchResults, BenchError> {
        let mut measurements = Vec::new();
        for query in &self.queries {
            let mut expected = self.expected(query).await?;
            let mut runs = vec![Vec::new(); self.contenders.len()];
            for round in 0..self.runs {
                for turn in 0..runs.len() {
                    let index = (round + turn) % runs.len();
                    runs[index].push(self.run_once(query, index, &mut expected).await?);
                }
            }
            let mut of_query: Vec<Measurement> = runs.into_iter().filter_map(Measurement::of_runs).collect();
            Measurement::add_diefficiency(&mut of_query);
            measurements.extend(of_query);
        }
        Ok(BenchResults { measurements })
    }

    async fn run_once(
        &self,
        query: &BenchQuery,
        contender: usize,
        expected: &mut Option<Expected>,
    ) -> Result<Measurement, BenchError> {
        let (name, make) = &self.contenders[contender];
        let engine = make().map_err(|cause| BenchError::Contender { name: name.clone(), cause })?;
        let context = Context::default().with_added_round_trip(self.round_trip);
        let request = QueryRequest::new(&query.text).with_context(context.clone()).with_timeout(self.timeout);
        let mut answer = TimedAnswer::default();
        let failure = answer.read(&engine, request).await.err();
        let mut measurement = Measurement::new(&query.name, name, &answer, &context.report());
        measurement.failure = failure.map(|error| error.to_string());
        if let Some(Expected { rows, choices }) = expected {
            let mut right = answer.rows_among(rows);
            // Another choice under LIMIT is right too. All choices are read only if that matters, since they may be many.
            if right < answer.rows.len() {
                if choices.is_none() {
                    *choices = Some(self.choices(query).await?);
                }
                right = right.max(answer.rows_among(choices.as_deref().unwrap_or_default()).min(rows.len()));
            }
            measurement.completeness = Some(if rows.is_empty() { 1.0 } else { right as f64 / rows.len() as f64 });
            measurement.wrong_rows = Some(answer.rows.len() - right);
        }
        Ok(measurement)
    }

    async fn expected(&self, query: &BenchQuery) -> Result<Option<Expected>, BenchError> {
        let Some(reference) = &self.reference else { return Ok(None) };
        Ok(Some(Expected { rows: self.ask(reference, query, QueryRequest::new(&query.text)).await?, choices: None }))
    }

    async fn choices(&self, query: &BenchQuery) -> Result<Vec<u64>, BenchError> {
        let Some(reference) = &self.reference else { return Ok(Vec::new()) };
        match reference.parser().parse(&query.text).ok().and_then(without_free_choice) {
            Some(unlimited) => self.ask(reference, query, unlimited.into()).await,
            None => Ok(Vec::new()),
        }
    }

    async fn ask(&self, reference: &Engine, query: &BenchQuery, request: QueryRequest) -> Result<Vec<u64>, BenchError> {
        let (mut answer, context) = (TimedAnswer::default(), Context::default());
        let outcome = answer.read(reference, request.with_context(context.clone()).with_timeout(self.timeout)).await;
        let gap = context.report().notices.into_iter().find(Notice::is_incomplete);
        match outcome.err().map(|error| error.to_string()).or(gap.map(|notice| notice.to_string())) {
            Some(cause) => Err(BenchError::Reference { query: query.name.clone(), cause }),
            None => Ok(answer.rows),
        }
    }
}

/// The reference's answer, and once they are needed, all rows that a LIMIT may choose from.
struct Expected {
    rows: Vec<u64>,
    choices: Option<Vec<u64>>,
}

impl fmt::Debug for Bench<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bench").field("queries", &self.queries).field("runs", &self.runs).finish_non_exhaustive()
    }
}
