//! `fedq` as a user runs it.
#![cfg(test)]

mod check;
mod explain;
mod log;
mod query;
mod serve;
mod version1;

use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const BOOKS: &str = "PREFIX : <urn:x:> :b1 :by :ann . :b2 :by :bob .";
const TOWNS: &str = "PREFIX : <urn:x:> :ann :town \"Évry\" . :bob :town \"=1+1\" .";
const JOIN: &str = "PREFIX : <urn:x:>\nSELECT ?b ?town { ?b :by/:town ?town } ORDER BY ?b\n";
const JOINED: &str = "?b\t?town\n<urn:x:b1>\t\"Évry\"\n<urn:x:b2>\t\"=1+1\"\n";

/// A working directory with `books.ttl` and `towns.ttl`.
struct Folder(TempDir);

#[derive(Debug, PartialEq)]
struct Run {
    status: i32,
    out: String,
    err: String,
}

impl Run {
    fn complete(out: &str) -> Self {
        Self { status: 0, out: out.into(), err: String::new() }
    }
}

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("books.ttl", BOOKS);
        folder.write("towns.ttl", TOWNS);
        folder
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), content).unwrap();
    }

    /// `fedq` with arguments that hold no blanks.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fedq"));
        command.args(arguments.split(' ')).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Run {
        let mut child = self.command(arguments).spawn().unwrap();
        // It may end before it reads.
        _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: output.status.code().unwrap(), out, err }
    }
}
