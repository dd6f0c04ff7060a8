//! The server's own URLs.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use oxrdf::NamedNode;

use super::error_response::ErrorResponse;

/// Where clients find the server.
#[derive(Debug, Clone, Default)]
pub(super) enum BaseUrl {
    /// The base URL is taken from the `Host` header, whatever that names.
    #[default]
    AnyHost,
    /// The `Host` header must name this machine. Any other name comes from a web page that has pointed
    /// its own domain at us (DNS rebinding).
    Loopback,
    /// The base URL is this one, which has no trailing slash.
    Fixed(String),
}

impl BaseUrl {
    /// The URL that the routes are appended to.
    pub(super) fn resolve(&self, headers: &HeaderMap) -> Result<String, ErrorResponse> {
        if let Self::Fixed(base) = self {
            return Ok(base.clone());
        }
        let host = headers.get(header::HOST).map_or(&b"localhost"[..], |host| host.as_bytes());
        let authority = Authority::try_from(host).ok().filter(|authority| !authority.as_str().contains('@'));
        let base =
            authority.and_then(|authority| Some((NamedNode::new(format!("http://{authority}")).ok()?, authority)));
        match base {
            None => Err(ErrorResponse::bad_request("the Host header is not valid")),
            Some((_, authority)) if matches!(self, Self::Loopback) && !is_loopback(authority.host()) => {
                let message = "this server answers only as localhost; behind a proxy, it needs its base URL";
                Err(ErrorResponse::new(StatusCode::MISDIRECTED_REQUEST, message))
            }
            Some((base, _)) => Ok(base.into_string()),
        }
    }
}

fn is_loopback(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}
