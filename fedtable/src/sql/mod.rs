//! A database as a source.
//!
//! A subquery's [`shape`] has a conjunction, which is [`unfold`]ed into one branch for each choice of rules. Each
//! branch is one [`statement`]. Its conditions only narrow the rows, since a database compares by collations and
//! loose types. The [`answer`] is then made from the terms of those rows, and checked as SPARQL compares.

mod answer;
mod conditions;
mod database;
#[cfg(feature = "postgres")]
mod postgres;
mod shape;
mod source;
#[cfg(feature = "sqlite")]
mod sqlite;
mod statement;
mod unfold;

pub use source::SqlDatabase;
