//! Protects recursion over deep queries from overflowing the stack.

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;

/// Runs one level of a recursion over a query, on a new stack segment if this one is nearly full.
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    let least_free = 256 * KIB;
    let new_segment = 4 * MIB;
    stacker::maybe_grow(least_free, new_segment, step)
}

/// Runs a whole recursion over a query on a large stack. Use it where [`with_stack`] cannot be
/// called at each level, as in the code of another crate.
pub fn with_deep_stack<T>(recursion: impl FnOnce() -> T) -> T {
    let least_free = 16 * MIB;
    let new_segment = 64 * MIB;
    stacker::maybe_grow(least_free, new_segment, recursion)
}
