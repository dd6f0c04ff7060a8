//! Joins Wikidata with DBpedia. It needs the network:
//!
//! `cargo run --example wikidata_dbpedia https://query.wikidata.org/sparql https://dbpedia.org/sparql you@example.org`

use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::{Result, anyhow};
use fedexec::Engine;
use fedsource::{Detected, Http, SparqlEndpoint};
use futures::TryStreamExt;

/// Wikidata knows the members of the Nordic Council, and DBpedia links them to their capitals.
const QUERY: &str = "
    PREFIX wd: <http://www.wikidata.org/entity/>
    PREFIX wdt: <http://www.wikidata.org/prop/direct/>
    PREFIX owl: <http://www.w3.org/2002/07/owl#>
    PREFIX dbo: <http://dbpedia.org/ontology/>
    SELECT ?country ?capital {
        ?item wdt:P463 wd:Q146165 .
        ?country owl:sameAs ?item ; dbo:capital ?capital .
    }";

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [wikidata, dbpedia, contact] =
        arguments.try_into().map_err(|_| anyhow!("give two URLs and your e-mail address"))?;

    // Wikidata asks each client to say who it is, and to keep to few requests at once.
    let http =
        Http::builder().user_agent(&format!("wikidata-dbpedia-example/0.1 ({contact})")).max_in_flight(2).build()?;
    let engine = Engine::builder()
        .member("wikidata", SparqlEndpoint::new(&wikidata)?.with_http(http.clone()))
        // DBpedia has both an endpoint and a TPF server.
        .member("dbpedia", Detected::new(&dbpedia)?.with_http(http))
        .timeout(Duration::from_secs(60))
        .build()?;

    let mut rows = engine.select(QUERY).await?;
    while let Some(row) = rows.try_next().await? {
        writeln!(stdout(), "{} has the capital {}", row["country"], row["capital"])?;
    }
    Ok(())
}
