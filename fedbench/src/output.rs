//! Results as tables, CSV, JSON and charts.

use std::{fmt, io};

use fedcore::oxrdf::{Literal, Term, Variable};
use fedcore::results::{SolutionFormat, SolutionWriter};
use fedcore::text::escape_controls;
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use crate::chart::{self, Bar};
use crate::results::{BenchResults, Measurement};

const CSV_COLUMNS: [&str; 15] = [
    "query",
    "contender",
    "seconds",
    "first_row",
    "rows",
    "requests",
    "bytes",
    "transferred_rows",
    "selected_sources",
    "selection_seconds",
    "completeness",
    "wrong_rows",
    "dief_t",
    "dief_k",
    "failure",
];
const FIGURES: [&str; 11] = [
    "Time (ms)",
    "First row (ms)",
    "Rows",
    "Requests",
    "kB",
    "Sources",
    "Selection (ms)",
    "Complete",
    "Wrong rows",
    "dief@t",
    "dief@k",
];

impl BenchResults {
    /// Returns a JSON object with a `version` and the `measurements`, whose keys are the names of the fields.
    pub fn to_json(&self) -> String {
        format!("{:#}\n", json!({ "version": 1, "measurements": self.measurements }))
    }

    /// Writes one line of CSV for each measurement.
    ///
    /// # Errors
    ///
    /// If the writer fails.
    pub fn write_csv(&self, out: impl io::Write) -> io::Result<()> {
        let mut writer = SolutionWriter::new(out, SolutionFormat::Csv, &CSV_COLUMNS.map(Variable::new_unchecked))?;
        let cell = |value: &Value| match value {
            Value::Null => None,
            Value::String(text) => Some(Term::from(Literal::from(text.as_str()))),
            number => Some(Literal::from(number.to_string()).into()),
        };
        for fields in self.measurements.iter().map(|own| json!(own)) {
            writer.write(&CSV_COLUMNS.map(|column| cell(&fields[column])))?;
        }
        writer.finish().map(drop)
    }

    /// Returns a chart in SVG of each contender's time for each query, as a multiple of the fastest.
    pub fn time_chart(&self) -> String {
        let bars = |all: &[Measurement]| {
            let fastest = all.iter().filter(|own| own.is_right()).map(|own| own.seconds).fold(f64::INFINITY, f64::min);
            let bar = |own: &Measurement| Bar {
                value: own.failure.is_none().then_some(own.seconds / fastest),
                label: format!(
                    "{:.0} ms{}",
                    own.seconds * 1e3,
                    if own.is_right() { "" } else { ", not the right answer" }
                ),
            };
            (all[0].query.clone(), all.iter().map(bar).collect())
        };
        chart::bars(
            "Time as a multiple of the fastest",
            &self.contenders(),
            &self.by_query().map(bars).collect::<Vec<_>>(),
        )
    }

    /// Returns the name of each query, with a chart in SVG of its rows over time.
    pub fn answer_charts(&self) -> Vec<(&str, String)> {
        let steps = |all: &[Measurement]| {
            let series: Vec<_> = all.iter().map(|own| (own.contender.as_str(), own.times.as_slice())).collect();
            let end = all.iter().map(|own| own.seconds).fold(0.0, f64::max);
            chart::steps(&format!("Answers over time: {}", all[0].query), &series, end)
        };
        self.by_query().map(|all| (all[0].query.as_str(), steps(all))).collect()
    }

    fn by_query(&self) -> impl Iterator<Item = &[Measurement]> {
        self.measurements.chunk_by(|a, b| a.query == b.query)
    }

    fn contenders(&self) -> Vec<&str> {
        self.by_query().next().into_iter().flatten().map(|own| own.contender.as_str()).collect()
    }
}

impl fmt::Display for BenchResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.measurements.iter().map(|own| (vec![own.query.clone(), own.contender.clone()], vec![own]));
        write_table(f, &["Query", "Strategy"], each)?;
        f.write_str("\nIn all, with the mean of Complete:\n\n")?;
        let total = |name: &str| {
            (vec![name.to_owned()], self.measurements.iter().filter(|own| own.contender == name).collect())
        };
        write_table(f, &["Strategy"], self.contenders().into_iter().map(total))?;
        for own in &self.measurements {
            if let Some(failure) = &own.failure {
                write!(f, "\n{}\n", escape_controls(&format!("{} failed on {}: {failure}", own.contender, own.query)))?;
            }
        }
        Ok(())
    }
}

/// The [`FIGURES`] of some measurements together.
fn figures(all: &[&Measurement]) -> [String; 11] {
    let sum = |of: fn(&Measurement) -> Option<f64>, factor: f64, digits: usize| {
        let total = all.iter().filter_map(|own| of(own)).reduce(|a, b| a + b);
        total.map_or_else(|| "-".to_owned(), |total| format!("{:.digits$}", total * factor))
    };
    let failed = if all.iter().any(|own| own.failure.is_some()) { "failed: " } else { "" };
    [
        format!("{failed}{}", sum(|own| Some(own.seconds), 1e3, 0)),
        sum(|own| own.first_row, 1e3, 0),
        sum(|own| Some(own.rows as f64), 1.0, 0),
        sum(|own| Some(own.requests as f64), 1.0, 0),
        sum(|own| Some(own.bytes as f64), 1e-3, 0),
        sum(|own| Some(own.selected_sources as f64), 1.0, 0),
        sum(|own| Some(own.selection_seconds), 1e3, 0),
        // A share just below 1 must not be rounded up to it.
        sum(
            |own| own.completeness.map(|share| if share < 1.0 { share.min(0.99) } else { share }),
            1.0 / all.len() as f64,
            3,
        ),
        sum(|own| own.wrong_rows.map(|rows| rows as f64), 1.0, 0),
        sum(|own| Some(own.dief_t), 1.0, 2),
        sum(|own| own.dief_k, 1.0, 2),
    ]
}

fn write_table<'a>(
    f: &mut fmt::Formatter<'_>,
    keys: &[&str],
    groups: impl Iterator<Item = (Vec<String>, Vec<&'a Measurement>)>,
) -> fmt::Result {
    let head: Vec<String> = keys.iter().chain(&FIGURES).map(|&name| name.to_owned()).collect();
    let escaped = |name: String| escape_controls(&name).replace('|', "\\|");
    let mut lines = vec![head];
    lines.extend(groups.map(|(names, all)| names.into_iter().map(escaped).chain(figures(&all)).collect()));
    let widths: Vec<usize> =
        (0..lines[0].len()).map(|column| lines.iter().map(|line| line[column].width()).fold(0, usize::max)).collect();
    lines.insert(1, widths.iter().map(|width| "-".repeat(*width)).collect());
    for line in lines {
        for (column, (cell, width)) in line.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.width());
            if column < keys.len() { write!(f, "| {cell}{padding} ")? } else { write!(f, "| {padding}{cell} ")? }
        }
        f.write_str("|\n")?;
    }
    Ok(())
}
