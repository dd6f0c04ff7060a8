#![doc = include_str!("../README.md")]

mod batch;
mod context;
mod credentials;
mod description;
mod error;
mod estimate;
mod extension;
mod federation;
#[cfg(feature = "har")]
pub mod har;
mod iri_prefixes;
mod language;
mod lookup;
mod memory;
mod record;
mod report;
#[cfg(feature = "results")]
pub mod results;
#[cfg(feature = "expressions")]
mod row_filter;
mod selection;
mod source;
mod subquery;
mod tagged_union;
#[cfg(feature = "testkit")]
pub mod testkit;
pub mod text;
mod usage;
mod view;
mod walk;
mod window;

pub use async_trait::async_trait;
pub use batch::{Batch, BatchStream, Row, TaggedBatchStream};
pub use context::Context;
pub use credentials::{Credentials, Headers, OutgoingRequest};
pub use description::{Description, InputPosition};
pub use error::{MemberError, SourceError, SourceErrorKind};
pub use estimate::{Count, Estimate, Probe, VariableStats};
pub use extension::ExtensionKind;
pub use federation::{Federation, FederationError, Fragment, Member, MemberId};
pub use fedsparql::{self as sparql, algebra, rdf12};
#[cfg(feature = "expressions")]
pub use fedsparql::{expression, value};
pub use iri_prefixes::IriPrefixes;
pub use language::{Capabilities, Language, ServerInfo};
pub use lookup::Lookup;
pub use memory::{BudgetExceeded, MemoryBudget, Reservation, term_size, term_text};
pub use oxrdf;
pub use record::{Exchange, Observer, QueryOutcome, RequestRecord};
pub use report::{MemberStats, Notice, Report};
#[cfg(feature = "expressions")]
pub use row_filter::RowFilter;
pub use selection::{Candidate, Selection, Statistics};
pub use source::{Source, evaluate_as_union, evaluate_each};
pub use spargebra;
pub use subquery::{Bindings, Continuation, Subquery};
pub use usage::ServerUsage;
pub use view::View;
pub use walk::{Direction, Hop, Walk, WalkedEdges};
pub use window::next_window;
