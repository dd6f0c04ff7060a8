//! Finds the target of a redirect.

use fedcore::SourceErrorKind;
use url::Url;

use super::address::{is_http, name, parameters, set_parameters};
use super::transport::MemberTransport;
use super::{HttpFailure, ResponseHead};

/// Returns the URL to request next, if the response is a redirect.
pub(super) fn follow(transport: &MemberTransport, head: &ResponseHead) -> Result<Option<Url>, HttpFailure> {
    let location = head.headers.get("location").filter(|_| matches!(head.status, 301..=303 | 307 | 308));
    let Some(location) = location else { return Ok(None) };
    let Some(target) = head.url.join(&String::from_utf8_lossy(location.as_bytes())).ok().filter(is_http) else {
        let message = format!("a redirect leads to {}, which is no HTTP URL", transport.excerpt(location.as_bytes()));
        return Err(HttpFailure::permanent(SourceErrorKind::Malformed, message));
    };
    let target = keep_query(&head.url, transport.address.without_credentials(target));
    if matches!(head.status, 301 | 308) && target.query_pairs().eq(head.url.query_pairs()) {
        transport.permanent_redirects.remember(&head.url, &target);
    }
    Ok(Some(target))
}

/// Adds to `to` those query parameters of `from` that the redirect dropped.
pub(super) fn keep_query(from: &Url, mut to: Url) -> Url {
    let dropped = parameters(from).filter(|old| parameters(&to).all(|new| name(new) != name(old)));
    let all = parameters(&to).chain(dropped).map(str::to_owned).collect();
    set_parameters(&mut to, all);
    to
}
