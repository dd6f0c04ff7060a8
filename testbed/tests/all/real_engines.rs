//! The differential test against Blazegraph, Jena and RDF4J, which `testbed/real-servers/run` starts.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use fastrand::Rng;
use fedcore::Source;
use fedexec::Engine;
use fedsource::{MemorySource, SparqlEndpoint};
use oxrdf::{Literal, Quad};
use testbed::differential::{Oracle, Queries, Skewed, World, ask_engine, seeds};

use crate::differential::members;

/// Replaces the server's data.
fn load(url: &str, quads: &[Quad]) {
    let triples: String = quads.iter().map(|quad| format!("{quad} .\n")).collect();
    let mut curl = Command::new("curl");
    curl.args(["--silent", "--show-error", "--fail", "--noproxy", "*", "--data-urlencode", "update@-", url]);
    let mut curl = curl.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    write!(curl.stdin.take().unwrap(), "DELETE WHERE {{ ?s ?p ?o }}; INSERT DATA {{ {triples} }}").unwrap();
    assert!(curl.wait().unwrap().success());
}

/// The server is the only member, or has a file beside it.
async fn assert_right(setting: &str, engine_name: &str) {
    let url = std::env::var(setting).expect("use testbed/real-servers/run");
    let mut failures = Vec::new();
    for seed in seeds(20) {
        let mut rng = Rng::with_seed(seed);
        let mut world = World::random(&mut rng, 1 + usize::from(seed % 4 == 3));
        world.members.iter_mut().for_each(|data| data.retain(|quad| quad.graph_name.is_default_graph()));
        let has_only_numbers = seed % 2 == 0;
        if has_only_numbers {
            let literals = world.members.iter_mut().flatten().filter(|quad| quad.object.is_literal());
            literals.for_each(|quad| quad.object = Literal::from(rng.i64(1..4)).into());
        }
        let mut queries = Queries::new(seed);
        let endpoint = Arc::new(SparqlEndpoint::new(&url).unwrap());
        let mut sources: Vec<Arc<dyn Source>> = vec![Arc::new(Skewed::new(Arc::clone(&endpoint), &mut rng))];
        if seed % 3 == 0 {
            (world, queries, sources) = (world.enlarged(), queries.connected(), vec![Arc::clone(&endpoint) as _]);
        }
        load(&url, &world.members[0]);
        sources.extend(world.members[1..].iter().map(|data| Arc::new(MemorySource::new(data.clone())) as _));
        let engine = Engine::builder().members(members(sources)).build().unwrap();
        let oracle = Oracle::new(&world);
        for _ in 0..8 {
            let query = queries.next_query();
            // The standard leaves open how strings and numbers compare, and how many digits a mean has.
            let sorts = ["ORDER BY", "MIN(", "MAX("].iter().any(|word| query.contains(word));
            if query.contains("AVG(") || (sorts && (!has_only_numbers || query.contains('"'))) {
                continue;
            }
            let expected = oracle.answer(&query).unwrap();
            match ask_engine(&engine, &query).await {
                Ok(rows) if rows.answers(&query, &expected) => {}
                Ok(rows) => failures.push(format!("seed {seed}: {query}\nexpected {expected}\ngot {rows}")),
                Err(error) => failures.push(format!("seed {seed}: {query}\nfailed: {error}")),
            }
        }
        assert_eq!(endpoint.description().server.unwrap().software.as_deref(), Some(engine_name));
    }
    failures.sort_by_key(|failure| failure.find("\nexpected"));
    assert!(failures.is_empty(), "{} differ:\n{}", failures.len(), failures[..failures.len().min(12)].join("\n\n"));
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn blazegraph() {
    assert_right("FED_BLAZEGRAPH", "Blazegraph").await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn jena() {
    assert_right("FED_JENA", "Jena").await;
}

#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn rdf4j() {
    assert_right("FED_RDF4J", "RDF4J").await;
}

/// Jena's property functions take lists of arguments, as `text:query` does.
#[tokio::test]
#[ignore = "needs testbed/real-servers/run"]
async fn jena_gets_its_extensions_with_their_inputs() {
    let jena = SparqlEndpoint::new(&std::env::var("FED_JENA").unwrap()).unwrap();
    let file = MemorySource::new(crate::engine::quads(":a :tags 'red,green' ."));
    let engine = Engine::builder().member("jena", jena).member("file", file).build().unwrap();
    let query = "PREFIX arq: <http://jena.apache.org/ARQ/property#>
        SELECT ?upper { ?s <http://example.org/tags> ?tags . ?tag arq:strSplit (?tags ',') BIND(fn:upper-case(?tag) AS ?upper) }
        ORDER BY ?upper";
    let rows: Vec<_> = futures::TryStreamExt::try_collect(engine.select(query).await.unwrap()).await.unwrap();
    assert_eq!(rows.iter().map(|row| row["upper"].to_string()).collect::<Vec<_>>(), ["\"GREEN\"", "\"RED\""]);
}
