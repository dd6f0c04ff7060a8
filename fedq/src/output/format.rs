//! Which format a result is printed in.

use std::io::{self, IsTerminal, Write};

use fedcore::oxrdf::{Literal, Variable};
use fedcore::results::{GraphFormat, SolutionFormat, SolutionWriter, TripleWriter, write_boolean};
use fedcore::spargebra::Query;
use fedexec::fedtable::AnswerTable;

use super::Sink;
use super::columnar::ColumnarFormat;
use super::stdout::Stdout;
use super::table::Table;
use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(crate) struct FormatArgs {
    /// The result's format [default: table on a terminal, else tsv, or nt for a graph]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// Write CSV exactly as the W3C defines it, without ' before text that a spreadsheet would run
    #[arg(long)]
    exact_csv: bool,
    /// In Parquet and Arrow, keep every term whole, as N-Triples writes it
    #[arg(long)]
    terms: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Xml,
    Csv,
    Tsv,
    #[value(alias = "turtle")]
    Ttl,
    #[value(alias = "ntriples")]
    Nt,
    Rdfxml,
    Jsonld,
    Parquet,
    Arrow,
}

/// A format that fits the query.
#[derive(Clone, Copy)]
pub(crate) enum Layout {
    Table,
    Rows(SolutionFormat),
    Graph(GraphFormat),
    Columns { format: ColumnarFormat, keeps_terms: bool },
}

impl FormatArgs {
    pub(crate) fn layout(&self, query: &Query) -> Outcome<Layout> {
        let is_graph = matches!(query, Query::Construct { .. } | Query::Describe { .. });
        let usual = match (self.exact_csv, io::stdout().is_terminal(), is_graph) {
            (true, ..) => Format::Csv,
            (_, true, _) => Format::Table,
            (.., true) => Format::Nt,
            (.., false) => Format::Tsv,
        };
        Ok(match self.format.unwrap_or(usual) {
            Format::Table => Layout::Table,
            Format::Json => Layout::Rows(SolutionFormat::Json),
            Format::Xml => Layout::Rows(SolutionFormat::Xml),
            Format::Csv if self.exact_csv => Layout::Rows(SolutionFormat::ExactCsv),
            Format::Csv => Layout::Rows(SolutionFormat::Csv),
            Format::Tsv => Layout::Rows(SolutionFormat::Tsv),
            Format::Parquet | Format::Arrow if io::stdout().is_terminal() => {
                return Err(Failure::input("parquet and arrow are binary; send the output to a file"));
            }
            Format::Parquet => Layout::Columns { format: ColumnarFormat::Parquet, keeps_terms: self.terms },
            Format::Arrow => Layout::Columns { format: ColumnarFormat::Arrow, keeps_terms: self.terms },
            Format::Ttl if is_graph => Layout::Graph(GraphFormat::Turtle),
            Format::Nt if is_graph => Layout::Graph(GraphFormat::NTriples),
            Format::Rdfxml if is_graph => Layout::Graph(GraphFormat::RdfXml),
            Format::Jsonld if is_graph => Layout::Graph(GraphFormat::JsonLd),
            Format::Ttl | Format::Nt | Format::Rdfxml | Format::Jsonld => {
                return Err(Failure::input(
                    "ttl, nt, rdfxml and jsonld are for CONSTRUCT and DESCRIBE; use table, json, xml, csv or tsv",
                ));
            }
        })
    }
}

impl Layout {
    pub(crate) fn print_boolean(self, value: bool) -> io::Result<()> {
        let mut out = Stdout::new();
        match self {
            Self::Rows(format) => write_boolean(&mut out, format, value)?,
            Self::Columns { .. } => {
                let mut sink = self.sink(&[Variable::new_unchecked("answer")])?;
                sink.row(&[Some(Literal::from(value).into())])?;
                sink.finish()?;
            }
            Self::Table | Self::Graph(_) => writeln!(out, "{value}")?,
        }
        out.flush()
    }

    pub(crate) fn sink(self, variables: &[Variable]) -> io::Result<Sink> {
        Ok(match self {
            Self::Table => Sink::Table(Table::new(Stdout::new(), variables)),
            Self::Rows(format) => Sink::Rows(SolutionWriter::new(Stdout::new(), format, variables)?),
            Self::Columns { format, keeps_terms } => {
                Sink::Columns(AnswerTable::new(variables).keeping_terms(keeps_terms), format)
            }
            Self::Graph(format) => Sink::Graph(TripleWriter::new(Stdout::new(), format)),
        })
    }

    /// In a format for rows, a graph has three columns.
    pub(crate) fn graph_sink(self) -> io::Result<Sink> {
        self.sink(&["subject", "predicate", "object"].map(Variable::new_unchecked))
    }
}
