//! Getting a query to the server, by the method and for the format that it takes.

use fedcore::{Context, SourceError, SourceErrorKind};

use super::profile::Software;
use super::{QueryMethod, ResultFormat, SparqlEndpoint};
use crate::client::{Failure, Head, Request, Response};

/// No server or proxy is known to refuse a shorter URL. GET is preferred since it can be cached.
const SHORT_URL: usize = 2000;
/// Oxigraph refuses 8 KiB, and Virtuoso cuts 10,000 bytes in silence.
const LONG_URL: usize = 7800;
const FORM: &str = "application/x-www-form-urlencoded";

/// A query as it is sent.
pub(super) struct Message<'a> {
    pub(super) text: &'a str,
    /// Whether a format will do that does not mark its own end.
    pub(super) takes_tsv: bool,
    pub(super) is_retry: bool,
}

impl SparqlEndpoint {
    pub(super) async fn send(&self, message: &Message<'_>, context: &Context) -> Result<Response, Failure> {
        let graphs = self.default_graphs.iter().map(|graph| ("default-graph-uri", graph.as_str()));
        let form = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(graphs)
            .append_pair("query", message.text)
            .finish();
        let length = self.client.url().as_str().len() + 1 + form.len();
        let profile = self.profile();
        let max_length = profile.max_url_length.unwrap_or(LONG_URL);
        let methods: &[_] = match profile.method {
            Some(method) => &[method],
            None if length <= profile.max_url_length.unwrap_or(SHORT_URL) => &[QueryMethod::Get, QueryMethod::Post],
            None => &[QueryMethod::Post, QueryMethod::Get],
        };
        let mut refusal: Option<Failure> = None;
        for &method in methods {
            let outcome = match method {
                QueryMethod::Get if length > max_length => Err(too_long(length, max_length)),
                _ => self.send_by(method, &form, message, refusal.is_some(), context).await,
            };
            let failure = match outcome {
                Ok(response) => {
                    if refusal.is_some_and(|refusal| refuses_method(&refusal)) {
                        self.learn(|profile| profile.method = Some(method));
                    }
                    return Ok(response);
                }
                Err(failure) => failure,
            };
            let is_too_long = method == QueryMethod::Get && matches!(failure.status(), Some(414 | 431));
            if is_too_long {
                self.learn(|profile| profile.max_url_length = Some(length * 3 / 4));
            }
            match &refusal {
                None if is_too_long || refuses_method(&failure) => refusal = Some(failure),
                None => return Err(failure),
                // The first refusal says more than that of a method that is not allowed.
                Some(_) if refuses_method(&failure) => break,
                Some(first) => {
                    if matches!(first.status(), Some(405 | 501)) {
                        self.learn(|profile| profile.method = Some(method));
                    }
                    return Err(if first.status() == Some(403) { first.clone() } else { failure });
                }
            }
        }
        Err(refusal.unwrap_or_else(|| too_long(length, max_length)))
    }

    async fn send_by(
        &self,
        method: QueryMethod,
        form: &str,
        message: &Message<'_>,
        is_retry: bool,
        context: &Context,
    ) -> Result<Response, Failure> {
        let accept = match self.profile().format() {
            ResultFormat::Tsv if message.takes_tsv => {
                "text/tab-separated-values, application/sparql-results+json;q=0.9, application/sparql-results+xml;q=0.8"
            }
            ResultFormat::Xml => "application/sparql-results+xml, application/sparql-results+json;q=0.9",
            _ => "application/sparql-results+json, application/sparql-results+xml;q=0.9",
        };
        let mut url = self.client.url().clone();
        let request = match method {
            QueryMethod::Post => Request::post(url, accept, FORM, form.to_owned()),
            QueryMethod::Get => {
                let own = url.query().filter(|own| !own.is_empty());
                url.set_query(Some(&own.map_or_else(|| form.to_owned(), |own| format!("{own}&{form}"))));
                Request::get(url, accept)
            }
        };
        let request = request.retrying(message.is_retry || is_retry).final_when(is_virtuoso_error);
        let outcome = self.client.open(request, context).await;
        self.recognize(&outcome);
        outcome
    }

    /// Learns the server's software. An error page may be a proxy's, so only an answer unlearns it.
    fn recognize(&self, outcome: &Result<Response, Failure>) {
        let named = |head: &Head| Software::named(head.header("server")?);
        self.learn(|profile| match outcome {
            Ok(Response { head, .. }) => {
                profile.software = named(head).or(profile.software.filter(|_| profile.has_answered));
                profile.has_answered = true;
                profile.never_cuts = named(head) == Some(Software::Oxigraph) && head.is_end_verified;
            }
            Err(failure) if is_virtuoso_error(failure) => {
                (profile.software, profile.has_answered) = (Some(Software::Virtuoso), true);
            }
            Err(failure) => profile.software = failure.head.iter().find_map(|head| named(head)).or(profile.software),
        });
    }
}

fn refuses_method(failure: &Failure) -> bool {
    matches!(failure.status(), Some(403..=405 | 411 | 415 | 501))
}

/// Virtuoso gives status 500 also to errors that no retry mends. State 40001 is a deadlock.
fn is_virtuoso_error(failure: &Failure) -> bool {
    failure.body.starts_with("Virtuoso ") && !failure.body.starts_with("Virtuoso 40001")
}

fn too_long(length: usize, max_length: usize) -> Failure {
    let message =
        format!("the server takes only GET, and a URL of {length} characters is longer than its {max_length}");
    SourceError::new(SourceErrorKind::Status(414), message).into()
}
