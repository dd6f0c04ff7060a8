//! The token that clients must show.

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use sha2::{Digest, Sha256};

use super::error_response::ErrorResponse;

/// Only digests are compared, so that the time of a comparison tells nothing about the token.
#[derive(Clone, PartialEq)]
pub(super) struct BearerToken([u8; 32]);

impl BearerToken {
    pub(super) fn new(token: &str) -> Self {
        Self(Sha256::digest(token.trim()).into())
    }
}

pub(super) async fn require(
    State(token): State<BearerToken>,
    request: Request,
    next: Next,
) -> Result<Response, ErrorResponse> {
    let given = request.headers().get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
    if given.is_some_and(|(scheme, given)| scheme.eq_ignore_ascii_case("bearer") && BearerToken::new(given) == token) {
        Ok(next.run(request).await)
    } else {
        Err(ErrorResponse::new(StatusCode::UNAUTHORIZED, "this server wants a valid bearer token"))
    }
}
