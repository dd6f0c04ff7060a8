//! Describes a SPARQL engine, so that its endpoint is sent only what it gets right.
//!
//! `cargo run --example own_dialect`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::fedsource::dialect::{Diagnosis, Evidence, Feature, Quirk, ServerResponse, SparqlDialect, Support};
use fedexec::fedsource::{MemorySource, RdfFormat, SparqlEndpoint};
use fedexec::{Engine, ServicePolicy};

/// An invented engine that follows the standard, but for MINUS and the case of language tags.
struct Acme;

impl SparqlDialect for Acme {
    fn name(&self) -> &str {
        "Acme"
    }

    // `with_known_engine` would use this. The server below is not Acme, so this example names it instead.
    fn recognizes(&self, evidence: &Evidence<'_>) -> bool {
        evidence.server_is("Acme")
    }

    fn support(&self, feature: Feature) -> Support {
        if feature == Feature::Minus { Support::Wrong } else { Support::Right }
    }

    fn quirks(&self) -> &[Quirk] {
        &[Quirk::TagCaseMatters]
    }

    fn diagnose(&self, response: &ServerResponse<'_>) -> Option<Diagnosis> {
        response.text.starts_with("ACME-408").then_some(Diagnosis::Timeout)
    }
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let book = |n| format!("<urn:book{n}> <urn:title> 'Book {n}' . <urn:book{}> <urn:lent> true .\n", 2 * n);
    let turtle: String = (0..500).map(book).collect();
    let library = Engine::builder().member("data", MemorySource::from_reader(turtle.as_bytes(), RdfFormat::Turtle)?);
    let server = library.build()?.server(ServicePolicy::MembersOnly).spawn().await?;
    let endpoint = || SparqlEndpoint::new(&server.sparql_url());

    for (name, endpoint) in [("As recognised", endpoint()?), ("As Acme", endpoint()?.with_engine(Acme))] {
        let engine = Engine::builder().member("library", endpoint).build()?;
        let explanation =
            engine.analyze("SELECT * { ?book <urn:title> ?title MINUS { ?book <urn:lent> ?lent } }").await?;
        println!("{name}\n{}", explanation.to_plan_text());
    }
    Ok(())
}
