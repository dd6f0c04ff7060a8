//! Draws the requests over time as a bar chart.

use std::time::Duration;

use jiff::Timestamp;

use super::markup::{counted, duration};
use crate::report::traffic::Traffic;

/// A log with times of day but no dates is placed in 1970.
const FIRST_YEAR: u64 = 365 * 86_400;

pub(super) fn timeline(traffic: &Traffic) -> String {
    let Some(first) = traffic.timeline.keys().next().copied() else {
        return "<p class=\"note\">The log has no times.</p>".to_owned();
    };
    let interval = traffic.interval();
    let intervals = traffic.span() / interval;
    let peak = traffic.timeline.values().map(|counts| counts.requests).max().unwrap_or(1);
    let mut bars = String::new();
    for (second, counts) in &traffic.timeline {
        let x = (second - first) / interval;
        bars += &format!(
            "<g><title>{}: {}, {}</title>",
            time(*second),
            counted(counts.requests, "request"),
            counted(counts.errors, "error")
        );
        for (class, count) in [("requests", counts.requests), ("errors", counts.errors)] {
            let height = 100.0 * count as f64 / peak as f64;
            bars += &format!(
                "<rect class=\"{class}\" x=\"{x}.1\" y=\"{:.2}\" width=\"0.8\" height=\"{height:.2}\"/>",
                100.0 - height
            );
        }
        bars += "</g>";
    }
    format!(
        "<p class=\"note\">Each bar is {}, and the highest is {}. Errors are red.</p>\
         <svg class=\"timeline\" viewBox=\"0 0 {intervals} 100\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"Requests over time\">{bars}</svg>\
         <p class=\"axis note\"><span>{}</span><span>{}</span></p>",
        duration(Duration::from_secs(interval)),
        counted(peak, "request"),
        time(first),
        time(first + traffic.span()),
    )
}

fn time(second: u64) -> String {
    let layout = if second < FIRST_YEAR { "day %-j, %H:%M:%S" } else { "%Y-%m-%d %H:%M:%S UTC" };
    let time = i64::try_from(second).ok().and_then(|second| Timestamp::from_second(second).ok());
    time.map(|time| time.strftime(layout).to_string()).unwrap_or_default()
}
