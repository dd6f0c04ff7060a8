//! The process around a command.

use std::{io, process, thread};

use crate::outcome::{Failure, Outcome, conclude};

/// Room for queries far deeper than the default limit. Only the pages that are used cost memory.
const STACK_SIZE: usize = 64 << 20;

/// Runs a command, and ends the process without taking connections and indexes apart.
pub(crate) fn run_and_exit<F: Future<Output = Outcome>>(command: impl FnOnce() -> F + Send + 'static) -> ! {
    // Each member may have several connections. If the limit stays low, their errors name it.
    _ = rlimit::increase_nofile_limit(1 << 16);
    let work = || -> io::Result<()> {
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(STACK_SIZE).build()?;
        process::exit(conclude(runtime.block_on(command())))
    };
    let cause = match thread::Builder::new().stack_size(STACK_SIZE).spawn(work).map(thread::JoinHandle::join) {
        Err(error) | Ok(Ok(Err(error))) => format!("cannot start: {error}"),
        Ok(_) => "internal error".to_owned(),
    };
    process::exit(conclude(Err(Failure::Run(cause))))
}
