//! SPARQL results in XML.

use fedcore::SourceError;
use oxrdf::NamedNode;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Error, Reader};

use super::error::{excerpt, malformed};
use super::format::FormatParser;
use super::row_buffer::{LiteralTags, OpenTriple, RowBuffer};

/// Unknown elements may be nested this deep.
const MAX_DEPTH: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum XmlElement {
    Sparql,
    Results,
    Result,
    Binding,
    Uri,
    Bnode,
    Literal,
    Triple,
    /// The subject, the predicate or the object of a triple term, by its index.
    Part(usize),
    Other,
}

impl XmlElement {
    fn named(name: &[u8]) -> Self {
        match name {
            b"binding" => Self::Binding,
            b"uri" => Self::Uri,
            b"literal" => Self::Literal,
            b"result" => Self::Result,
            b"bnode" => Self::Bnode,
            b"results" => Self::Results,
            b"sparql" => Self::Sparql,
            b"triple" => Self::Triple,
            _ => OpenTriple::POSITIONS.iter().position(|own| own.as_bytes() == name).map_or(Self::Other, Self::Part),
        }
    }
}

#[derive(Default)]
pub(super) struct XmlParser {
    open: Vec<XmlElement>,
    has_results: bool,
    has_ended: bool,
    column: Option<usize>,
    text: String,
    tags: LiteralTags,
    /// The triple terms that are being read, from the outermost.
    triples: Vec<OpenTriple>,
}

impl FormatParser for XmlParser {
    fn read(&mut self, input: &[u8], is_last: bool, buffer: &mut RowBuffer) -> Result<usize, SourceError> {
        // Only the input before the last `<` is parsed. Any text there is complete, and the next call
        // starts at a tag.
        let whole = if is_last { input.len() } else { memchr::memrchr(b'<', input).unwrap_or(0) };
        let mut reader = Reader::from_reader(&input[..whole]);
        let config = reader.config_mut();
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        config.expand_empty_elements = true;
        loop {
            let read = usize::try_from(reader.buffer_position()).unwrap_or(whole);
            match reader.read_event() {
                Ok(Event::Start(tag)) => self.start(&tag, buffer)?,
                Ok(Event::End(tag)) => self.end(XmlElement::named(tag.local_name().as_ref()), buffer)?,
                Ok(Event::Text(text)) if self.is_in_term() => self.add(&text.unescape().map_err(malformed)?, buffer)?,
                Ok(Event::CData(text)) if self.is_in_term() => self.add(&text.decode().map_err(malformed)?, buffer)?,
                Ok(Event::Text(text))
                    if !text.trim_ascii().is_empty() && self.open.last() != Some(&XmlElement::Other) =>
                {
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

impl XmlParser {
    fn is_in_term(&self) -> bool {
        matches!(self.open.last(), Some(XmlElement::Uri | XmlElement::Bnode | XmlElement::Literal))
    }

    fn add(&mut self, text: &str, buffer: &RowBuffer) -> Result<(), SourceError> {
        self.text.push_str(text);
        buffer.check_size(self.text.len())
    }

    fn start(&mut self, tag: &BytesStart<'_>, buffer: &RowBuffer) -> Result<(), SourceError> {
        let element = XmlElement::named(tag.local_name().as_ref());
        let attribute = |name: &str| match tag.try_get_attribute(name).map_err(malformed)? {
            Some(found) => Ok(Some(std::str::from_utf8(&found.value).map_err(malformed).and_then(unescape)?)),
            None => Ok::<_, SourceError>(None),
        };
        match (self.open.last(), element) {
            (None, XmlElement::Sparql) if !self.has_ended => {}
            (Some(XmlElement::Sparql), XmlElement::Results) => self.has_results = true,
            (Some(XmlElement::Results), XmlElement::Result)
            | (Some(XmlElement::Binding | XmlElement::Part(_)), XmlElement::Uri | XmlElement::Bnode) => {}
            (Some(XmlElement::Binding | XmlElement::Part(_)), XmlElement::Triple) => {
                self.triples.push(OpenTriple::at_depth(self.triples.len())?);
            }
            (Some(XmlElement::Triple), XmlElement::Part(position)) => {
                self.triples.last_mut().into_iter().for_each(|triple| triple.position = Some(position));
            }
            (Some(XmlElement::Result), XmlElement::Binding) => {
                self.column = buffer.column(&attribute("name")?.ok_or_else(|| malformed("a binding has no name"))?);
            }
            (Some(XmlElement::Binding | XmlElement::Part(_)), XmlElement::Literal) => {
                let (language, direction) = (attribute("xml:lang")?, attribute("its:dir")?);
                self.tags = LiteralTags { language, direction, datatype: attribute("datatype")? };
            }
            (Some(XmlElement::Sparql | XmlElement::Other), XmlElement::Other) if self.open.len() < MAX_DEPTH => {}
            // The `unbound` element comes from drafts of the format.
            (Some(XmlElement::Binding), _) if tag.local_name().as_ref() == b"unbound" => {}
            (None, _) if tag.name().as_ref().eq_ignore_ascii_case(b"html") => {
                return Err(malformed("it is a web page"));
            }
            _ => return Err(malformed(format!("the element {} is out of place", excerpt(tag.name().as_ref())))),
        }
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self, element: XmlElement, buffer: &mut RowBuffer) -> Result<(), SourceError> {
        if self.open.pop() != Some(element) {
            return Err(malformed("the XML's tags do not match"));
        }
        let text = std::mem::take(&mut self.text);
        let term = match element {
            XmlElement::Uri => NamedNode::new_unchecked(text).into(),
            XmlElement::Bnode => buffer.blank_node(&text),
            XmlElement::Literal => std::mem::take(&mut self.tags).literal(text)?,
            XmlElement::Triple => self.triples.pop().unwrap_or_default().finish()?,
            _ => {
                if element == XmlElement::Result {
                    buffer.end_row();
                }
                self.has_ended |= element == XmlElement::Sparql;
                return Ok(());
            }
        };
        match self.triples.last_mut() {
            Some(triple) => triple.set(term),
            None => buffer.set(self.column, term),
        }
    }
}

fn unescape(text: &str) -> Result<String, SourceError> {
    Ok(quick_xml::escape::unescape(text).map_err(malformed)?.into_owned())
}
