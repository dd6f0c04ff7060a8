//! Deduces the queries behind a server's log, and scores the methods against the known query.
//!
//! `cargo run --example log_analysis` uses a log that it makes up; give it HAR files to read those.

#![expect(clippy::print_stdout, reason = "an example's output")]

use std::time::{Duration, SystemTime};

use fedcore::oxrdf::{NamedNode, Variable};
use fedcore::spargebra::term::{TermPattern, TriplePattern};
use fedlog::{Analyzer, Entry, LogReader, Merged, Method, Score};

fn main() -> anyhow::Result<()> {
    let logs = std::env::args_os().skip(1).map(LogReader::open).collect::<Result<Vec<_>, _>>()?;
    if !logs.is_empty() {
        let findings = Analyzer::new().with_gap(Duration::from_secs(600)).analyze(Merged::new(logs));
        println!("{findings}\n{} entries are damaged", findings.statistics.damaged);
        return Ok(());
    }

    // What a TPF client sends for `?book :genre :crime . ?book :author ?author`.
    let log = [
        fragment("predicate=urn:ex/genre&object=urn:ex/crime", ":b1 :genre :crime . :b2 :genre :crime ."),
        fragment("predicate=urn:ex/author", ":b0 :author :eve . :b1 :author :ann ."),
        fragment("subject=urn:ex/b1&predicate=urn:ex/author", ":b1 :author :ann ."),
        fragment("subject=urn:ex/b2&predicate=urn:ex/author", ":b2 :author :bob ."),
    ];
    let truth =
        [[about_book("genre", NamedNode::new("urn:ex/crime")?)?, about_book("author", Variable::new("author")?)?]];
    for method in [Method::Lift, Method::Refined] {
        let findings = Analyzer::new().with_method(method).analyze(log.clone().map(Ok));
        let Score { precision, recall, .. } = Score::of_joins(&truth, &findings.bgps);
        println!("## {method:?}: precision {precision:.2}, recall {recall:.2}\n{findings}");
    }
    Ok(())
}

fn fragment(parameters: &str, triples: &str) -> Entry {
    Entry::new(SystemTime::now(), format!("https://example.org/books?{parameters}"))
        .with_answer("text/turtle", format!("PREFIX : <urn:ex/> {triples}"))
}

fn about_book(property: &str, object: impl Into<TermPattern>) -> anyhow::Result<TriplePattern> {
    let predicate = NamedNode::new(format!("urn:ex/{property}"))?.into();
    Ok(TriplePattern { subject: Variable::new("book")?.into(), predicate, object: object.into() })
}
