//! A served federation under a hundred clients that each ask again as soon as they are answered.

use std::io::{BufRead, BufReader, Read};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use fedexec::{Engine, ServicePolicy};
use fedsource::{Http, HttpOptions, SparqlEndpoint};
use futures::future::try_join_all;
use testbed::memory::peak_bytes;
use tokio::task::block_in_place;

use crate::clients::ask_endpoint;
use crate::data::{Layout, queries};
use crate::stage::{Stage, members};
use crate::{ROUND_TRIP, print_header};

const BOOKS: usize = 2000;
const CLIENTS: usize = 100;
const PERIOD: Duration = Duration::from_secs(15);
const PERIODS: u32 = 4;

pub(crate) async fn run() -> Result<()> {
    let stage = Stage::new(Layout::Sharded.members(BOOKS), ROUND_TRIP).await?;
    let mut expected = Vec::new();
    for query in queries() {
        expected.push((ask_endpoint(SparqlEndpoint::new(&stage.central)?, &query).await?.digest, query));
    }
    let mut command = Command::new(std::env::current_exe()?);
    command.arg("--serve").args(&stage.sources).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut server = command.spawn()?;
    let mut lines = BufReader::new(server.stdout.take().context("no pipe")?).lines();
    let url = block_in_place(|| lines.next()).context("the server did not start")??;

    print_header(&["Until second", "Right answers", "Server's peak MB"]);
    for period in 1..=PERIODS {
        let end = Instant::now() + PERIOD;
        let answers = try_join_all((0..CLIENTS).map(|client| keep_asking(&url, &expected, client, end))).await?;
        let (second, peak) = ((PERIOD * period).as_secs(), peak_bytes(server.id()).unwrap_or(0) / 1_000_000);
        println!("| {second} | {} | {peak} |", answers.iter().sum::<usize>());
    }
    block_in_place(|| server.wait())?;
    Ok(())
}

/// Asks the queries in turn over a connection of its own, and counts the answers.
async fn keep_asking(url: &str, expected: &[(u64, String)], first: usize, end: Instant) -> Result<usize> {
    let (http, mut answers) = (Http::builder().build()?, 0);
    for (digest, query) in expected.iter().cycle().skip(first).take_while(|_| Instant::now() < end) {
        let endpoint =
            SparqlEndpoint::new(url)?.with_http(http.clone()).with_options(HttpOptions::default().with_retries(0));
        ensure!(ask_endpoint(endpoint, query).await?.digest == *digest, "wrong answer to {query}");
        answers += 1;
    }
    Ok(answers)
}

/// The child's side: prints the server's URL, and serves until its input is closed.
pub(crate) async fn serve(sources: &[String]) -> Result<()> {
    let engine = Engine::builder().members(members(sources)?).build()?;
    let server = engine.server(ServicePolicy::MembersOnly).spawn().await?;
    println!("{}", server.sparql_url());
    block_in_place(|| std::io::stdin().read_to_end(&mut Vec::new()))?;
    Ok(())
}
