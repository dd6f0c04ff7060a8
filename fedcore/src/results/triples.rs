//! The answers to CONSTRUCT and DESCRIBE.

use std::fmt;
use std::io::{self, Write};

use fedsparql::rdf12::change_blank_nodes;
use oxrdf::{BlankNode, Triple, TripleRef};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfSerializer, WriterQuadSerializer};

use super::format::{GraphFormat, INCOMPLETE_MARKER};
use super::output::{Escapes, Serialized, invalid, safe_term};

/// Writes a graph. End it with [`finish`](Self::finish) or [`abandon`](Self::abandon).
pub struct TripleWriter<W> {
    out: W,
    escapes: Escapes,
    serializer: WriterQuadSerializer<Serialized>,
    text: Serialized,
}

impl<W: Write> TripleWriter<W> {
    /// Starts an empty graph.
    pub fn new(out: W, format: GraphFormat) -> Self {
        let (syntax, escapes) = match format {
            GraphFormat::Turtle => (RdfFormat::Turtle, Escapes::Turtle),
            GraphFormat::NTriples => (RdfFormat::NTriples, Escapes::Turtle),
            GraphFormat::RdfXml => (RdfFormat::RdfXml, Escapes::Xml),
            GraphFormat::JsonLd => (RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }, Escapes::Json),
        };
        let text = Serialized::default();
        Self { out, escapes, serializer: RdfSerializer::from_format(syntax).for_writer(text.clone()), text }
    }

    /// Writes a triple.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails, or the format cannot hold the triple.
    pub fn write<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> io::Result<()> {
        let triple = triple.into();
        let is_xml = self.escapes == Escapes::Xml;
        if is_xml && !ends_in_xml_name(triple.predicate.as_str()) {
            return Err(invalid(format!("RDF/XML cannot hold the predicate {}; Turtle can", triple.predicate)));
        }
        let [subject, predicate, object] =
            [triple.subject.into(), triple.predicate.into(), triple.object].map(|term| {
                let mut term = safe_term(term, self.escapes)?.unwrap_or_else(|| term.into_owned());
                if is_xml {
                    // A label may start with a digit, and an XML name may not.
                    change_blank_nodes(&mut term, |node| {
                        *node = BlankNode::new_unchecked(format!("b{}", node.as_str()))
                    });
                }
                io::Result::Ok(term)
            });
        self.serializer
            .serialize_triple(&Triple::from_terms(subject?, predicate?, object?).map_err(io::Error::other)?)?;
        self.text.drain(self.escapes, "", &mut self.out)
    }

    /// Returns the underlying writer, to flush or drain it.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Ends a complete graph.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn finish(mut self) -> io::Result<W> {
        self.serializer.finish()?;
        self.text.drain(self.escapes, if self.escapes == Escapes::Turtle { "" } else { "\n" }, &mut self.out)?;
        Ok(self.out)
    }

    /// Ends a graph that failed partway. It writes a line that is a syntax error in the format, so
    /// that no reader mistakes the graph for a complete one.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn abandon(mut self) -> io::Result<W> {
        write!(self.out, "\n{INCOMPLETE_MARKER}")?;
        Ok(self.out)
    }
}

fn ends_in_xml_name(iri: &str) -> bool {
    let last = iri.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-' || c == '.').chars().next_back();
    last.is_some_and(|c| c == '_' || c.is_ascii_alphabetic() || (c >= 'À' && c.is_alphabetic()))
}

impl<W> fmt::Debug for TripleWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TripleWriter").finish_non_exhaustive()
    }
}
