//! Members that are files, and the settings by which RDF is read.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedcore::Source;
use oxrdf::NamedNode;
use oxrdfio::{JsonLdProfileSet, RdfFormat};

use super::error::ConfigError;
use super::value::{ConfigResult, ConfigValue};
use crate::RdfLoader;
use crate::files::format::extension;

/// The words by which a user names a format.
pub(super) const FORMATS: [(&str, RdfFormat); 7] = [
    ("turtle", RdfFormat::Turtle),
    ("ntriples", RdfFormat::NTriples),
    ("nquads", RdfFormat::NQuads),
    ("trig", RdfFormat::TriG),
    ("n3", RdfFormat::N3),
    ("rdfxml", RdfFormat::RdfXml),
    ("jsonld", RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }),
];

/// The path that stands for standard input.
pub(super) const STANDARD_INPUT: &str = "-";

/// A file, a folder or standard input that has not been read yet.
#[derive(Clone)]
pub(super) struct FileConfig {
    pub(super) path: PathBuf,
    pub(super) loader: RdfLoader,
}

impl FileConfig {
    pub(super) fn open(&self) -> Result<Arc<dyn Source>, ConfigError> {
        Ok(match &*extension(&self.path) {
            _ if self.path == Path::new(STANDARD_INPUT) => Arc::new(self.loader.read_standard_input()?),
            #[cfg(feature = "hdt")]
            "hdt" => Arc::new(crate::HdtFile::from_path(&self.path)?),
            #[cfg(not(feature = "hdt"))]
            "hdt" => {
                let location = super::ConfigLocation { path: Some(self.path.clone()), position: None };
                return Err(ConfigError::new(location, "this is HDT, and this program lacks the feature hdt"));
            }
            _ => Arc::new(self.loader.open(&self.path)?),
        })
    }
}

pub(super) fn set(loader: RdfLoader, value: ConfigValue<'_>) -> ConfigResult<RdfLoader> {
    Ok(match value.key {
        "format" => loader.with_format(value.choice(&FORMATS)?),
        "default-graphs" => loader.with_default_graphs(iris(value)?),
        _ => return Err(value.misplaced()),
    })
}

pub(super) fn iris(list: ConfigValue<'_>) -> ConfigResult<Vec<NamedNode>> {
    let iri = |item: ConfigValue<'_>| NamedNode::new(item.trimmed_text()?).map_err(|_| item.must_be("absolute IRIs"));
    list.items().into_iter().map(iri).collect()
}
