//! Which other sites' pages may read the answers.

use axum::http::{HeaderName, HeaderValue, Method, header};
use fedcore::{SourceError, SourceErrorKind};
use tower_http::cors::{AllowOrigin, CorsLayer};

/// The layer that allows these origins. `*` stands for all.
pub(super) fn layer(origins: &[String]) -> Result<CorsLayer, SourceError> {
    let allowed = if origins.iter().any(|origin| origin == "*") {
        AllowOrigin::any()
    } else {
        AllowOrigin::list(origins.iter().map(|origin| header_value(origin)).collect::<Result<Vec<_>, _>>()?)
    };
    // A page must be able to see that an answer is marked as incomplete.
    let marks = ["x-sql-state", "x-sql-message"].map(HeaderName::from_static);
    Ok(CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::POST])
        .allow_headers([header::ACCEPT, header::AUTHORIZATION, header::CONTENT_TYPE])
        .expose_headers(marks))
}

fn header_value(origin: &str) -> Result<HeaderValue, SourceError> {
    let origin = origin.trim_end_matches('/').to_ascii_lowercase();
    let host = origin.strip_prefix("https://").or_else(|| origin.strip_prefix("http://"));
    let is_origin = host.is_some_and(|host| !host.is_empty() && !host.contains(['/', '?', '#', '@', '*', ' ']));
    let message = "an origin is a scheme and a host, such as https://yasgui.triply.cc, or * for all";
    let value = HeaderValue::try_from(&origin).ok().filter(|_| is_origin);
    value.ok_or_else(|| SourceError::new(SourceErrorKind::Invalid, message))
}
