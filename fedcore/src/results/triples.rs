//! The answers to CONSTRUCT and DESCRIBE.

use std::io::{self, Write};

use oxrdf::vocab::rdf;
use oxrdf::{NamedOrBlankNode, TripleRef};

use super::format::INCOMPLETE_MARKER;
use super::{GraphFormat, terms};
use super::{json_ld, rdf_xml};

/// Writes a graph. End it with [`finish`](Self::finish) or [`abandon`](Self::abandon).
#[derive(Debug)]
pub struct TripleWriter<W> {
    out: W,
    format: GraphFormat,
    line: String,
    /// The subject of the Turtle statement that has no full stop yet.
    open: Option<NamedOrBlankNode>,
    is_empty: bool,
}

impl<W: Write> TripleWriter<W> {
    /// Starts an empty graph.
    pub fn new(out: W, format: GraphFormat) -> Self {
        Self { out, format, line: String::new(), open: None, is_empty: true }
    }

    /// Writes a triple.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails, or the format cannot hold the triple.
    pub fn write<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> io::Result<()> {
        let triple = triple.into();
        terms::refuse_rdf_12([triple.object])?;
        let [start, between, _] = self.punctuation();
        self.line.clear();
        self.line.push_str(if self.is_empty { start } else { between });
        match self.format {
            GraphFormat::Turtle => self.turtle(triple),
            GraphFormat::NTriples => self.n_triples(triple),
            GraphFormat::RdfXml => rdf_xml::triple(triple, &mut self.line)?,
            GraphFormat::JsonLd => json_ld::triple(triple, &mut self.line),
        }
        self.is_empty = false;
        self.out.write_all(self.line.as_bytes())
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
        let [start, _, end] = self.punctuation();
        write!(self.out, "{}{end}", if self.is_empty { start } else { "" })?;
        Ok(self.out)
    }

    /// Ends a graph that failed partway. It writes a line that is a syntax error in the format, so
    /// that no reader mistakes the graph for a complete one.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn abandon(mut self) -> io::Result<W> {
        let end = match self.format {
            GraphFormat::Turtle | GraphFormat::NTriples => self.punctuation()[2],
            GraphFormat::RdfXml | GraphFormat::JsonLd => "\n",
        };
        write!(self.out, "{end}{INCOMPLETE_MARKER}")?;
        Ok(self.out)
    }

    /// What stands before the first triple, between two, and after the last.
    fn punctuation(&self) -> [&'static str; 3] {
        match self.format {
            GraphFormat::Turtle if self.open.is_some() => ["", "", " .\n"],
            GraphFormat::Turtle | GraphFormat::NTriples => [""; 3],
            GraphFormat::RdfXml => [rdf_xml::START, "\n", rdf_xml::END],
            GraphFormat::JsonLd => [json_ld::START, ",\n", json_ld::END],
        }
    }

    fn n_triples(&mut self, triple: TripleRef<'_>) {
        for term in [triple.subject.into(), triple.predicate.into(), triple.object] {
            terms::full(term, &mut self.line);
            self.line.push(' ');
        }
        self.line.push_str(".\n");
    }

    fn turtle(&mut self, triple: TripleRef<'_>) {
        let line = &mut self.line;
        if self.open.as_ref().is_some_and(|open| open.as_ref() == triple.subject) {
            line.push_str(" ;\n    ");
        } else {
            line.push_str(if self.open.replace(triple.subject.into_owned()).is_some() { " .\n" } else { "" });
            terms::full(triple.subject.into(), line);
            line.push(' ');
        }
        match triple.predicate {
            rdf::TYPE => line.push('a'),
            predicate => terms::full(predicate.into(), line),
        }
        line.push(' ');
        terms::short(triple.object, line);
    }
}
