//! The native part of the Python package. It converts, and leaves all decisions to the libraries.

mod engine;
mod errors;
mod frame;
mod run;
mod task;
mod values;

use pyo3::prelude::*;

/// A query makes and drops many small terms on several threads, which the system's allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<run::Run>()?;
    module.add_class::<frame::Table>()
}
