//! What a process takes.

/// A process's peak resident memory, from Linux's `/proc`; `None` elsewhere.
pub fn peak_bytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    Some(kibibytes?.parse::<u64>().ok()? * 1024)
}
