//! Generated filters, keys and sorts on the real engines, which `testbed/real-servers/run` starts.
//!
//! The right answers come from a copy of the server's own data, so what an engine changes on loading
//! is no fault. `entries` proves each line of an engine's filter table. `answers` checks whole queries.

mod answers;
mod conditions;
mod entries;
mod server;

use fedsource::dialect::{Blazegraph, Jena, Oxigraph, Rdf4j, SparqlDialect, Virtuoso};
use server::Server;

async fn sweep(setting: &str, dialect: impl SparqlDialect) {
    let server = Server::open(setting, &dialect).await;
    let mut failures = entries::disproved(&server, &dialect.filters()).await;
    failures.extend(answers::wrong_answers(&server).await);
    assert!(failures.is_empty(), "{} differ:\n{}", failures.len(), failures[..failures.len().min(60)].join("\n"));
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn oxigraph() {
    sweep("FED_OXIGRAPH", Oxigraph).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn virtuoso_7_2_5() {
    sweep("FED_VIRTUOSO", Virtuoso).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn virtuoso_7_2_16() {
    sweep("FED_NEW_VIRTUOSO", Virtuoso).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn blazegraph() {
    sweep("FED_BLAZEGRAPH", Blazegraph).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn jena() {
    sweep("FED_JENA", Jena).await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn rdf4j() {
    sweep("FED_RDF4J", Rdf4j).await;
}
