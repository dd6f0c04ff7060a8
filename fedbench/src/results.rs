//! What a benchmark has measured.

use fedcore::Report;
use serde::Serialize;

use crate::answer::TimedAnswer;

/// The figures of each query and contender. It prints as Markdown tables, and has other forms too.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BenchResults {
    /// Those of the first query come first, in the order of the contenders.
    pub measurements: Vec<Measurement>,
}

/// One contender on one query. The costs are those of its median run, and the checks those of its worst.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measurement {
    /// The query's name.
    pub query: String,
    /// The contender's name.
    pub contender: String,
    /// The time to the last row.
    pub seconds: f64,
    /// That time in every run.
    pub runs: Vec<f64>,
    /// The seconds to the first row.
    pub first_row: Option<f64>,
    /// The rows of the answer.
    pub rows: usize,
    /// The HTTP requests, with probes and retries.
    pub requests: u64,
    /// The bytes received, after decompression.
    pub bytes: u64,
    /// The rows that members have sent.
    pub transferred_rows: u64,
    /// The members that were asked, summed over the triple patterns.
    pub selected_sources: usize,
    /// The time of source selection.
    pub selection_seconds: f64,
    /// The share of the reference's rows that came.
    pub completeness: Option<f64>,
    /// The rows that the reference does not have, or has less often.
    pub wrong_rows: Option<usize>,
    /// The area under the rows over time, until the slowest contender has ended. More is better.
    pub dief_t: f64,
    /// That area until as many rows have come as every contender with a row gives. Less is better.
    pub dief_k: Option<f64>,
    /// The error of a run that failed.
    pub failure: Option<String>,
    /// The seconds to each row.
    #[serde(skip)]
    pub times: Vec<f64>,
}

impl Measurement {
    pub(crate) fn new(query: &str, contender: &str, answer: &TimedAnswer, report: &Report) -> Self {
        Self {
            query: query.to_owned(),
            contender: contender.to_owned(),
            seconds: answer.seconds,
            first_row: answer.times.first().copied(),
            rows: answer.rows.len(),
            requests: report.requests(),
            bytes: report.members.iter().map(|member| member.bytes).sum(),
            transferred_rows: report.members.iter().map(|member| member.rows).sum(),
            selected_sources: report.selected_sources,
            selection_seconds: report.selection_time.as_secs_f64(),
            times: answer.times.clone(),
            ..Self::default()
        }
    }

    /// Whether every run has ended, and none has differed from the reference.
    pub fn is_right(&self) -> bool {
        self.failure.is_none()
            && self.completeness.is_none_or(|share| share >= 1.0)
            && self.wrong_rows.is_none_or(|rows| rows == 0)
    }

    pub(crate) fn of_runs(mut all: Vec<Self>) -> Option<Self> {
        let runs = all.iter().map(|run| run.seconds).collect();
        let completeness = all.iter().filter_map(|run| run.completeness).reduce(f64::min);
        let wrong_rows = all.iter().filter_map(|run| run.wrong_rows).max();
        let failure = all.iter().find_map(|run| run.failure.clone());
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let middle = all.len() / 2;
        Some(Self { runs, completeness, wrong_rows, failure, ..all.into_iter().nth(middle)? })
    }

    /// Diefficiency (Acosta, Vidal and Sure-Vetter) compares the contenders of one query.
    pub(crate) fn add_diefficiency(all: &mut [Self]) {
        let end = all.iter().map(|own| own.seconds).fold(0.0, f64::max);
        let common = all.iter().map(|own| own.rows).filter(|rows| *rows > 0).min();
        for own in all {
            own.dief_t = area(&own.times, end);
            own.dief_k = common.and_then(|rows| Some(area(&own.times, *own.times.get(rows - 1)?)));
        }
    }
}

/// The area under the count of rows until `end`.
fn area(times: &[f64], end: f64) -> f64 {
    times.iter().fold(0.0, |area, time| area + (end - time).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::Measurement;

    #[test]
    fn diefficiency_is_the_area_under_the_rows() {
        let run = |times: &[f64], seconds| Measurement {
            times: times.to_vec(),
            rows: times.len(),
            seconds,
            ..Measurement::default()
        };
        let mut all = [run(&[1.0, 2.0, 3.0], 3.0), run(&[1.0, 4.0], 5.0), run(&[], 1.0)];
        Measurement::add_diefficiency(&mut all);
        assert_eq!(all.map(|own| (own.dief_t, own.dief_k)), [(9.0, Some(1.0)), (5.0, Some(3.0)), (0.0, None)]);
    }
}
