//! What keeps a query's cost in step with its answer.

mod costs;
mod differential;
mod limits;
