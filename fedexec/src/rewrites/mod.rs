//! The features that work by rewriting a query or its plan.

pub(crate) mod extensions;
pub(crate) mod identity;
pub(crate) mod mappings;
pub(crate) mod provenance;
