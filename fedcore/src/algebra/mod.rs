//! Questions about `spargebra` patterns and expressions, and small rewrites of them.

mod conjunction;
mod functions;
mod parts;
mod restrict;
mod variables;
mod walk;

pub use conjunction::{as_conjunction, conjunction, join, quad_variables};
pub use functions::{functions, is_extension, is_volatile, subexpressions};
pub use parts::{all_expressions, has_service, subpatterns};
pub(crate) use restrict::restrict;
pub use variables::{certain_variables, expression_variables, in_scope_variables, rename_variables};
pub use walk::{children, children_mut, expressions, expressions_mut, operands, operands_mut};

/// Runs one level of a recursion over a query, on a new stack segment if this one is nearly full.
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 * 1024, 4 * 1024 * 1024, step)
}

/// Runs a whole recursion over a query that cannot use [`with_stack`], such as another crate's.
pub fn with_deep_stack<T>(recursion: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(16 * 1024 * 1024, 64 * 1024 * 1024, recursion)
}
