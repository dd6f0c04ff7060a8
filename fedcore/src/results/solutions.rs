//! The answers to SELECT and ASK.

use std::fmt;
use std::io::{self, Write};

use oxrdf::{Term, Variable};
use sparesults::{QueryResultsFormat, QueryResultsSerializer, WriterSolutionsSerializer};

use super::csv;
use super::format::{INCOMPLETE_MARKER, SolutionFormat};
use super::output::{Escapes, Serialized, safe_term};

impl SolutionFormat {
    /// `None` for CSV, whose cells we write ourselves.
    fn serializer(self) -> Option<QueryResultsSerializer> {
        Some(QueryResultsSerializer::from_format(match self {
            Self::Json => QueryResultsFormat::Json,
            Self::Xml => QueryResultsFormat::Xml,
            Self::Tsv => QueryResultsFormat::Tsv,
            Self::Csv | Self::ExactCsv => return None,
        }))
    }

    /// Its escapes, and what puts each row on a line of its own.
    fn layout(self) -> (Escapes, &'static str) {
        match self {
            Self::Json => (Escapes::Json, "\n"),
            Self::Xml => (Escapes::Xml, "\n"),
            _ => (Escapes::Turtle, ""),
        }
    }
}

/// Writes the answer to ASK. In CSV and TSV, which define no form for it, it is `true` or `false`.
///
/// # Errors
///
/// Fails if `out` fails.
pub fn write_boolean(mut out: impl Write, format: SolutionFormat, value: bool) -> io::Result<()> {
    let Some(serializer) = format.serializer() else { return write!(out, "{value}\r\n") };
    writeln!(serializer.serialize_boolean_to_writer(&mut out, value)?)
}

/// Writes the answer to SELECT. End it with [`finish`](Self::finish) or [`abandon`](Self::abandon).
pub struct SolutionWriter<W> {
    out: W,
    format: SolutionFormat,
    variables: Vec<Variable>,
    serializer: Option<WriterSolutionsSerializer<Serialized>>,
    text: Serialized,
}

impl<W: Write> SolutionWriter<W> {
    /// Creates a writer and writes the header, which lists the variables.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn new(mut out: W, format: SolutionFormat, variables: &[Variable]) -> io::Result<Self> {
        let text = Serialized::default();
        let start = |own: QueryResultsSerializer| own.serialize_solutions_to_writer(text.clone(), variables.to_vec());
        let serializer = format.serializer().map(start).transpose()?;
        if serializer.is_none() {
            write!(out, "{}\r\n", variables.iter().map(Variable::as_str).collect::<Vec<_>>().join(","))?;
        }
        let (escapes, line_end) = format.layout();
        text.drain(escapes, line_end, &mut out)?;
        Ok(Self { out, format, variables: variables.to_vec(), serializer, text })
    }

    /// Writes a row that has one cell for each variable.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails, the row has another width, or the format cannot hold one of its
    /// characters.
    pub fn write(&mut self, row: &[Option<Term>]) -> io::Result<()> {
        if row.len() != self.variables.len() {
            let message = format!("a row has {} cells for {} variables", row.len(), self.variables.len());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let (escapes, line_end) = self.format.layout();
        let bound = || self.variables.iter().zip(row).filter_map(|(variable, cell)| Some((variable, cell.as_ref()?)));
        let safe = bound().map(|(_, term)| safe_term(term.as_ref(), escapes)).collect::<io::Result<Vec<_>>>()?;
        let Some(serializer) = &mut self.serializer else {
            return self.out.write_all(csv::row(row, self.format).as_bytes());
        };
        serializer
            .serialize(bound().zip(&safe).map(|((variable, term), safe)| (variable, safe.as_ref().unwrap_or(term))))?;
        self.text.drain(escapes, line_end, &mut self.out)
    }

    /// Returns the underlying writer, to flush or drain it.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.out
    }

    /// Ends a complete answer.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn finish(mut self) -> io::Result<W> {
        let (escapes, line_end) = self.format.layout();
        self.serializer.map(WriterSolutionsSerializer::finish).transpose()?;
        self.text.drain(escapes, line_end, &mut self.out)?;
        Ok(self.out)
    }

    /// Ends an answer that failed partway. It writes a line that is a syntax error in the format,
    /// so that no reader mistakes the answer for a complete one.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn abandon(mut self) -> io::Result<W> {
        self.out.write_all(INCOMPLETE_MARKER.as_bytes())?;
        Ok(self.out)
    }
}

impl<W> fmt::Debug for SolutionWriter<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SolutionWriter").field("format", &self.format).finish_non_exhaustive()
    }
}
