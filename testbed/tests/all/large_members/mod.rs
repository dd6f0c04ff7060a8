//! What keeps a query's cost in step with its answer.

mod competition;
mod costs;
mod differential;
mod limits;
