#![doc = include_str!("../README.md")]

pub mod algebra;
mod batch;
mod context;
mod error;
mod estimate;
#[cfg(feature = "expressions")]
pub mod expression;
mod extension;
mod federation;
#[cfg(feature = "har")]
pub mod har;
mod language;
mod lookup;
mod memory;
mod rdf12;
mod reach;
mod record;
mod report;
#[cfg(feature = "results")]
pub mod results;
mod selection;
mod source;
pub mod sparql;
mod subquery;
#[cfg(feature = "testkit")]
pub mod testkit;
pub mod text;
mod view;
mod walk;

pub use async_trait::async_trait;
pub use batch::{Batch, BatchStream, TaggedBatchStream};
pub use context::Context;
pub use error::{MemberError, SourceError, SourceErrorKind};
pub use estimate::{Count, Estimate, Probe, Spread};
pub use extension::ExtensionKind;
pub use federation::{Federation, FederationError, Fragment, Member, MemberId};
pub use language::{Capabilities, Language, ServerInfo};
pub use lookup::Lookup;
pub use memory::{BudgetExceeded, MemoryBudget, Reservation};
pub use reach::Reach;
pub use record::{Exchange, Observer, RequestRecord};
pub use report::{MemberStats, Notice, Report};
pub use selection::{Candidate, Selection};
pub use source::Source;
pub use subquery::{Bindings, Subquery};
pub use view::View;
pub use walk::{Direction, Hop, Walk};
pub use {oxrdf, spargebra};
