//! Rows in aligned columns.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use fedcore::oxrdf::vocab::xsd;
use fedcore::oxrdf::{Term, Variable};
use fedcore::text::escape_controls;
use unicode_width::UnicodeWidthStr;

/// Rows are held back to learn the columns' widths, but no more and no longer than this.
const HELD: (usize, Duration) = (1000, Duration::from_secs(1));
/// A wider cell sticks out; it neither widens its column nor is cut.
const WIDEST: usize = 80;
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

pub(crate) struct Table<W> {
    out: W,
    head: Option<Vec<String>>,
    widths: Vec<usize>,
    held: Vec<Vec<String>>,
    started: Instant,
}

impl<W: Write> Table<W> {
    pub(super) fn new(out: W, variables: &[Variable]) -> Self {
        let head: Vec<String> = variables.iter().map(ToString::to_string).collect();
        let widths = head.iter().map(|name| name.width()).collect();
        Self { out, head: Some(head), widths, held: Vec::new(), started: Instant::now() }
    }

    pub(super) fn write(&mut self, row: &[Option<Term>]) -> io::Result<()> {
        let cells: Vec<String> = row.iter().map(|cell| cell.as_ref().map(show).unwrap_or_default()).collect();
        for (width, cell) in self.widths.iter_mut().zip(&cells).filter(|(_, cell)| cell.width() <= WIDEST) {
            *width = cell.width().max(*width);
        }
        self.held.push(cells);
        if self.held.len() >= HELD.0 { self.release() } else { Ok(()) }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        if self.started.elapsed() >= HELD.1 {
            self.release()?;
        }
        self.out.flush()
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        self.release()?;
        Ok(self.out)
    }

    pub(super) fn abandon(self) -> io::Result<W> {
        let mut out = self.finish()?;
        writeln!(out, "INCOMPLETE: the answer broke off here")?;
        Ok(out)
    }

    fn release(&mut self) -> io::Result<()> {
        let rule = || self.widths.iter().map(|width| "─".repeat(*width)).collect();
        let head = self.head.take().into_iter().flat_map(|head| [head, rule()]);
        for row in head.chain(self.held.drain(..)) {
            let pad = |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width.saturating_sub(cell.width()));
            let cells: Vec<String> = row.iter().zip(&self.widths).map(pad).collect();
            writeln!(self.out, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// A term much as in Turtle.
fn show(term: &Term) -> String {
    let text = match term {
        Term::Literal(literal) => match (literal.language(), literal.datatype()) {
            (Some(language), _) => match fedcore::rdf12::direction(literal.as_ref()) {
                Some(direction) => format!("\"{}\"@{language}--{direction}", literal.value()),
                None => format!("\"{}\"@{language}", literal.value()),
            },
            (_, xsd::STRING) => format!("\"{}\"", literal.value()),
            (_, xsd::INTEGER | xsd::DECIMAL | xsd::DOUBLE | xsd::BOOLEAN) => literal.value().to_owned(),
            (_, datatype) => match datatype.as_str().strip_prefix(XSD) {
                Some(name) => format!("\"{}\"^^xsd:{name}", literal.value()),
                None => format!("\"{}\"^^{datatype}", literal.value()),
            },
        },
        _ => term.to_string(),
    };
    escape_controls(&text).into_owned()
}

#[cfg(test)]
mod tests {
    use fedcore::oxrdf::Literal;

    use super::*;

    #[test]
    fn columns_align_by_what_a_terminal_shows() {
        let mut table = Table::new(Vec::new(), &["a", "b"].map(Variable::new_unchecked));
        table.write(&[Some(Literal::from("東京").into()), Some(Literal::from(1).into())]).unwrap();
        table.write(&[None, Some(Literal::from("\n").into())]).unwrap();
        let text = String::from_utf8(table.finish().unwrap()).unwrap();
        assert_eq!(text, "?a      ?b\n──────  ────\n\"東京\"  1\n        \"\\n\"\n");
    }
}
