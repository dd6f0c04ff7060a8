//! What the readers of both log formats share.

use std::io::BufRead;

pub(super) type LogText = Box<dyn BufRead + Send>;

/// No entry is read beyond this size, so that a file without line ends cannot fill the memory.
pub(super) const MAX_ENTRY_BYTES: usize = 1 << 30;

/// Returns whether requests with this HTTP method can carry a query. A preflight or HEAD request
/// only duplicates another request.
pub(super) fn can_carry_query(method: &str) -> bool {
    method.eq_ignore_ascii_case("GET") || method.eq_ignore_ascii_case("POST")
}
