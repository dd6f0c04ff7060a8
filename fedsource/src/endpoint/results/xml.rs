//! SPARQL results in XML.

use fedcore::SourceError;
use oxrdf::NamedNode;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Error, Reader};

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::row_buffer::{RowBuffer, literal};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Sparql,
    Results,
    Result,
    Binding,
    Uri,
    Bnode,
    Literal,
    Other,
}

impl Element {
    fn named(name: &[u8]) -> Self {
        match name {
            b"binding" => Self::Binding,
            b"uri" => Self::Uri,
            b"literal" => Self::Literal,
            b"result" => Self::Result,
            b"bnode" => Self::Bnode,
            b"results" => Self::Results,
            b"sparql" => Self::Sparql,
            _ => Self::Other,
        }
    }
}

#[derive(Default)]
pub(super) struct Xml {
    open: Vec<Element>,
    has_results: bool,
    has_ended: bool,
    column: Option<usize>,
    text: String,
    language: Option<String>,
    datatype: Option<String>,
}

impl FormatParser for Xml {
    fn read(&mut self, input: &[u8], is_last: bool, table: &mut RowBuffer) -> Result<usize, SourceError> {
        // Text before a `<` is whole, and the next reader starts at markup.
        let whole = if is_last { input.len() } else { memchr::memrchr(b'<', input).unwrap_or(0) };
        let mut reader = Reader::from_reader(&input[..whole]);
        let config = reader.config_mut();
        (config.check_end_names, config.allow_unmatched_ends, config.expand_empty_elements) = (false, true, true);
        loop {
            let read = usize::try_from(reader.buffer_position()).unwrap_or(whole);
            match reader.read_event() {
                Ok(Event::Start(tag)) => self.start(&tag, table)?,
                Ok(Event::End(tag)) => self.end(Element::named(tag.local_name().as_ref()), table)?,
                Ok(Event::Text(text)) if self.is_in_term() => self.add(&text.unescape().map_err(malformed)?, table)?,
                Ok(Event::CData(text)) if self.is_in_term() => self.add(&text.decode().map_err(malformed)?, table)?,
                Ok(Event::Text(text)) if !text.trim_ascii().is_empty() && self.open.last() != Some(&Element::Other) => {
                    return Err(malformed(format!("the XML is interrupted by {}", excerpt(&text))));
                }
                Ok(Event::Eof) if !is_last || (self.has_ended && self.has_results) => return Ok(whole),
                Ok(Event::Eof) if self.has_ended => return Err(malformed("the XML has no results")),
                Ok(Event::Eof) => return Err(malformed("the XML breaks off")),
                Ok(_) => {}
                Err(Error::Syntax(_)) if !is_last => return Ok(read),
                Err(error) => return Err(malformed(error)),
            }
        }
    }
}

impl Xml {
    fn is_in_term(&self) -> bool {
        matches!(self.open.last(), Some(Element::Uri | Element::Bnode | Element::Literal))
    }

    fn add(&mut self, text: &str, table: &RowBuffer) -> Result<(), SourceError> {
        self.text.push_str(text);
        table.check_size(self.text.len())
    }

    fn start(&mut self, tag: &BytesStart<'_>, table: &RowBuffer) -> Result<(), SourceError> {
        let element = Element::named(tag.local_name().as_ref());
        let attribute = |name: &str| match tag.try_get_attribute(name).map_err(malformed)? {
            Some(found) => Ok(Some(std::str::from_utf8(&found.value).map_err(malformed).and_then(unescape)?)),
            None => Ok::<_, SourceError>(None),
        };
        match (self.open.last(), element) {
            (None, Element::Sparql) if !self.has_ended => {}
            (Some(Element::Sparql), Element::Results) => self.has_results = true,
            (Some(Element::Results), Element::Result) | (Some(Element::Binding), Element::Uri | Element::Bnode) => {}
            (Some(Element::Result), Element::Binding) => {
                self.column = table.column(&attribute("name")?.ok_or_else(|| malformed("a binding has no name"))?);
            }
            (Some(Element::Binding), Element::Literal) => {
                (self.language, self.datatype) = (attribute("xml:lang")?, attribute("datatype")?);
            }
            (Some(Element::Sparql | Element::Other), Element::Other) if self.open.len() < 16 => {}
            // From drafts of the format.
            (Some(Element::Binding), _) if tag.local_name().as_ref() == b"unbound" => {}
            (None, _) if tag.name().as_ref().eq_ignore_ascii_case(b"html") => {
                return Err(malformed("it is a web page"));
            }
            _ => return Err(malformed(format!("the element {} is out of place", excerpt(tag.name().as_ref())))),
        }
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self, element: Element, table: &mut RowBuffer) -> Result<(), SourceError> {
        if self.open.pop() != Some(element) {
            return Err(malformed("the XML's tags do not match"));
        }
        let text = std::mem::take(&mut self.text);
        match element {
            Element::Uri => table.set(self.column, NamedNode::new_unchecked(text).into())?,
            Element::Bnode => table.set(self.column, table.blank_node(&text))?,
            Element::Literal => table.set(self.column, literal(text, self.language.take(), self.datatype.take()))?,
            Element::Result => table.end_row(),
            Element::Sparql => self.has_ended = true,
            Element::Results | Element::Binding | Element::Other => {}
        }
        Ok(())
    }
}

fn unescape(text: &str) -> Result<String, SourceError> {
    Ok(quick_xml::escape::unescape(text).map_err(malformed)?.into_owned())
}
