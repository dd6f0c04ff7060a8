//! Keeps credentials out of an archive.
//!
//! A parameter of any name may hold an API key, so only the parameters that SPARQL and TPF define
//! keep their values.

const PROTOCOL_PARAMETERS: [&str; 13] = [
    "query",
    "default-graph-uri",
    "named-graph-uri",
    "format",
    "subject",
    "predicate",
    "object",
    "graph",
    "values",
    "page",
    "s",
    "p",
    "o",
];

const REDACTED: &str = "REDACTED";

/// Redacts URLs and forms, and then the answers that repeat them.
#[derive(Default)]
pub(super) struct Redactor {
    /// Each `name=value` that was removed, with what stands in its place.
    removed: Vec<(String, String)>,
}

impl Redactor {
    pub(super) fn url(&mut self, url: &str) -> String {
        let url = url.split('#').next().unwrap_or_default();
        let (location, query) = url.split_once('?').map_or((url, None), |(location, query)| (location, Some(query)));
        let mut url = location.to_owned();
        if let Some((scheme, rest)) = location.split_once("://")
            && let Some(at) = rest.split('/').next().and_then(|authority| authority.rfind('@'))
        {
            self.removed.push((format!("://{}", &rest[..=at]), "://".to_owned()));
            url = format!("{scheme}://{}", &rest[at + 1..]);
        }
        query.map_or(url.clone(), |query| format!("{url}?{}", self.form(query)))
    }

    pub(super) fn form(&mut self, form: &str) -> String {
        let redact = |pair: &str| match pair.split_once('=') {
            Some((name, value)) if value.is_empty() || PROTOCOL_PARAMETERS.contains(&name) => pair.to_owned(),
            Some((name, _)) => {
                let redacted = format!("{name}={REDACTED}");
                self.removed
                    .extend(['?', '&', ';'].map(|before| (format!("{before}{pair}"), format!("{before}{redacted}"))));
                redacted
            }
            None if pair.is_empty() => String::new(),
            None => REDACTED.to_owned(),
        };
        form.split('&').map(redact).collect::<Vec<_>>().join("&")
    }

    /// Removes the redacted values from a response body. A page of a fragment contains its own URL,
    /// and an error page often does too.
    pub(super) fn answer(&self, text: String) -> String {
        self.removed.iter().fold(text, |text, (secret, redacted)| text.replace(secret, redacted))
    }
}
