//! Copies fragments of an origin, and answers a query from the copy after the origin has gone.
//!
//! `cargo run --example replicas`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedcore::Member;
use fedcore::oxrdf::{NamedNode, Variable};
use fedcore::spargebra::term::TriplePattern;
use fedexec::{Engine, ServicePolicy};
use fedsource::{MemorySource, RdfFormat, Replica, SparqlEndpoint};
use futures::TryStreamExt;

const FILMS: &str = "
    <urn:vertigo> <urn:director> <urn:hitchcock> ; <urn:year> 1958 .
    <urn:ran> <urn:director> <urn:kurosawa> ; <urn:year> 1985 .
    <urn:hitchcock> <urn:name> 'Alfred Hitchcock' . <urn:kurosawa> <urn:name> 'Akira Kurosawa' .";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let films = MemorySource::from_reader(FILMS.as_bytes(), RdfFormat::Turtle)?;
    let server = Engine::builder().member("films", films).build()?.server(ServicePolicy::MembersOnly).spawn().await?;
    let origin = SparqlEndpoint::new(&server.sparql_url())?;

    // A `tokio::fs::File` in place of `data` makes a file that any server can load.
    let mut data = Vec::new();
    let replica = Replica::copy(&origin, &[all_of("urn:director")?, all_of("urn:name")?], &mut data).await?;
    println!("Copied {} triples. In a federation file:\n\n{}", replica.triples, replica.to_toml());
    drop(server);

    let copy = Member::new("copy", MemorySource::from_reader(data.as_slice(), RdfFormat::NTriples)?);
    let engine =
        Engine::builder().member("origin", origin).members([copy.with_fragments(replica.fragments)]).build()?;
    let mut rows = engine.select("SELECT * { ?film <urn:director> [ <urn:name> ?name ] } ORDER BY ?name").await?;
    while let Some(row) = rows.try_next().await? {
        println!("{} by {}", row["film"], row["name"]);
    }
    println!("{} requests went to the origin", rows.report().requests());
    Ok(())
}

fn all_of(predicate: &str) -> anyhow::Result<TriplePattern> {
    let (subject, object) = (Variable::new("s")?.into(), Variable::new("o")?.into());
    Ok(TriplePattern { subject, predicate: NamedNode::new(predicate)?.into(), object })
}
