//! Replaces one stage of a published strategy, and shows what that changes.
//!
//! `cargo run --example own_planner`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::Engine;
use fedplan::strategy::Decomposer;
use fedplan::{Bgp, Decomposition, Part, Strategy};
use fedsource::{MemorySource, RdfFormat};

/// Bets that all triples of one subject lie in one member, and sends each star whole.
struct Stars;

impl Decomposer for Stars {
    fn decompose(&self, bgp: &Bgp<'_>, atomic: Decomposition) -> Decomposition {
        let subject = |part: &Part| &bgp.patterns[part.patterns[0]].subject;
        let mut stars: Vec<Part> = Vec::new();
        for part in atomic.parts {
            match stars.iter_mut().find(|star| subject(star) == subject(&part)) {
                Some(star) => {
                    star.patterns.extend(part.patterns);
                    star.members.retain(|member| part.members.contains(member));
                }
                None => stars.push(part),
            }
        }
        Decomposition::new(stars)
    }
}

const NORTH: &str = "<urn:oslo> <urn:name> 'Oslo' ; <urn:river> <urn:aker> . <urn:rome> <urn:name> 'Rome' .";
const SOUTH: &str = "<urn:pisa> <urn:name> 'Pisa' ; <urn:river> <urn:arno> . <urn:rome> <urn:river> <urn:tiber> .";
const QUERY: &str = "SELECT * { ?town <urn:name> ?name ; <urn:river> ?river }";

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let published = Strategy::interface_aware();
    for (name, strategy) in [("as published", published.clone()), ("with stars", published.with_decomposer(Stars))] {
        let engine = Engine::builder()
            .member("north", MemorySource::from_reader(NORTH.as_bytes(), RdfFormat::Turtle)?)
            .member("south", MemorySource::from_reader(SOUTH.as_bytes(), RdfFormat::Turtle)?)
            .strategy(strategy)
            .build()?;
        let explanation = engine.analyze(QUERY).await?;
        let (bgp, report) = (&explanation.decompositions()[0], explanation.report());
        println!("{name}: density {:.2}, cost {}, {} answers", bgp.density, bgp.cost, report.rows);
        report.notices.iter().for_each(|notice| println!("  {notice}"));
    }
    Ok(())
}
