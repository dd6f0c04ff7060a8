#![doc = include_str!("../README.md")]
// Each format uses a part of the shared code, and the build with all of them finds what is dead.
#![cfg_attr(not(all(feature = "csv", feature = "parquet", feature = "sqlite", feature = "postgres")), allow(dead_code))]

#[cfg(feature = "arrow")]
mod answer;
#[cfg(feature = "arrow")]
mod arrow;
mod cell;
#[cfg(feature = "config")]
mod config;
#[cfg(feature = "csv")]
mod csv;
mod error;
mod mapping;
mod memory;
#[cfg(feature = "parquet")]
mod parquet;
mod rule;
#[cfg(any(feature = "sqlite", feature = "postgres"))]
mod sql;
mod template;
mod value;

#[cfg(feature = "arrow")]
pub use arrow_array;
#[cfg(feature = "config")]
pub use config::open;
pub use error::TableError;
pub use mapping::{Column, TableMapping};
#[cfg(any(feature = "sqlite", feature = "postgres"))]
pub use sql::SqlDatabase;
pub use value::Value;
#[cfg(feature = "arrow")]
pub use {answer::AnswerTable, arrow::from_arrow};

#[cfg(feature = "csv")]
pub use self::csv::Csv;
#[cfg(feature = "parquet")]
pub use self::parquet::ParquetFile;
