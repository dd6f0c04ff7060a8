//! Replaces the cost model, so that a join saves rows where it would have saved time.
//!
//! `cargo run --example own_cost_model`

#![expect(clippy::print_stdout, reason = "an example's output")]

use fedexec::fedplan::{CostModel, Forecast, NetworkCosts, Workload};
use fedexec::fedsource::{MemorySource, RdfFormat, Tpf};
use fedexec::{Engine, ServicePolicy};

/// For a member that charges for each row that it sends.
#[derive(Debug)]
struct PerRowPrice {
    /// How many seconds of waiting one row is worth.
    seconds: f64,
}

impl CostModel for PerRowPrice {
    fn cost(&self, workload: &Workload) -> Forecast {
        let mut forecast = NetworkCosts.cost(workload);
        if !workload.capabilities.local {
            forecast.work += workload.rows * self.seconds;
        }
        forecast
    }
}

fn numbered(count: usize, predicate: &str) -> anyhow::Result<MemorySource> {
    let turtle: String = (0..count).map(|n| format!("<urn:book{n}> <urn:{predicate}> {n} .\n")).collect();
    Ok(MemorySource::from_reader(turtle.as_bytes(), RdfFormat::Turtle)?)
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    // A TPF server gives 100 rows a page, and takes one key a request.
    let shop = Engine::builder().member("prices", numbered(900, "price")?).build()?;
    let server = shop.server(ServicePolicy::MembersOnly).spawn().await?;
    let builder = || {
        anyhow::Ok(
            Engine::builder().member("wishes", numbered(28, "wish")?).member("shop", Tpf::new(&server.tpf_url())?),
        )
    };

    for (name, engine) in
        [("default", builder()?), ("price per row", builder()?.cost_model(PerRowPrice { seconds: 1.0 }))]
    {
        let explanation = engine.build()?.analyze("SELECT * { ?book <urn:wish> ?rank ; <urn:price> ?price }").await?;
        for shop in explanation.report().members.iter().filter(|member| member.name == "shop") {
            println!("{name}: {} requests for {} rows", shop.requests, shop.rows);
        }
    }
    Ok(())
}
