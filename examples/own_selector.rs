//! Replaces source selection with a catalogue, so that no member is probed.
//!
//! `cargo run --example own_selector`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::fedcore::{Estimate, MemberError, Selection, async_trait};
use fedexec::fedsource::{MemorySource, RdfFormat, SelectionRequest, SourceSelector, SparqlEndpoint};
use fedexec::spargebra::term::NamedNodePattern;
use fedexec::{Engine, ServicePolicy};

/// Knows that each member uses only predicates that start with `urn:` and its name.
struct ByVocabulary;

#[async_trait]
impl SourceSelector for ByVocabulary {
    async fn select(&self, request: &SelectionRequest<'_>) -> Result<Selection, MemberError> {
        let mut selection = Selection::default();
        for pattern in request.patterns() {
            for &member in &request.members {
                let vocabulary = format!("urn:{}:", request.federation[member].name());
                // A member that is left out is never asked, so a doubt must count as a match.
                let may_match = match &pattern.predicate {
                    NamedNodePattern::NamedNode(predicate) => predicate.as_str().starts_with(&vocabulary),
                    NamedNodePattern::Variable(_) => true,
                };
                if may_match {
                    selection.insert(pattern, member, Estimate::default());
                }
            }
        }
        Ok(selection)
    }
}

const DATA: [(&str, &str); 3] = [
    ("books", "<urn:frankenstein> <urn:books:by> <urn:mary> ."),
    ("people", "<urn:mary> <urn:people:name> 'Mary Shelley' ."),
    ("places", "<urn:london> <urn:places:name> 'London' ."),
];

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut servers = Vec::new();
    for (name, turtle) in DATA {
        let data = MemorySource::from_reader(turtle.as_bytes(), RdfFormat::Turtle)?;
        servers.push((
            name,
            Engine::builder().member(name, data).build()?.server(ServicePolicy::MembersOnly).spawn().await?,
        ));
    }
    let builder = || {
        let mut members = servers.iter();
        members.try_fold(Engine::builder(), |builder, (name, server)| {
            anyhow::Ok(builder.member(*name, SparqlEndpoint::new(&server.sparql_url())?))
        })
    };

    for (name, engine) in [("probes", builder()?), ("catalogue", builder()?.selector(ByVocabulary))] {
        let explanation = engine.build()?.analyze("SELECT * { ?book <urn:books:by> ?who }").await?;
        let report = explanation.report();
        println!("{name}: {} row, {} of 3 members asked", report.rows, report.members.len());
    }
    Ok(())
}
