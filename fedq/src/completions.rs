//! `fedq completions`.

use std::io::{self, Write};

use clap::CommandFactory;

use crate::Cli;
use crate::outcome::{Completeness, Outcome};

/// Print a script that lets a shell complete fedq's arguments
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedq completions bash > ~/.local/share/bash-completion/completions/fedq")]
pub(crate) struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub(crate) fn run(args: &Args) -> Outcome {
    // The generator panics if a write fails, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fedq", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Completeness::Complete)
}
