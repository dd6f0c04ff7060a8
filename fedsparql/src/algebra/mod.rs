//! Functions that inspect `spargebra` patterns and expressions, and small rewrites of them.

mod build;
mod conjunction;
mod functions;
pub(crate) mod named_subquery;
mod parts;
mod restrict;
mod stack;
mod variables;
mod walk;

pub use build::{
    and, balanced, call, conjuncts, distinct, equal, extend, filter, first_rows, not, or, project, same_term, union,
};
pub use conjunction::{any_triple, as_conjunction, conjunction, in_default_graph, join, quad_variables};
pub use functions::{functions, has_exists, is_extension, is_volatile, subexpressions};
pub use named_subquery::as_named_subquery;
pub use parts::{all_expressions, has_service, is_repeatable, may_be_empty, subpatterns};
pub use restrict::restrict;
pub use stack::{with_deep_stack, with_stack};
pub use variables::{
    certain_variables, expression_variables, in_scope_variables, mentioned_variables, rename_variables,
};
pub use walk::{
    children, children_mut, expressions, expressions_mut, operands, operands_mut, query_pattern_mut,
    tested_patterns_mut, visit_subexpressions,
};
