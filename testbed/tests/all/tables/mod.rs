//! Tables as members.

mod differential;
mod files;
mod postgres;
mod sql;

use fedcore::Source;
use fedexec::Engine;
use fedexec::testkit::PROLOGUE;
use futures::TryStreamExt;
use oxrdf::{NamedNode, Term};

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

/// The sorted rows, each with its terms' texts.
async fn texts(source: impl Source, query: &str) -> Result<Vec<String>, String> {
    let engine = Engine::builder().member("table", source).build().unwrap();
    let rows = async { engine.select(format!("{PROLOGUE}{query}")).await?.try_collect::<Vec<_>>().await }.await;
    let text = |term: &Term| match term {
        Term::Literal(literal) => literal.value().to_owned(),
        other => other.to_string().replace("http://example.org/", ""),
    };
    let row = |row: &fedexec::QuerySolution| row.values().iter().flatten().map(text).collect::<Vec<_>>().join(" ");
    let mut rows: Vec<String> = rows.map_err(|error| error.to_string())?.iter().map(row).collect();
    rows.sort();
    Ok(rows)
}
