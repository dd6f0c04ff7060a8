//! Blank nodes of a member whose labels mean something only inside one answer.
//!
//! Ordinary answers *leave out* their rows with blank nodes. Those rows are asked for again, in a
//! request that also brings every row of the plan's other leaves that shares a blank node with
//! them, and so on. Rows that hang together by blank nodes are a *component*. A component always
//! comes whole in one answer, so its nodes can be joined, counted and shown.
//!
//! Two answers may both have a component, under different labels. A row's *signature* is the row
//! with all blank nodes made alike. A request brings every component that has one of the signatures
//! it asks for, so a component is known already just if it has a signature that was asked before.
//!
//! Where that request cannot be written, or the member is small, all its rows with blank nodes are
//! read at once. Data without blank nodes pays for none of this.

mod chains;
mod components;
mod patterns;

pub(super) use chains::{ChainRequest, Progress};
pub(super) use components::{Anchors, BlankNodeRows, LeafAnswer};
pub(super) use patterns::only_rows_with_blank_nodes;
