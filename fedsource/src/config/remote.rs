//! The clients of remote members, and their settings.

use std::sync::Arc;

use fedcore::{Source, SourceError, SourceErrorKind};
use oxrdf::NamedNode;

use super::kind::Interface;
use super::value::{Result, Value};
use crate::{Dialect, Http, HttpOptions, QueryMethod, ResultFormat, SparqlEndpoint};

pub(super) const KEYS: [&str; 9] = [
    "default-graphs",
    "method",
    "max-url-length",
    "block-size",
    "format",
    "row-cap",
    "values",
    "aggregates",
    "dialect",
];
const METHODS: [(&str, QueryMethod); 2] = [("get", QueryMethod::Get), ("post", QueryMethod::Post)];
const FORMATS: [(&str, ResultFormat); 3] =
    [("json", ResultFormat::Json), ("xml", ResultFormat::Xml), ("tsv", ResultFormat::Tsv)];
const DIALECTS: [(&str, Dialect); 2] = [("standard", Dialect::Standard), ("virtuoso", Dialect::Virtuoso)];

pub(super) enum Client {
    Sparql(SparqlEndpoint),
}

impl Client {
    pub(super) fn new(interface: Interface, url: &str, http: &Http, options: HttpOptions) -> Result<Self, SourceError> {
        Ok(match interface {
            Interface::Sparql => Self::Sparql(SparqlEndpoint::new(url)?.with_http(http.clone()).with_options(options)),
            _ => return Err(SourceError::new(SourceErrorKind::Unsupported, "only sparql@URL is supported")),
        })
    }

    pub(super) fn set(self, value: Value<'_>) -> Result<Self> {
        match self {
            Self::Sparql(endpoint) => set_on_endpoint(endpoint, value).map(Self::Sparql),
        }
    }

    pub(super) fn into_source(self) -> Arc<dyn Source> {
        match self {
            Self::Sparql(source) => Arc::new(source),
        }
    }
}

fn set_on_endpoint(endpoint: SparqlEndpoint, value: Value<'_>) -> Result<SparqlEndpoint> {
    let iri = |item: Value<'_>| NamedNode::new(item.word()?).map_err(|_| item.must_be("absolute IRIs"));
    Ok(match value.key {
        "default-graphs" => {
            endpoint.with_default_graphs(value.items().into_iter().map(iri).collect::<Result<Vec<_>>>()?)
        }
        "method" => endpoint.with_method(value.choice(&METHODS)?),
        "max-url-length" => endpoint.with_max_url_length(value.count()?),
        "block-size" => endpoint.with_block_size(value.count()?),
        "format" => endpoint.with_format(value.choice(&FORMATS)?),
        "row-cap" => endpoint.with_row_cap(value.count()?),
        "values" => endpoint.with_values(value.flag()?),
        "aggregates" => endpoint.with_aggregates(value.flag()?),
        "dialect" => endpoint.with_dialect(value.choice(&DIALECTS)?),
        _ => return Err(value.misplaced()),
    })
}
