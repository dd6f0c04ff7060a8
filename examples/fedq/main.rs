//! The `fedq` command line.

fn main() {}
