//! The stages of a query, called one by one. Put your own code between any two.

use std::io::{Write, stdout};

use anyhow::Result;
use fedcore::results::{SolutionFormat, SolutionWriter};
use fedcore::sparql::parse_query;
use fedcore::{Context, Federation, Member};
use fedexec::Executor;
use fedplan::{LogicalPlan, Planner, PreparedQuery};
use fedsource::{MemorySource, ProbeSelector, RdfFormat, SelectionRequest, SourceSelector};
use futures::TryStreamExt;

#[tokio::main]
async fn main() -> Result<()> {
    let turtle = |text: &str| MemorySource::from_reader(text.as_bytes(), RdfFormat::Turtle);
    let federation = Federation::new([
        Member::new("books", turtle("<urn:frankenstein> <urn:by> <urn:mary> .")?),
        Member::new("people", turtle("<urn:mary> <urn:name> 'Mary Shelley' .")?),
    ])?;
    let context = Context::default();

    let query = PreparedQuery::new(&parse_query("SELECT ?book ?name { ?book <urn:by> ?who . ?who <urn:name> ?name }")?);
    let logical = LogicalPlan::new(&query);
    let selection =
        ProbeSelector::default().select(&SelectionRequest::new(&federation, &logical.bgps(), &context)).await?;
    let plan = Planner::new(&federation, &selection).plan(&logical);
    let mut rows = Executor::new(federation).execute(&plan, &context);

    let mut writer = SolutionWriter::new(stdout(), SolutionFormat::Tsv, rows.variables())?;
    while let Some(row) = rows.try_next().await? {
        writer.write(row.values())?;
    }
    Ok(writer.finish()?.flush()?)
}
