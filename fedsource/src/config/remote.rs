//! The clients of remote members, and their settings.

use std::sync::Arc;

use fedcore::{ExtensionKind, Source, SourceError};

use super::file;
use super::kind::RemoteInterface;
use super::value::{ConfigResult, ConfigValue};
use crate::dialect::ResultFormat;
use crate::endpoint::dialect::{self, SparqlDialect};
use crate::{
    BrTpf, Detected, Dialect, Http, HttpOptions, QueryMethod, RdfDocument, RdfFormat, RdfLoader, SparqlEndpoint, Tpf,
};

pub(super) const KEYS: [&str; 15] = [
    "named-graphs",
    "extensions",
    "default-graphs",
    "method",
    "max-url-length",
    "block-size",
    "format",
    "row-cap",
    "values",
    "aggregates",
    "dialect",
    "engine",
    "trusted",
    "page-size",
    "stable-blank-labels",
];
const METHODS: [(&str, QueryMethod); 2] = [("get", QueryMethod::Get), ("post", QueryMethod::Post)];
const FORMATS: [(&str, ResultFormat); 3] =
    [("json", ResultFormat::Json), ("xml", ResultFormat::Xml), ("tsv", ResultFormat::Tsv)];
const EXTENSION_KINDS: [(&str, ExtensionKind); 4] = [
    ("function", ExtensionKind::Function),
    ("predicate", ExtensionKind::Predicate),
    ("object-test", ExtensionKind::ObjectTest),
    ("service", ExtensionKind::Service),
];
const DIALECTS: [(&str, Dialect); 2] = [("standard", Dialect::Standard), ("virtuoso", Dialect::Virtuoso)];

pub(super) enum RemoteSource {
    Sparql(SparqlEndpoint),
    Tpf(Tpf),
    BrTpf(BrTpf),
    Document(RdfDocument),
    Detected(Detected),
}

impl RemoteSource {
    pub(super) fn new(
        interface: RemoteInterface,
        url: &str,
        http: &Http,
        options: HttpOptions,
    ) -> Result<Self, SourceError> {
        Ok(match interface {
            RemoteInterface::Sparql => {
                Self::Sparql(SparqlEndpoint::new(url)?.with_http(http.clone()).with_options(options))
            }
            RemoteInterface::Tpf => Self::Tpf(Tpf::new(url)?.with_http(http.clone()).with_options(options)),
            RemoteInterface::BrTpf => Self::BrTpf(BrTpf::new(url)?.with_http(http.clone()).with_options(options)),
            RemoteInterface::Document => {
                Self::Document(RdfDocument::new(url)?.with_http(http.clone()).with_options(options))
            }
            RemoteInterface::Detected => {
                Self::Detected(Detected::new(url)?.with_http(http.clone()).with_options(options))
            }
        })
    }

    pub(super) fn set(self, value: ConfigValue<'_>) -> ConfigResult<Self> {
        Ok(match (self, value.key) {
            (Self::Sparql(endpoint), _) => Self::Sparql(set_on_endpoint(endpoint, value)?),
            (Self::Tpf(tpf), "page-size") => Self::Tpf(tpf.with_page_size(value.positive_integer()?)),
            (Self::Tpf(tpf), "stable-blank-labels") => Self::Tpf(tpf.with_stable_blank_labels(value.flag()?)),
            (Self::BrTpf(brtpf), "page-size") => Self::BrTpf(brtpf.with_page_size(value.positive_integer()?)),
            (Self::BrTpf(brtpf), "stable-blank-labels") => Self::BrTpf(brtpf.with_stable_blank_labels(value.flag()?)),
            (Self::BrTpf(brtpf), "block-size") => Self::BrTpf(brtpf.with_block_size(value.positive_integer()?)),
            (Self::BrTpf(brtpf), "max-url-length") => Self::BrTpf(brtpf.with_max_url_length(value.positive_integer()?)),
            (Self::Document(document), _) => {
                let loader = file::set(document.loader(), value)?;
                Self::Document(document.with_loader(loader))
            }
            (Self::Detected(_), key) => return Err(value.key_error(format_args!("{key} needs the member's kind"))),
            _ => return Err(value.misplaced()),
        })
    }

    pub(super) fn with_format(self, format: Option<RdfFormat>) -> Self {
        match (self, format) {
            (Self::Document(document), Some(format)) => {
                Self::Document(document.with_loader(RdfLoader::default().with_format(format)))
            }
            (other, _) => other,
        }
    }

    pub(super) fn into_source(self) -> Arc<dyn Source> {
        match self {
            Self::Sparql(source) => Arc::new(source),
            Self::Tpf(source) => Arc::new(source),
            Self::BrTpf(source) => Arc::new(source),
            Self::Document(source) => Arc::new(source),
            Self::Detected(source) => Arc::new(source),
        }
    }
}

fn set_on_endpoint(endpoint: SparqlEndpoint, value: ConfigValue<'_>) -> ConfigResult<SparqlEndpoint> {
    Ok(match value.key {
        "default-graphs" => endpoint.with_default_graphs(file::iris(value)?),
        "extensions" => value.entries()?.into_iter().try_fold(endpoint, |endpoint, extension| {
            extension.choice(&EXTENSION_KINDS).map(|kind| endpoint.with_extension(extension.key, kind))
        })?,
        "named-graphs" => endpoint.with_named_graphs(value.flag()?),
        "method" => endpoint.with_method(value.choice(&METHODS)?),
        "max-url-length" => endpoint.with_max_url_length(value.positive_integer()?),
        "block-size" => endpoint.with_block_size(value.positive_integer()?),
        "format" => endpoint.with_format(value.choice(&FORMATS)?),
        "row-cap" => endpoint.with_row_cap(value.positive_integer()?),
        "values" => endpoint.with_values(value.flag()?),
        "aggregates" => endpoint.with_aggregates(value.flag()?),
        "dialect" => endpoint.with_dialect(value.choice(&DIALECTS)?),
        "engine" => endpoint.with_shared_engine(engine(&value)?),
        "trusted" => endpoint.with_trust(value.flag()?),
        _ => return Err(value.misplaced()),
    })
}

fn engine(value: &ConfigValue<'_>) -> ConfigResult<Arc<dyn SparqlDialect>> {
    let mut engines = dialect::built_in();
    engines.extend([Arc::new(dialect::Standard) as Arc<dyn SparqlDialect>, Arc::new(dialect::Unknown)]);
    let names: Vec<String> = engines.iter().map(|engine| engine.name().to_lowercase()).collect();
    let indexes: Vec<(&str, usize)> = names.iter().map(String::as_str).zip(0..).collect();
    Ok(engines.swap_remove(value.choice(&indexes)?))
}
