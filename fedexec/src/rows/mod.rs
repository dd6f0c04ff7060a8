//! The rows that operators work on.
//!
//! A query's [`TermDictionary`] gives each term an integer, and a [`Table`] holds rows of those.
//! Operators hand each other a [`TableStream`]. A [`RowSet`] and a [`JoinIndex`] are the hash tables
//! behind DISTINCT and joins.

mod buffered;
mod join_index;
mod label_scope;
mod leased;
mod row_set;
mod store;
mod table;
mod terms;

pub use buffered::{BufferedTable, TableStream};
pub use join_index::{IndexProbe, JoinIndex};
pub(crate) use label_scope::LabelScope;
pub use leased::TermLease;
pub use row_set::RowSet;
pub use store::TermStore;
pub(crate) use store::lock;
pub use table::{BATCH_ROWS, Table};
pub use terms::{TermDictionary, TermId, UNBOUND};
