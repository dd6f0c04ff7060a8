//! Parses sizes with units.

/// Parses a positive number of bytes, such as `4096`, `512K`, `64MiB` or `2 GB`. Units are powers
/// of 1,024.
///
/// ```
/// use fedcore::text::parse_size;
///
/// assert_eq!((parse_size("2 MiB"), parse_size("1,5M")), (Some(2 << 20), None));
/// ```
pub fn parse_size(text: &str) -> Option<usize> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let factor = match unit.trim() {
        "" | "b" => 1,
        "k" | "kb" | "kib" => 1 << 10,
        "m" | "mb" | "mib" => 1 << 20,
        "g" | "gb" | "gib" => 1 << 30,
        _ => return None,
    };
    number.parse::<usize>().ok()?.checked_mul(factor).filter(|bytes| *bytes > 0)
}
