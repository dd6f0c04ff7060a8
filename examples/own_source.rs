//! Makes a table of your own a member of a federation.

use std::io::{Write, stdout};

use anyhow::Result;
use fedcore::oxrdf::{GraphName, Literal, NamedNode, Quad};
use fedcore::{Batch, BatchStream, Capabilities, Context, Language, Lookup, Source, Subquery};
use fedexec::Engine;
use fedsource::{MemorySource, RdfFormat};
use futures::{StreamExt, TryStreamExt, stream};

/// Stands for a database: each town's key and its population.
struct Census(Vec<(&'static str, u32)>);

impl Census {
    /// A real source would use the lookup's subject and object to find its rows by an index.
    fn rows(&self, lookup: &Lookup, width: usize) -> Batch {
        let mut batch = Batch::new(width);
        for (town, people) in &self.0 {
            let [town, population] = [town, "population"].map(|name| NamedNode::new_unchecked(format!("urn:{name}")));
            let quad = Quad::new(town, population, Literal::from(*people), GraphName::DefaultGraph);
            lookup.solution(quad.as_ref()).into_iter().for_each(|row| batch.push(row));
        }
        batch
    }
}

// `fedcore::testkit` checks a source against the trait's contract.
impl Source for Census {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePattern).with_local(true)
    }

    fn evaluate(&self, subquery: Subquery, _: &Context) -> BatchStream {
        let batches = match Lookup::of(&subquery) {
            Ok(lookups) => lookups.iter().map(|lookup| Ok(self.rows(lookup, subquery.variables.len()))).collect(),
            Err(error) => vec![Err(error)],
        };
        stream::iter(batches).boxed()
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let names = "<urn:oslo> <urn:name> 'Oslo' . <urn:nantes> <urn:name> 'Nantes' .";
    let engine = Engine::builder()
        .member("census", Census(vec![("oslo", 717_000), ("nantes", 325_000)]))
        .member("names", MemorySource::from_reader(names.as_bytes(), RdfFormat::Turtle)?)
        .build()?;

    let mut rows =
        engine.select("SELECT * { ?town <urn:name> ?name ; <urn:population> ?people } ORDER BY ?name").await?;
    while let Some(row) = rows.try_next().await? {
        writeln!(stdout(), "{} has {}", row["name"], row["people"])?;
    }
    Ok(())
}
