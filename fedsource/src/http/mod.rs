//! The HTTP layer that all remote sources use.
//!
//! A source holds a [`MemberClient`] and gives it [`HttpRequest`]s. Each request runs in a task of its
//! own, which waits until the limits allow it to start, follows redirects, retries, and reads the body
//! to its end whether or not the caller polls. A stream that is not being read therefore never holds a
//! connection that other requests wait for.

mod address;
mod body;
mod cache;
mod digest;
mod failure;
mod forbidden;
mod member;
mod message;
#[cfg(test)]
pub(crate) mod mock;
#[cfg(feature = "oauth")]
mod oauth;
mod options;
mod permanent_redirects;
mod pool;
mod public_services;
mod quota;
mod recorder;
mod redirect;
mod request;
mod response;
mod retry;
mod runtime;
mod shared;
#[cfg(feature = "sigv4")]
mod sigv4;
mod single_flight;
mod spool;
#[cfg(test)]
mod tests;
mod throttle;
mod tls;
mod transfer;
mod transport;
mod web_client;

pub(crate) use failure::{HttpFailure, MAX_ERROR_BODY};
pub(crate) use member::MemberClient;
pub(crate) use message::{HttpDocument, ResponseHead};
#[cfg(feature = "oauth")]
pub use oauth::OAuthClient;
pub use options::HttpOptions;
pub(crate) use request::HttpRequest;
pub(crate) use response::HttpResponse;
pub(crate) use runtime::current_runtime;
pub use shared::{Http, HttpBuilder};
#[cfg(feature = "sigv4")]
pub use sigv4::AwsSigV4;
pub(crate) use single_flight::SingleFlight;
pub use web_client::WebClient;

/// What a source has learnt about its server is forgotten after this time, since servers change.
pub(crate) const LEARNT_LIFETIME: std::time::Duration = std::time::Duration::from_secs(600);
pub use tls::tls_config;
