//! The process around a command.

use std::{io, process, thread};

use crate::outcome::{Failure, Outcome, conclude};

/// A query makes and drops many small terms on several threads. The system's allocator spends a quarter
/// of the processor time on that.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Room for queries far deeper than the default limit. Only the pages that are used cost memory.
const STACK_SIZE: usize = 64 << 20;

/// Runs a command, and ends the process without taking connections and indexes apart.
pub(crate) fn run_and_exit<F: Future<Output = Outcome>>(command: impl FnOnce() -> F + Send + 'static) -> ! {
    make_room_for_connections();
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

/// Each member may have several connections. If the limit stays low, their errors name it.
fn make_room_for_connections() {
    let limit = rlimit::increase_nofile_limit(1 << 16);
    // Once a process has threads, Linux stalls it for milliseconds each time its table of
    // descriptors doubles. One high descriptor now grows the table for nothing.
    #[cfg(target_os = "linux")]
    if let Ok(limit) = limit {
        _ = rustix::io::fcntl_dupfd_cloexec(io::stderr(), limit.min(4096) as i32 - 1);
    }
    #[cfg(not(target_os = "linux"))]
    drop(limit);
}
