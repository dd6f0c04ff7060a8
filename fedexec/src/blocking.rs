//! An engine for programs without async code.
//!
//! ```
//! let engine = fedexec::blocking::BlockingEngine::new(fedexec::Engine::builder().build()?)?;
//! let rows = engine.select("SELECT ?n { VALUES ?n { 1 2 } }")?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(rows.len(), 2);
//! # Ok::<_, Box<dyn std::error::Error>>(())
//! ```

use std::sync::Arc;

use futures::{Stream, StreamExt};
use tokio::runtime::{Builder, Runtime};

use crate::{Error, QueryRequest, Solutions, Triples, Verdict};

/// An [`Engine`](crate::Engine) with a runtime of its own. Do not use or drop it in async code.
#[derive(Debug, Clone)]
pub struct BlockingEngine {
    engine: crate::Engine,
    runtime: Arc<Runtime>,
}

impl BlockingEngine {
    /// Starts the runtime.
    ///
    /// # Errors
    ///
    /// If the system has no threads to give.
    pub fn new(engine: crate::Engine) -> std::io::Result<Self> {
        Ok(Self { engine, runtime: Arc::new(Builder::new_multi_thread().enable_all().build()?) })
    }

    /// Answers a SELECT query.
    ///
    /// # Errors
    ///
    /// As [`crate::Engine::select`].
    pub fn select(&self, request: impl Into<QueryRequest>) -> Result<Iter<Solutions>, Error> {
        self.runtime.block_on(self.engine.select(request)).map(|results| self.iter(results))
    }

    /// Answers an ASK query.
    ///
    /// # Errors
    ///
    /// As [`crate::Engine::ask`].
    pub fn ask(&self, request: impl Into<QueryRequest>) -> Result<Verdict, Error> {
        self.runtime.block_on(self.engine.ask(request))
    }

    /// Answers a CONSTRUCT or DESCRIBE query.
    ///
    /// # Errors
    ///
    /// As [`crate::Engine::construct`].
    pub fn construct(&self, request: impl Into<QueryRequest>) -> Result<Iter<Triples>, Error> {
        self.runtime.block_on(self.engine.construct(request)).map(|results| self.iter(results))
    }

    fn iter<S>(&self, results: S) -> Iter<S> {
        Iter { results, runtime: Arc::clone(&self.runtime) }
    }
}

/// A stream of results as an iterator.
#[derive(Debug)]
pub struct Iter<S> {
    results: S,
    runtime: Arc<Runtime>,
}

impl<S> Iter<S> {
    /// The stream, for its variables and its report.
    pub fn results(&self) -> &S {
        &self.results
    }
}

impl<S: Stream + Unpin> Iterator for Iter<S> {
    type Item = S::Item;

    fn next(&mut self) -> Option<S::Item> {
        self.runtime.block_on(self.results.next())
    }
}
