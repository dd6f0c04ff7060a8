//! The one HTTP layer of all remote sources.
//!
//! A source holds a [`MemberClient`] and gives it [`HttpRequest`]s. Each request runs in a task of its own,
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

pub(crate) use failure::{HttpFailure, MAX_ERROR_BODY};
pub(crate) use flight::SingleFlight;
pub use http::{Http, HttpBuilder};
pub(crate) use member::MemberClient;
pub(crate) use message::{HttpRequest, ResponseHead};
pub use options::HttpOptions;
pub(crate) use response::{HttpDocument, HttpResponse};
