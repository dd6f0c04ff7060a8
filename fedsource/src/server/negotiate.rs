//! Content negotiation.

use axum::http::{HeaderMap, HeaderName, StatusCode, header};

use super::error_response::ErrorResponse;

/// Returns the offer that the request's `Accept` header rates highest. Among equals, the first wins.
pub(super) fn choose<F: Copy>(
    headers: &HeaderMap,
    offers: &[F],
    media_type: impl Fn(F) -> &'static str,
) -> Result<F, ErrorResponse> {
    let values = headers.get_all(header::ACCEPT).into_iter().filter_map(|value| value.to_str().ok());
    let mut ranges: Vec<(String, f32)> = values.flat_map(|value| value.split(',')).filter_map(range).collect();
    if ranges.is_empty() {
        ranges.push(("*/*".into(), 1.0));
    }
    let rated = offers.iter().rev().filter_map(|offer| Some((*offer, quality(&ranges, media_type(*offer))?)));
    let best = rated.filter(|(_, quality)| *quality > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
    best.map(|(offer, _)| offer).ok_or_else(|| {
        let offers: Vec<&str> = offers.iter().map(|offer| media_type(*offer)).collect();
        ErrorResponse::new(StatusCode::NOT_ACCEPTABLE, format!("this answer can be had as {}", offers.join(", ")))
    })
}

/// The headers of an answer in a negotiated type.
pub(super) fn headers(media_type: &str) -> [(HeaderName, String); 3] {
    let charset = if media_type.starts_with("text/") { "; charset=utf-8" } else { "" };
    [
        (header::CONTENT_TYPE, format!("{media_type}{charset}")),
        (header::VARY, "Accept".into()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".into()),
    ]
}

fn range(text: &str) -> Option<(String, f32)> {
    let text = text.to_ascii_lowercase();
    let mut parts = text.split(';').map(str::trim);
    let name = parts.next().filter(|name| name.contains('/'))?;
    let quality = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
    Some((name.to_owned(), quality))
}

/// Returns the quality of the most specific range that matches. `application/json` matches any type that
/// ends in `+json`.
fn quality(ranges: &[(String, f32)], media_type: &str) -> Option<f32> {
    let (kind, subtype) = media_type.split_once('/')?;
    let syntax = subtype.rsplit('+').next()?;
    let names = [media_type.to_owned(), format!("{kind}/{syntax}"), format!("{kind}/*"), "*/*".to_owned()];
    names.iter().find_map(|name| ranges.iter().find(|(range, _)| range == name)).map(|(_, quality)| *quality)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_rated_offer_wins() {
        let chosen = |accept: &str| {
            let headers = HeaderMap::from_iter([(header::ACCEPT, accept.parse().unwrap())]);
            choose(&headers, &["application/a+json", "application/a+xml", "text/csv"], |offer| offer).ok()
        };
        assert_eq!(chosen(""), Some("application/a+json"));
        assert_eq!(chosen("Text/CSV; Q=0.9, */*;q=0.1"), Some("text/csv"));
        assert_eq!(chosen("application/*, application/a+json;q=0"), Some("application/a+xml"));
        assert_eq!(chosen("text/html, application/xml;q=0.9"), Some("application/a+xml"));
        assert_eq!(chosen("image/png, text/csv;q=nan"), None);
    }
}
