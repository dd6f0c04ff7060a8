//! Parses the documents of one source into its index.

use std::collections::HashMap;
use std::io::Read;
use std::mem;
use std::ops::Deref;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use fedcore::text::{Position, utf8_reader};
use fedcore::{Notice, rdf12};
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef};
use oxrdfio::{LoadedDocument, RdfFormat, RdfParseError, RdfParser};
use url::Url;

use super::contexts::ContextLoader;
use super::format::{NAMING_ADVICE, is_rdf_json, not_read, other_syntax};
use super::index::QuadIndexBuilder;
use super::nesting::{NestingGuard, too_deep};
use super::plain_xml::PlainXml;
use super::{LoadError, MemorySource};

/// So many bytes show a syntax that is not RDF.
const START_BYTES: u64 = 4096;

/// The RDF merge of the documents that have been read so far.
#[derive(Default)]
pub(super) struct Merge {
    pub(super) contexts: Arc<ContextLoader>,
    /// The graphs whose merge becomes the default graph, each with whether it has been seen.
    pub(super) default_graphs: HashMap<NamedNode, bool>,
    pub(super) skips_faults: bool,
    pub(super) notices: Vec<Notice>,
    pub(super) index: QuadIndexBuilder,
    /// The number of each blank node of the current document, since parsers label anonymous ones at random.
    pub(super) labels: HashMap<BlankNode, usize>,
    pub(super) earlier_blank_nodes: usize,
    /// The number of faults that were skipped, and the first of them.
    pub(super) faults: Option<(usize, LoadError)>,
}

impl Merge {
    /// Adds a document. `name` stands for it in notices.
    pub(super) fn read(&mut self, mut bytes: impl Read, parser: RdfParser, name: &Path) -> Result<(), LoadError> {
        self.earlier_blank_nodes += mem::take(&mut self.labels).len();
        let mut start = Vec::new();
        bytes.by_ref().take(START_BYTES).read_to_end(&mut start).map_err(LoadError::new)?;
        let other_syntax = other_syntax(&start);
        let bytes = start.as_slice().chain(bytes);
        let parser = parser.lenient();
        let outcome = match parser.format() {
            RdfFormat::RdfXml => {
                let mut xml = PlainXml::new(bytes);
                let outcome = parser.for_reader(&mut xml).try_for_each(|quad| self.add(quad.map_err(explain)?));
                if let Some(syntax) = xml.other_syntax {
                    return Err(LoadError::new(not_read(syntax)));
                }
                outcome.map_err(|error| LoadError { position: Some(xml.position()), ..error })
            }
            RdfFormat::JsonLd { .. } => self.read_json(utf8_reader(bytes), parser, name),
            _ => self.read_lines(utf8_reader(bytes), parser, name, other_syntax.is_none()),
        };
        outcome.map_err(|error| other_syntax.map_or(error, LoadError::new))
    }

    /// The parsers of Turtle and its relatives go on after a fault.
    fn read_lines(&mut self, text: impl Read, parser: RdfParser, name: &Path, may_skip: bool) -> Result<(), LoadError> {
        for quad in parser.for_reader(NestingGuard::new(text)) {
            let is_skipped = may_skip && self.skips_faults && !matches!(quad, Err(RdfParseError::Io(_)));
            match quad.map_err(explain).and_then(|quad| self.add(quad)) {
                Err(fault) if is_skipped => self.faults.get_or_insert_with(|| (0, fault.in_file(name))).0 += 1,
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn read_json(&mut self, mut text: impl Read, parser: RdfParser, name: &Path) -> Result<(), LoadError> {
        let mut json = Vec::new();
        text.read_to_end(&mut json).map_err(LoadError::new)?;
        if is_rdf_json(&json) {
            return Err(LoadError::new(not_read("RDF/JSON")));
        }
        let contexts = AssertUnwindSafe(Arc::clone(&self.contexts));
        let format = parser.format();
        let quads = parser.for_slice(&json).with_document_loader(move |address| {
            let (url, content) = AssertUnwindSafe::deref(&contexts).load(address)?;
            Ok(LoadedDocument { url: url.into(), content, format })
        });
        let mut dropped: Option<(usize, String)> = None;
        for quad in quads {
            let quad = quad.map_err(|error| explain(error.into()))?;
            let word = iris(&quad).find(|iri| !has_scheme(iri)).map(str::to_owned);
            match word {
                Some(word) => dropped.get_or_insert((0, word)).0 += 1,
                None => self.add(quad)?,
            }
        }
        self.notices.extend(dropped.map(|(count, word)| {
            let triples = if count == 1 { "triple" } else { "triples" };
            Notice::Warning(format!(
                "{}: JSON-LD drops {count} {triples}, since {word:?} is no IRI and no context makes it one",
                name.display()
            ))
        }));
        Ok(())
    }

    fn add(&mut self, mut quad: Quad) -> Result<(), LoadError> {
        if rdf12::atoms(&quad.object).nth(2 * rdf12::MOST_NESTING + 1).is_some() {
            rdf12::drop_nested(quad.object);
            return Err(LoadError::new(too_deep()));
        }
        // An IRI that lacks its `>` would swallow the next line.
        if let Some((start, _)) = iris(&quad).find_map(|iri| iri.split_once('\n')) {
            return Err(LoadError::new(format_args!(
                "the IRI that starts with {start:?} runs over the end of its line"
            )));
        }
        if !self.default_graphs.is_empty() {
            let GraphName::NamedNode(graph) = mem::take(&mut quad.graph_name) else { return Ok(()) };
            let Some(is_seen) = self.default_graphs.get_mut(&graph) else { return Ok(()) };
            *is_seen = true;
        }
        // An empty `xml:lang` takes back that of an outer element.
        if let Term::Literal(text) = &mut quad.object
            && text.language() == Some("")
        {
            *text = Literal::new_simple_literal(text.value());
        }
        self.number_blank_nodes(&mut quad);
        self.index.insert(quad);
        Ok(())
    }

    fn number_blank_nodes(&mut self, quad: &mut Quad) {
        let mut number = |node: &mut BlankNode| {
            let next = self.earlier_blank_nodes + self.labels.len();
            let number = *self.labels.entry(mem::replace(node, BlankNode::new_from_unique_id(0))).or_insert(next);
            *node = BlankNode::new_unchecked(format!("n{number}"));
        };
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            number(node);
        }
        rdf12::change_blank_nodes(&mut quad.object, &mut number);
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            number(node);
        }
    }

    pub(super) fn finish(mut self, location: Option<String>) -> Result<MemorySource, LoadError> {
        if let Some((missing, _)) = self.default_graphs.iter().find(|(_, is_seen)| !**is_seen) {
            return Err(LoadError::new(format_args!("it has no graph {missing}, which is given as a default graph")));
        }
        self.notices.extend(self.faults.map(|(count, first)| Notice::LinesSkipped { count, first: first.to_string() }));
        Ok(MemorySource::loaded(self.index.build(), location, self.notices))
    }
}

fn iris(quad: &Quad) -> impl Iterator<Item = &str> {
    let graph = if let GraphName::NamedNode(name) = &quad.graph_name { Some(name.into()) } else { None };
    let terms = [quad.subject.as_ref().into(), quad.predicate.as_ref().into()].into_iter().chain(graph);
    terms
        .chain(rdf12::atoms(&quad.object))
        .filter_map(|term| if let TermRef::NamedNode(iri) = term { Some(iri.as_str()) } else { None })
}

fn has_scheme(iri: &str) -> bool {
    let is_scheme = |start: &str| start.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    iri.split_once(':').is_some_and(|(start, _)| !start.is_empty() && is_scheme(start))
}

fn explain(error: RdfParseError) -> LoadError {
    let RdfParseError::Syntax(error) = error else { return LoadError::new(error) };
    let start = error.location().map(|range| range.start);
    let position = start.map(|at| Position { line: at.line as usize + 1, column: at.column as usize + 1 });
    let message = error.to_string();
    let without_position = message.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    LoadError { position, ..LoadError::new(without_position.map_or(message.as_str(), |(_, cause)| cause)) }
}

/// The error of a document whose format was only inferred.
pub(super) fn with_naming_advice(mut error: LoadError, format: RdfFormat) -> LoadError {
    if error.position.is_some() {
        error.message = format!("{}; it was read as {format}, and if that is wrong, {NAMING_ADVICE}", error.message);
    }
    error
}

/// A parser that resolves relative IRIs against a document's URL.
pub(super) fn parser_at(url: Option<&Url>, format: RdfFormat) -> Result<RdfParser, LoadError> {
    let parser = RdfParser::from_format(format);
    let Some(url) = url else { return Ok(parser) };
    parser.with_base_iri(base_iri(url)).map_err(LoadError::new)
}

/// A URL may hold some characters after its host that an IRI may not.
fn base_iri(url: &Url) -> String {
    let escape = |rest: String, c: char| rest.replace(c, &format!("%{:02X}", u32::from(c)));
    let rest =
        ['[', ']', '|', '^', '{', '}', '`', '\\'].into_iter().fold(url[url::Position::BeforePath..].to_owned(), escape);
    format!("{}{rest}", &url[..url::Position::BeforePath])
}
