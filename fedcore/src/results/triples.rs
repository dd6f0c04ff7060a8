//! The answers to CONSTRUCT and DESCRIBE.

use std::io::{self, Write};

use oxrdf::vocab::rdf;
use oxrdf::{NamedOrBlankNode, TripleRef};

use super::format::INCOMPLETE_MARKER;
use super::{GraphFormat, terms};

/// Writes a graph. End it with [`finish`](Self::finish) or [`abandon`](Self::abandon).
#[derive(Debug)]
pub struct TripleWriter<W> {
    out: W,
    format: GraphFormat,
    line: String,
    /// The subject of the Turtle statement that has no full stop yet.
    open: Option<NamedOrBlankNode>,
}

impl<W: Write> TripleWriter<W> {
    /// Starts an empty graph.
    pub fn new(out: W, format: GraphFormat) -> Self {
        Self { out, format, line: String::new(), open: None }
    }

    /// Writes a triple.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn write<'a>(&mut self, triple: impl Into<TripleRef<'a>>) -> io::Result<()> {
        self.line.clear();
        match self.format {
            GraphFormat::Turtle => self.turtle(triple.into()),
            GraphFormat::NTriples => self.n_triples(triple.into()),
        }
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
        if self.open.is_some() {
            self.out.write_all(b" .\n")?;
        }
        Ok(self.out)
    }

    /// Ends a graph that failed partway. It writes a line that is a syntax error in the format, so
    /// that no reader mistakes the graph for a complete one.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn abandon(self) -> io::Result<W> {
        let mut out = self.finish()?;
        out.write_all(INCOMPLETE_MARKER.as_bytes())?;
        Ok(out)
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
