//! Reads XML as its standard says, and hands the RDF/XML parser the plainest form of it.
//!
//! That parser knows only UTF-8 and some forms of entity, mistakes text beside CDATA, accepts a file that is cut
//! between two tags, and gives no position.

use std::io::{self, BufReader, Read};

use fedcore::text::Position;
use xml::attribute::OwnedAttribute;
use xml::common::Position as _;
use xml::name::OwnedName;
use xml::reader::{ErrorKind, XmlEvent};
use xml::{EmitterConfig, EventReader, EventWriter, ParserConfig};

/// The text that the entities in one value may expand to.
const MAX_EXPANSION: usize = 1 << 20;

pub(super) struct PlainXml<R: Read> {
    events: EventReader<BufReader<R>>,
    text: EventWriter<Vec<u8>>,
    /// The bytes of the text that have been read.
    consumed: usize,
    failed_at: Option<xml::common::TextPosition>,
    has_root: bool,
    /// The syntax that the root element shows, if that is not RDF/XML.
    pub(super) other_syntax: Option<&'static str>,
}

impl<R: Read> PlainXml<R> {
    pub(super) fn new(bytes: R) -> Self {
        let reader = ParserConfig::new().cdata_to_characters(true).whitespace_to_characters(true);
        let events = reader.max_entity_expansion_length(MAX_EXPANSION).allow_multiple_root_elements(false);
        // An editor that saves a file in another encoding leaves its declaration as it was.
        let events = events.ignore_invalid_encoding_declarations(true);
        let text = EmitterConfig::new().write_document_declaration(false).normalize_empty_elements(false);
        Self {
            events: events.create_reader(BufReader::new(bytes)),
            text: text.create_writer(Vec::new()),
            consumed: 0,
            failed_at: None,
            has_root: false,
            other_syntax: None,
        }
    }

    /// Where in the original the last tag or text began, or where its fault is.
    pub(super) fn position(&self) -> Position {
        let at = self.failed_at.unwrap_or_else(|| self.events.position());
        Position { line: at.row as usize + 1, column: at.column as usize + 1 }
    }

    /// Returns whether the document goes on.
    fn write_next(&mut self) -> io::Result<bool> {
        let mut event = self.events.next().map_err(|error| {
            self.failed_at = Some(error.position());
            match error.kind() {
                ErrorKind::Syntax(message) => io::Error::other(message.to_string()),
                _ => io::Error::other(error.to_string()),
            }
        })?;
        if let XmlEvent::StartElement { name, attributes, .. } = &mut event {
            if !std::mem::replace(&mut self.has_root, true) {
                self.other_syntax = other_syntax(name, attributes);
            }
            // An empty base is that of the outer element.
            attributes.retain(|own| {
                !(own.value.is_empty() && own.name.local_name == "base" && own.name.prefix_ref() == Some("xml"))
            });
        }
        if self.other_syntax.is_some() {
            return Ok(false);
        }
        let is_content =
            matches!(event, XmlEvent::StartElement { .. } | XmlEvent::EndElement { .. } | XmlEvent::Characters(_));
        if let Some(content) = event.as_writer_event().filter(|_| is_content) {
            self.text.write(content).map_err(io::Error::other)?;
        }
        Ok(!matches!(event, XmlEvent::EndDocument))
    }
}

impl<R: Read> Read for PlainXml<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.consumed == self.text.inner_ref().len() {
            self.text.inner_mut().clear();
            self.consumed = 0;
            if !self.write_next()? {
                break;
            }
        }
        let length = (&self.text.inner_ref()[self.consumed..]).read(buffer)?;
        self.consumed += length;
        Ok(length)
    }
}

/// Any element may be the root of RDF/XML, so these would be read as triples that they do not mean.
fn other_syntax(root: &OwnedName, attributes: &[OwnedAttribute]) -> Option<&'static str> {
    const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    let has_rdf_attribute = attributes.iter().any(|own| own.name.namespace_ref() == Some(RDF));
    match (root.namespace_ref().unwrap_or_default(), &*root.local_name) {
        ("http://www.w3.org/2002/07/owl#", "Ontology") if !has_rdf_attribute => Some("OWL/XML"),
        ("http://www.w3.org/2004/03/trix/trix-1/", _) | (_, "TriX") => Some("TriX"),
        ("http://www.w3.org/2005/sparql-results#", _) => Some("the answer to a SPARQL query"),
        (_, "html") => Some("a web page"),
        ("", _) => Some("XML without namespaces"),
        _ => None,
    }
}
