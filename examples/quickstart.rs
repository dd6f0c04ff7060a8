//! Joins across a SPARQL endpoint, a TPF server and a brTPF server, all started here on loopback.

use std::io::{Write, stdout};

use anyhow::Result;
use fedexec::{Engine, ServicePolicy};
use fedsource::server::RunningServer;
use fedsource::{BrTpf, MemorySource, RdfFormat, SparqlEndpoint, Tpf};
use futures::TryStreamExt;

const PREFIX: &str = "PREFIX : <http://example.org/>";
const BOOKS: &str = r#"
    :b1 :title "Around the World in Eighty Days" ; :author :verne .
    :b2 :title "Journey to the Centre of the Earth" ; :author :verne .
    :b3 :title "Frankenstein" ; :author :shelley ."#;
const PEOPLE: &str = r#"
    :verne :name "Jules Verne" ; :bornIn :nantes .
    :shelley :name "Mary Shelley" ; :bornIn :london ."#;
const PLACES: &str = r#"
    :nantes :country "France" .
    :london :country "England" .
    :oslo :country "Norway" ."#;
const QUERY: &str = "
    SELECT ?title ?name ?country {
        ?book :title ?title ; :author ?author .
        ?author :name ?name ; :bornIn ?town .
        ?town :country ?country .
    } ORDER BY ?title";

#[tokio::main]
async fn main() -> Result<()> {
    let (books, people, places) = (publish(BOOKS).await?, publish(PEOPLE).await?, publish(PLACES).await?);

    let engine = Engine::builder()
        .member("books", SparqlEndpoint::new(&books.sparql_url())?)
        .member("people", Tpf::new(&people.tpf_url())?)
        .member("places", BrTpf::new(&places.brtpf_url())?)
        .build()?;

    let mut rows = engine.select(format!("{PREFIX} {QUERY}")).await?;
    while let Some(row) = rows.try_next().await? {
        writeln!(stdout(), "{} by {}, born in {}", row["title"], row["name"], row["country"])?;
    }
    for member in rows.report().members {
        writeln!(stdout(), "Requests to {}: {}", member.label(), member.requests)?;
    }
    Ok(())
}

/// Serves some Turtle until the server is dropped.
async fn publish(turtle: &str) -> Result<RunningServer> {
    let data = MemorySource::from_reader(format!("{PREFIX} {turtle}").as_bytes(), RdfFormat::Turtle)?;
    let engine = Engine::builder().member("data", data).build()?;
    Ok(engine.server(ServicePolicy::MembersOnly).spawn().await?)
}
