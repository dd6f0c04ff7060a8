#![doc = include_str!("../README.md")]

mod access;
#[cfg(feature = "blocking")]
pub mod blocking;
mod engine;
mod error;
mod execution;
mod expression;
mod operators;
mod results;
mod run;
mod table;
mod terms;

#[cfg(feature = "config")]
pub use engine::open_members;
pub use engine::{Engine, EngineBuilder, Mapped, OnError, QueryRequest};
pub use error::Error;
pub use execution::{Executor, ServicePolicy};
pub use futures::TryStreamExt;
pub use results::{Answer, Solutions, Triples, Verdict};
pub use sparesults::QuerySolution;
pub use {fedcore, fedplan, fedsource, oxrdf, spargebra};
