//! Tests of the public API, on logs that they write themselves.

mod formats;
mod limits;
mod loops;
mod mutations;
mod output;
mod reading;
mod replay;
mod report;
mod samples;
mod sessions;
mod streaming;
mod subqueries;
mod support;
mod templates;
mod thesis;
mod totals;
