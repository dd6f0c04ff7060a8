//! A result on its way to standard output.

use std::io::{self, Write};

use fedcore::oxrdf::{Term, Triple};
use fedcore::results::{SolutionWriter, TripleWriter};
use fedexec::fedtable::AnswerTable;

use super::columnar::ColumnarFormat;
use super::stdout::Stdout;
use super::table::Table;

pub(crate) enum Sink {
    Table(Table<Stdout>),
    Rows(SolutionWriter<Stdout>),
    Graph(TripleWriter<Stdout>),
    Columns(AnswerTable, ColumnarFormat),
}

impl Sink {
    pub(crate) fn row(&mut self, row: &[Option<Term>]) -> io::Result<()> {
        match self {
            Self::Table(table) => table.write(row),
            Self::Rows(writer) => writer.write(row),
            Self::Columns(table, _) => {
                table.push(row);
                Ok(())
            }
            Self::Graph(_) => Err(io::Error::other("a format for graphs cannot hold rows")),
        }
    }

    pub(crate) fn triple(&mut self, triple: Triple) -> io::Result<()> {
        match self {
            Self::Graph(writer) => writer.write(&triple),
            _ => self.row(&[triple.subject.into(), triple.predicate.into(), triple.object].map(Some)),
        }
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Table(table) => table.flush(),
            Self::Columns(..) => Ok(()),
            Self::Rows(writer) => writer.get_mut().flush(),
            Self::Graph(writer) => writer.get_mut().flush(),
        }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        match self {
            Self::Table(table) => table.finish()?.flush(),
            Self::Columns(table, format) => format.print(table),
            Self::Rows(writer) => writer.finish()?.flush(),
            Self::Graph(writer) => writer.finish()?.flush(),
        }
    }

    /// Ends the output so that neither a person nor a parser takes it for complete.
    pub(crate) fn abandon(self) -> io::Result<()> {
        match self {
            Self::Table(table) => table.abandon()?.flush(),
            Self::Columns(..) => Ok(()),
            Self::Rows(writer) => writer.abandon()?.flush(),
            Self::Graph(writer) => writer.abandon()?.flush(),
        }
    }
}
