//! The one HTTP layer of all remote sources.
//!
//! A source holds a [`Client`] and gives it [`Request`]s. Each request runs in a task of its own,
//! which waits for its turn, follows redirects, retries, and reads the body to its end whether or
//! not anybody polls. So a stream that is left alone never holds a connection that others wait for.

mod address;
mod body;
mod cache;
mod failure;
mod flight;
mod gate;
mod http;
mod member;
mod message;
#[cfg(test)]
pub(crate) mod mock;
mod options;
mod pool;
mod recorder;
mod redirect;
mod response;
mod retry;
mod spool;
#[cfg(test)]
mod tests;
mod tls;
mod transfer;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use failure::{Failure, MAX_ERROR_BODY};
pub(crate) use flight::SingleFlight;
pub use http::{Http, HttpBuilder};
pub(crate) use member::Client;
pub(crate) use message::{Head, Request};
pub use options::HttpOptions;
pub(crate) use response::{Document, Response};

/// Locks state that is consistent after every statement, so that a panic elsewhere does it no harm.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
