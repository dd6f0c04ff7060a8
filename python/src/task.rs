//! Waits for work on the engine's threads, without the GIL and with an ear for Ctrl-C.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use tokio::runtime::{Builder, Runtime};
use tokio_util::task::AbortOnDropHandle;

const TICK: Duration = Duration::from_millis(100);
/// Room for the deepest query that the parser lets through. Only the pages that are used cost memory.
const STACK_SIZE: usize = 64 << 20;

/// Runs the work, and calls `tick` ten times a second meanwhile. An exception from that or from a signal cancels it.
pub(crate) fn wait<T: Send + 'static>(
    py: Python<'_>,
    tick: Option<&Bound<'_, PyAny>>,
    work: impl Future<Output = T> + Send + 'static,
) -> PyResult<T> {
    let runtime = runtime()?;
    let mut task = AbortOnDropHandle::new(runtime.spawn(work));
    loop {
        if let Ok(done) = py.detach(|| runtime.block_on(async { tokio::time::timeout(TICK, &mut task).await })) {
            return done.map_err(|_| PyRuntimeError::new_err("internal error in fedq"));
        }
        py.check_signals()?;
        tick.map(Bound::call0).transpose()?;
    }
}

/// The same for work that blocks. It cannot be stopped, so after an exception it ends unheeded.
pub(crate) fn wait_blocking<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    wait(py, None, async { tokio::task::spawn_blocking(work).await })?
        .map_err(|_| PyRuntimeError::new_err("internal error in fedq"))
}

/// A child of `fork` has none of its parent's threads, so it gets a runtime of its own.
fn runtime() -> PyResult<&'static Runtime> {
    static RUNTIME: Mutex<Option<(u32, &Runtime)>> = Mutex::new(None);
    let mut current = lock(&RUNTIME);
    if let Some((_, runtime)) = current.filter(|(process, _)| *process == std::process::id()) {
        return Ok(runtime);
    }
    let runtime = Builder::new_multi_thread().enable_all().thread_stack_size(STACK_SIZE).build()?;
    Ok(current.insert((std::process::id(), Box::leak(Box::new(runtime)))).1)
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
