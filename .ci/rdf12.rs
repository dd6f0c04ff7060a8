//! An application that has turned on RDF 1.2 and LATERAL in the Oxigraph crates, but not in ours. `features` builds and runs it.

use fedexec::fedsource::{MemorySource, RdfFormat};
use fedexec::{Engine, TryStreamExt};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let data = "<urn:a> <urn:name> 'A' ; <urn:says> <<( <urn:a> <urn:name> 'B' )>> .";
    let engine = Engine::builder().member("data", MemorySource::from_reader(data.as_bytes(), RdfFormat::Turtle)?).build()?;
    let count = async |query: &str| engine.select(query).await?.try_collect::<Vec<_>>().await.map(|rows| rows.len());

    assert_eq!(count("SELECT * { ?s <urn:name> ?o }").await, Ok(1));
    for (query, cause) in [
        ("SELECT * { ?s <urn:says> ?o }", "member data: a triple term"),
        ("SELECT * { ?s ?p <<( ?a ?b ?c )>> }", "a triple term"),
        ("SELECT * { ?s ?p ?o LATERAL { ?o ?q ?r } }", "LATERAL"),
    ] {
        assert!(count(query).await.is_err_and(|error| error.to_string().contains(cause)), "{query}");
    }
    Ok(())
}
