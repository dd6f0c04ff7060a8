//! How much more is read when the first rows were not enough.

const GROWTH: usize = 4;

/// Returns the rows to ask for after a window of so many was not enough. All earlier windows together then cost
/// at most a third of the last one.
pub fn next_window(rows: usize) -> usize {
    rows.saturating_mul(GROWTH)
}
