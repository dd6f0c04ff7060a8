//! The dialects that an endpoint can recognise.

use std::sync::{Arc, LazyLock};

use crate::endpoint::dialect::{self, Diagnosis, Evidence, ServerResponse, SparqlDialect};
use crate::http::{HttpFailure, ResponseHead};

/// The first that has an answer decides.
#[derive(Clone)]
pub(super) struct KnownEngines(Arc<[Arc<dyn SparqlDialect>]>);

impl Default for KnownEngines {
    fn default() -> Self {
        static BUILT_IN: LazyLock<KnownEngines> = LazyLock::new(|| KnownEngines(dialect::built_in().into()));
        BUILT_IN.clone()
    }
}

impl KnownEngines {
    pub(super) fn add_first(&mut self, dialect: Arc<dyn SparqlDialect>) {
        self.0 = std::iter::once(dialect).chain(self.0.iter().cloned()).collect();
    }

    pub(super) fn named(&self, name: &str) -> Option<Arc<dyn SparqlDialect>> {
        self.0.iter().find(|dialect| dialect.name() == name).cloned()
    }

    pub(super) fn recognize(&self, evidence: &Evidence<'_>) -> Option<Arc<dyn SparqlDialect>> {
        self.0.iter().find(|dialect| dialect.recognizes(evidence)).cloned()
    }

    pub(super) fn diagnose(&self, head: &ResponseHead, text: &str) -> Option<Diagnosis> {
        let response = ServerResponse::new(head.status, &head.headers, text);
        self.0.iter().find_map(|dialect| dialect.diagnose(&response))
    }

    /// The echo of the query is left out, so that none of its words is taken for the server's.
    pub(super) fn diagnose_failure(&self, failure: &HttpFailure, query: &str) -> Option<Diagnosis> {
        self.diagnose(failure.head.as_ref()?, &without_echo(&failure.body, query))
    }

    /// The part of an error's text that is worth quoting.
    pub(super) fn cause(&self, text: &str, query: &str) -> String {
        let text = without_echo(text, query);
        self.own_cause(&text).unwrap_or(&text).to_owned()
    }

    /// The cause, if the text is in the form of one of these engines.
    pub(super) fn own_cause<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.0.iter().find_map(|dialect| dialect.cause(text))
    }

    pub(super) fn announced_cap(&self, head: &ResponseHead) -> Option<usize> {
        let response = ServerResponse::new(head.status, &head.headers, "");
        self.0.iter().find_map(|dialect| dialect.announced_cap(&response))
    }
}

fn without_echo(text: &str, query: &str) -> String {
    let in_json = serde_json::Value::from(query).to_string();
    text.replace(query, "").replace(&in_json, "\"\"")
}
