//! Joins members that name the same person by different IRIs.
//!
//! `cargo run --example same_as`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::{Engine, SameAs};
use fedsource::{MemorySource, RdfFormat};
use futures::TryStreamExt;

const LIBRARY: &str = "<urn:book:frankenstein> <urn:by> <http://library.example/shelley> .";
const PEOPLE: &str = "<https://people.example/mary> <urn:born> 1797 .";
/// The link spells the second name with `http`, and the data with `https`.
const LINKS: &str =
    "<http://library.example/shelley> <http://www.w3.org/2002/07/owl#sameAs> <http://people.example/mary> .";

const QUERY: &str = "SELECT * { ?book <urn:by> ?author . ?author <urn:born> ?year }";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let same_as = SameAs::new()
        .with_trusted_members(["links"])
        .with_equal_prefixes(["https://people.example/", "http://people.example/"])
        .with_preferred_namespace("https://people.example/");
    let engine = Engine::builder()
        .member("library", turtle(LIBRARY)?)
        .member("people", turtle(PEOPLE)?)
        .member("links", turtle(LINKS)?)
        .same_as(same_as)
        .build()?;

    let mut rows = engine.select(QUERY).await?;
    while let Some(row) = rows.try_next().await? {
        println!("{} is by {}, born {}", row["book"], row["author"], row["year"]);
    }
    Ok(())
}
