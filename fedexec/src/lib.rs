#![doc = include_str!("../README.md")]

#[cfg(feature = "blocking")]
pub mod blocking;
mod engine;
mod error;
mod executor;
mod expression;
mod extension_kind;
mod nested;
pub mod operators;
mod remote;
mod results;
mod rewrites;
pub mod rows;
pub mod runtime;
mod services;
#[cfg(feature = "testkit")]
pub mod testkit;

pub use engine::{Engine, EngineBuilder, LiveEngine, OnError, Parameter, QueryRequest};
pub use error::Error;
pub use executor::Executor;
pub use fedcore;
pub use fedplan;
pub use fedsource;
#[cfg(feature = "tables")]
pub use fedtable;
pub use futures::{self, TryStreamExt};
pub use oxrdf;
pub use results::{Answer, Solutions, SolutionsWithProvenance, Triples, TypedRows, Verdict};
pub use rewrites::identity::SameAs;
pub use rewrites::mappings::Mapped;
#[cfg(feature = "config")]
pub use rewrites::mappings::open_members;
pub use rewrites::provenance::Provenance;
pub use runtime::PhysicalOperator;
pub use services::ServicePolicy;
pub use sparesults::QuerySolution;
pub use spargebra;
