//! Finds out which member says what, where members disagree.
//!
//! `cargo run --example provenance`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::Engine;
use fedsource::{MemorySource, RdfFormat};
use futures::TryStreamExt;

const LIBRARY: &str = "<urn:frankenstein> <urn:by> <urn:mary> .";
const ARCHIVE: &str = "<urn:mary> <urn:bornIn> 'London' .";
const WIKI: &str = "<urn:mary> <urn:bornIn> 'London', 'Geneva' .";

const QUERY: &str = "SELECT ?town { <urn:frankenstein> <urn:by>/<urn:bornIn> ?town } ORDER BY ?town";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let engine = Engine::builder()
        .member("library", turtle(LIBRARY)?)
        .member("archive", turtle(ARCHIVE)?)
        .member("wiki", turtle(WIKI)?)
        .build()?;

    let mut rows = engine.select_with_provenance(QUERY).await?;
    while let Some((row, provenance)) = rows.try_next().await? {
        println!("{} rests on {:?}", row["town"], provenance.members());
    }
    Ok(())
}
