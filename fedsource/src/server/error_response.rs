//! Responses with an error status.

use std::fmt::Display;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use fedcore::text::escape_controls;
use fedcore::{SourceError, SourceErrorKind};

use super::ServiceError;

/// A status, and its cause as plain text.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub(super) struct ErrorResponse {
    pub(super) status: StatusCode,
    message: String,
}

impl ErrorResponse {
    pub(super) fn new(status: StatusCode, message: impl Display) -> Self {
        Self { status, message: message.to_string() }
    }

    pub(super) fn bad_request(message: impl Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(super) fn internal(message: impl Display) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, message)
    }
}

impl From<ServiceError> for ErrorResponse {
    fn from(error: ServiceError) -> Self {
        let status = match error {
            ServiceError::BadQuery(_) => StatusCode::BAD_REQUEST,
            ServiceError::Forbidden(_) => StatusCode::FORBIDDEN,
            ServiceError::Upstream(_) => StatusCode::BAD_GATEWAY,
            ServiceError::Timeout(_) => StatusCode::GATEWAY_TIMEOUT,
            ServiceError::Failed(_) => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error)
    }
}

impl From<SourceError> for ErrorResponse {
    fn from(error: SourceError) -> Self {
        let is_timeout = error.kind() == SourceErrorKind::Timeout;
        Self::new(if is_timeout { StatusCode::GATEWAY_TIMEOUT } else { StatusCode::BAD_GATEWAY }, error)
    }
}

impl IntoResponse for ErrorResponse {
    fn into_response(self) -> Response {
        let text = format!("{}\n", escape_controls(&self.message));
        let mut response = (self.status, [(header::X_CONTENT_TYPE_OPTIONS, "nosniff")], text).into_response();
        if self.status == StatusCode::SERVICE_UNAVAILABLE {
            response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from(1));
        }
        if self.status == StatusCode::UNAUTHORIZED {
            response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        // The journal takes it from there.
        response.extensions_mut().insert(self);
        response
    }
}
