#![doc = include_str!("../README.md")]

mod answer;
mod bench;
pub mod chart;
mod error;
mod output;
mod query;
mod results;

pub use bench::Bench;
pub use error::BenchError;
pub use query::BenchQuery;
pub use results::{BenchResults, Measurement};
