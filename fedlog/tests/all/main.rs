//! Tests of the public API, on logs that they write themselves.

mod loops;
mod output;
mod reading;
mod replay;
mod streaming;
mod subqueries;
mod support;
mod thesis;
