//! Loads RDF files, which may be gzipped.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::{fmt, mem};

use fedcore::text::{Position, utf8_reader};
use flate2::bufread::MultiGzDecoder;
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};
use url::Url;

use super::MemorySource;
use super::plain_xml::PlainXml;

pub(crate) const GZIP_MAGIC: [u8; 2] = [0x1F, 0x8B];

/// This error says why RDF could not be loaded. It prints as `FILE:LINE:COLUMN: cause`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct LoadError {
    /// This is the file, if the data came from one.
    pub path: Option<PathBuf>,
    /// This is the position of the fault, if the fault is in the content.
    pub position: Option<Position>,
    /// This text describes the fault.
    pub message: String,
}

impl LoadError {
    fn new(position: Option<Position>, message: impl fmt::Display) -> Self {
        Self { path: None, position, message: message.to_string() }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.position) {
            (Some(path), Some(position)) => write!(f, "{}:{position}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(position)) => write!(f, "{position}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl MemorySource {
    /// Loads a file, gzipped or not, in the format that its extension names: `ttl`, `nt`, `nq`,
    /// `trig`, `n3`, `rdf`, `owl`, `xml`, `jsonld` or `json`. Relative IRIs resolve against the
    /// file's URL. It blocks while it reads.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, has another extension, or is not valid.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, LoadError> {
        let path = path.as_ref();
        let mut source = load_file(path).map_err(|error| LoadError { path: Some(path.to_owned()), ..error })?;
        source.location = Some(path.display().to_string());
        Ok(source)
    }

    /// Loads RDF, gzipped or not, in an [`RdfFormat`] or with an [`RdfParser`] that has a base IRI.
    ///
    /// ```
    /// use fedsource::{MemorySource, RdfFormat};
    ///
    /// let source = MemorySource::from_reader("<urn:ann> <urn:age> 30 .".as_bytes(), RdfFormat::Turtle)?;
    /// assert_eq!(source.len(), 1);
    /// # Ok::<_, fedsource::LoadError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the reader fails or the data is not valid.
    pub fn from_reader(reader: impl Read, parser: impl Into<RdfParser>) -> Result<Self, LoadError> {
        load(Box::new(reader), parser.into())
    }

    /// The RDF merge of some sources, in which the blank nodes of each stay apart.
    #[cfg(feature = "http")]
    pub(crate) fn merge(mut parts: Vec<Self>) -> Self {
        if parts.len() == 1 {
            return parts.swap_remove(0);
        }
        let mut labels = BlankLabels::default();
        let quads = parts.iter().enumerate().flat_map(|(part, source)| source.quads().map(move |quad| (part, quad)));
        Self::new(quads.map(|(part, quad)| relabel(quad.into_owned(), part, &mut labels)))
    }
}

fn load_file(path: &Path) -> Result<MemorySource, LoadError> {
    let file = File::open(path).map_err(|error| LoadError::new(None, error))?;
    let mut parser = RdfParser::from_format(format_of(path)?);
    if let Some(url) = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok()) {
        parser = parser.with_base_iri(base_iri(&url)).map_err(|error| LoadError::new(None, error))?;
    }
    load(Box::new(file), parser)
}

/// A URL may hold some characters after its host that an IRI may not.
pub(crate) fn base_iri(url: &Url) -> String {
    let escape = |rest: String, c: char| rest.replace(c, &format!("%{:02X}", u32::from(c)));
    let rest =
        ['[', ']', '|', '^', '{', '}', '`', '\\'].into_iter().fold(url[url::Position::BeforePath..].to_owned(), escape);
    format!("{}{rest}", &url[..url::Position::BeforePath])
}

pub(crate) fn format_of(path: &Path) -> Result<RdfFormat, LoadError> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let format = match name.trim_end_matches(".gz").rsplit_once('.') {
        Some((_, "owl" | "rdfs")) => Some(RdfFormat::RdfXml),
        Some((_, extension)) => RdfFormat::from_extension(extension),
        None => None,
    };
    let message = "the name tells no RDF format; it must end in .ttl, .nt, .nq, .trig, .n3, .rdf, .owl or .jsonld, \
                   with or without .gz";
    format.ok_or_else(|| LoadError::new(None, message))
}

fn load(reader: Box<dyn Read + '_>, parser: RdfParser) -> Result<MemorySource, LoadError> {
    let mut reader = BufReader::new(reader);
    let is_gzipped = reader.fill_buf().map_err(|error| LoadError::new(None, error))?.starts_with(&GZIP_MAGIC);
    let bytes: Box<dyn Read> = if is_gzipped { Box::new(MultiGzDecoder::new(reader)) } else { Box::new(reader) };
    if parser.format() != RdfFormat::RdfXml {
        return parse(utf8_reader(bytes), parser).map_err(explain);
    }
    let mut xml = PlainXml::new(bytes);
    parse(&mut xml, parser).map_err(|error| LoadError { position: Some(xml.position()), ..explain(error) })
}

fn parse(text: impl Read, parser: RdfParser) -> Result<MemorySource, RdfParseError> {
    let mut labels = BlankLabels::default();
    let mut failure = None;
    let quads = parser.for_reader(text).map_while(|quad| quad.map_err(|error| failure = Some(error)).ok());
    let source = MemorySource::new(quads.map(|quad| relabel(quad, 0, &mut labels)));
    failure.map_or(Ok(source), Err)
}

/// The number of each blank node, by its document and its label there.
type BlankLabels = HashMap<(usize, BlankNode), usize>;

/// Numbers blank nodes as they appear, since parsers label anonymous ones at random.
fn relabel(mut quad: Quad, document: usize, labels: &mut BlankLabels) -> Quad {
    let mut number = |node: &mut BlankNode| {
        let next = labels.len();
        let number = *labels.entry((document, mem::replace(node, BlankNode::new_from_unique_id(0)))).or_insert(next);
        *node = BlankNode::new_unchecked(format!("n{number}"));
    };
    if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
        number(node);
    }
    if let Term::BlankNode(node) = &mut quad.object {
        number(node);
    }
    if let GraphName::BlankNode(node) = &mut quad.graph_name {
        number(node);
    }
    quad
}

fn explain(error: RdfParseError) -> LoadError {
    let RdfParseError::Syntax(error) = error else { return LoadError::new(None, error) };
    let start = error.location().map(|range| range.start);
    let position = start.map(|at| Position { line: at.line as usize + 1, column: at.column as usize + 1 });
    let message = error.to_string();
    let without_position = message.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    LoadError::new(position, without_position.map_or(message.as_str(), |(_, cause)| cause))
}
