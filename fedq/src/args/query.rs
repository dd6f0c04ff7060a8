//! The query.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use fedcore::spargebra::Query;
use fedcore::sparql::{QueryError, QueryParser};
use fedcore::text::{decode, utf8_reader};

use super::limits::option_for;
use crate::outcome::{Failure, Outcome};

#[derive(clap::Args)]
#[command(next_help_heading = "Query (standard input by default)")]
pub(crate) struct QueryArgs {
    /// Read the query from a file
    #[arg(long, short, value_name = "FILE.rq", conflicts_with = "query")]
    pub(crate) file: Option<PathBuf>,

    /// The query itself
    #[arg(long, short, value_name = "TEXT")]
    query: Option<String>,
}

impl QueryArgs {
    pub(super) fn is_standard_input(&self) -> bool {
        self.file.is_none() && self.query.is_none()
    }

    pub(crate) fn parse(&self, parser: &QueryParser) -> Outcome<Query> {
        match (&self.query, &self.file) {
            (Some(text), _) => parse(text, parser, "--query"),
            (_, Some(path)) if path.as_os_str() != "-" => {
                let file =
                    File::open(path).map_err(|error| Failure::input(format_args!("{}: {error}", path.display())))?;
                read(file, parser, path.display())
            }
            (_, None) if io::stdin().is_terminal() => {
                Err(Failure::input("no query: give --file or --query, or pipe it to standard input"))
            }
            _ => read(io::stdin(), parser, "<stdin>"),
        }
    }
}

fn read(input: impl Read, parser: &QueryParser, name: impl Display) -> Outcome<Query> {
    // Enough for the parser to see that the text is too long, even if the input never ends.
    let limit = parser.limits().size;
    let mut bytes = Vec::new();
    let mut limited = utf8_reader(input).take((limit as u64).saturating_add(1));
    limited.read_to_end(&mut bytes).map_err(|error| Failure::input(format_args!("{name}: {error}")))?;
    let text = if bytes.len() > limit { Ok(String::from_utf8_lossy(&bytes).into_owned()) } else { decode(&bytes) };
    parse(&text.map_err(|error| Failure::input(format_args!("{name}:{error}")))?, parser, name)
}

fn parse(text: &str, parser: &QueryParser, name: impl Display) -> Outcome<Query> {
    parser.parse(text).map_err(|error| {
        Failure::Input(match &error {
            QueryError::Syntax { line, column, message, .. } => format!("{name}:{line}:{column}: {message}"),
            QueryError::Limit { limit, .. } => format!("{name}: {error}; {} raises it", option_for(*limit)),
            _ => format!("{name}: {error}"),
        })
    })
}
