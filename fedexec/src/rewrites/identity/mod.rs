//! One thing under many names: answers over the graph in which linked IRIs are one IRI.
//!
//! IRIs that links connect form a *class*, and one of them is its *canonical name*. The query's
//! constants are replaced by their canonical names. Each triple pattern is then asked for all names
//! of its constants and keys, and the IRIs in its rows are replaced in turn. All other operators
//! see only canonical names, and so need no change.

mod classes;
mod constants;
mod links;
mod rename;
mod rule;
mod settings;
mod stage;

pub(crate) use classes::Classes;
pub(crate) use rename::is_renaming;
pub(crate) use rule::MergeNames;
pub use settings::SameAs;
pub(crate) use stage::ResolveNames;
