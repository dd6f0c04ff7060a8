//! The answers to SELECT and ASK.

use std::io::{self, Write};

use oxrdf::{Term, Variable};

use super::format::INCOMPLETE_MARKER;
use super::{SolutionFormat, csv, json, terms, xml};

/// Writes the answer to ASK. In CSV and TSV, which define no form for it, it is `true` or `false`.
///
/// # Errors
///
/// Fails if `out` fails.
pub fn write_boolean(mut out: impl Write, format: SolutionFormat, value: bool) -> io::Result<()> {
    let text = match format {
        SolutionFormat::Json => json::boolean(value),
        SolutionFormat::Xml => xml::boolean(value),
        SolutionFormat::Csv | SolutionFormat::ExactCsv => format!("{value}\r\n"),
        SolutionFormat::Tsv => format!("{value}\n"),
    };
    out.write_all(text.as_bytes())
}

/// Writes the answer to SELECT. End it with [`finish`](Self::finish) or [`abandon`](Self::abandon).
#[derive(Debug)]
pub struct SolutionWriter<W> {
    out: W,
    format: SolutionFormat,
    variables: Vec<Variable>,
    line: String,
    is_first: bool,
}

impl<W: Write> SolutionWriter<W> {
    /// Creates a writer and writes the header, which lists the variables.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn new(mut out: W, format: SolutionFormat, variables: &[Variable]) -> io::Result<Self> {
        let mut line = String::new();
        match format {
            SolutionFormat::Json => json::head(variables, &mut line),
            SolutionFormat::Xml => xml::head(variables, &mut line)?,
            SolutionFormat::Csv | SolutionFormat::ExactCsv => {
                separated(variables, (",", "\r\n"), &mut line, |variable, line| line.push_str(variable.as_str()));
            }
            SolutionFormat::Tsv => {
                separated(variables, ("\t", "\n"), &mut line, |variable, line| line.extend(["?", variable.as_str()]));
            }
        }
        out.write_all(line.as_bytes())?;
        Ok(Self { out, format, variables: variables.to_vec(), line, is_first: true })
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
        terms::refuse_rdf_12(row.iter().flatten().map(Into::into))?;
        let line = &mut self.line;
        line.clear();
        let bound = self.variables.iter().zip(row).filter_map(|(variable, cell)| Some((variable, cell.as_ref()?)));
        match self.format {
            SolutionFormat::Json => json::row(bound, self.is_first, line),
            SolutionFormat::Xml => xml::row(bound, line)?,
            SolutionFormat::Csv | SolutionFormat::ExactCsv => separated(row, (",", "\r\n"), line, |cell, line| {
                if let Some(term) = cell {
                    let escapes_formulas = self.format == SolutionFormat::Csv;
                    csv::cell(term, escapes_formulas, line);
                }
            }),
            SolutionFormat::Tsv => separated(row, ("\t", "\n"), line, |cell, line| {
                if let Some(term) = cell {
                    terms::short(term.as_ref(), line);
                }
            }),
        }
        self.is_first = false;
        self.out.write_all(line.as_bytes())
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
        let end = match self.format {
            SolutionFormat::Json => json::END,
            SolutionFormat::Xml => xml::END,
            SolutionFormat::Csv | SolutionFormat::ExactCsv | SolutionFormat::Tsv => "",
        };
        self.out.write_all(end.as_bytes())?;
        Ok(self.out)
    }

    /// Ends an answer that failed partway. It writes a line that is a syntax error in the format,
    /// so that no reader mistakes the answer for a complete one.
    ///
    /// # Errors
    ///
    /// Fails if `out` fails.
    pub fn abandon(mut self) -> io::Result<W> {
        write!(self.out, "{}{INCOMPLETE_MARKER}", if self.format == SolutionFormat::Json { "\n" } else { "" })?;
        Ok(self.out)
    }
}

fn separated<T>(items: &[T], (between, end): (&str, &str), line: &mut String, write: impl Fn(&T, &mut String)) {
    for (index, item) in items.iter().enumerate() {
        line.push_str(if index == 0 { "" } else { between });
        write(item, line);
    }
    line.push_str(end);
}
