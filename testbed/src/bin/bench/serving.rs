//! A served federation under a hundred clients that each ask again as soon as they are answered.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, ensure};
use fedexec::{Engine, ServicePolicy};
use fedsource::{Http, HttpOptions, ProbeSelector, SparqlEndpoint};
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use testbed::memory::peak_bytes;
use tokio::task::block_in_place;

use crate::clients::ask_endpoint;
use crate::data::{Layout, queries, varied_queries};
use crate::stage::{Stage, members};
use crate::{Options, ROUND_TRIP, print_header};

const BOOKS: usize = 2000;
const CLIENTS: usize = 100;
/// The first period fills the server's caches, and is not counted.
const WARM_UP: Duration = Duration::from_secs(5);
const PERIOD: Duration = Duration::from_secs(15);
const PROBE_LIFETIME: Duration = Duration::from_secs(3600);

/// A query, and the digest of its right answer.
struct Task {
    query: String,
    digest: u64,
}

pub(crate) async fn run(options: &Options) -> Result<()> {
    let stage = Stage::new(Layout::Sharded.members(BOOKS), ROUND_TRIP).await?;
    print_header(&["Queries", "Server", "Right answers a second", "Requests an answer", "Server's peak MB"]);
    for (name, queries) in [("the four", Vec::from_iter(queries())), ("varied", varied_queries().collect())] {
        let tasks = with_answers(queries, &stage).await?;
        for command in std::iter::once(None).chain(options.server.iter().map(|command| Some(command.as_str()))) {
            let server = block_in_place(|| ServerProcess::start(command, &stage))?;
            load(&server.url, &tasks, WARM_UP).await?;
            stage.link.take_counts();
            let start = Instant::now();
            let answers = load(&server.url, &tasks, PERIOD).await? as f64;
            let rate = answers / start.elapsed().as_secs_f64();
            let requests = stage.link.take_counts().0 as f64 / answers;
            let peak = peak_bytes(server.process.id()).unwrap_or(0) / 1_000_000;
            println!("| {name} | {} | {rate:.0} | {requests:.1} | {peak} |", command.unwrap_or("this one"));
        }
    }
    Ok(())
}

async fn with_answers(queries: Vec<String>, stage: &Stage) -> Result<Vec<Task>> {
    let task = async |query: String| {
        let digest = ask_endpoint(SparqlEndpoint::new(&stage.central)?, &query).await?.digest;
        Ok(Task { query, digest })
    };
    stream::iter(queries).map(task).buffered(8).try_collect().await
}

/// The number of answers that all clients get.
async fn load(url: &str, tasks: &[Task], time: Duration) -> Result<usize> {
    let end = Instant::now() + time;
    // The clients begin at different places in the list, and at each kind of query.
    let spacing = tasks.len() / CLIENTS + 1;
    let answers = try_join_all((0..CLIENTS).map(|client| keep_asking(url, tasks, client * spacing, end))).await?;
    Ok(answers.into_iter().sum())
}

/// Asks the queries in turn over a connection of its own, and counts the answers.
async fn keep_asking(url: &str, tasks: &[Task], first: usize, end: Instant) -> Result<usize> {
    let http = Http::builder().build()?;
    let mut answers = 0;
    for Task { query, digest } in tasks.iter().cycle().skip(first).take_while(|_| Instant::now() < end) {
        let endpoint =
            SparqlEndpoint::new(url)?.with_http(http.clone()).with_options(HttpOptions::default().with_retries(0));
        ensure!(ask_endpoint(endpoint, query).await?.digest == *digest, "wrong answer to {query}");
        answers += 1;
    }
    Ok(answers)
}

/// Dropping it stops the server.
struct ServerProcess {
    process: Child,
    url: String,
}

impl ServerProcess {
    /// Starts a `fedq serve` command, or without one this program's own server.
    fn start(command: Option<&str>, stage: &Stage) -> Result<Self> {
        let mut server = match command.and_then(|command| command.split_once(' ')) {
            Some((program, arguments)) => {
                let mut server = Command::new(program);
                server.args(arguments.split_whitespace()).args(["--bind", "127.0.0.1:0"]);
                server
            }
            None => {
                ensure!(command.is_none(), "--server takes a program and its arguments, such as \"old/fedq serve\"");
                let mut server = Command::new(std::env::current_exe()?);
                server.arg("--serve");
                server
            }
        };
        let process = server.args(&stage.sources).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let mut server = Self { process, url: String::new() };
        let mut line = String::new();
        BufReader::new(server.process.stderr.as_mut().context("no pipe")?).read_line(&mut line)?;
        let url = line.split([' ', ',', '\n']).find(|word| word.ends_with("/sparql"));
        server.url = url.with_context(|| format!("the server did not start: {line}"))?.to_owned();
        Ok(server)
    }
}

impl Drop for ServerProcess {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

/// The child's side: announces the server's URL as `fedq serve` does, and serves until its input is closed.
#[expect(clippy::print_stderr, reason = "the line that the benchmark waits for")]
pub(crate) async fn serve(sources: &[String]) -> Result<()> {
    let selector = ProbeSelector::default().with_lifetime(PROBE_LIFETIME);
    let engine = Engine::builder().members(members(sources)?).selector(selector).build()?;
    let server = engine.server(ServicePolicy::MembersOnly).spawn().await?;
    eprintln!("Serving {}", server.sparql_url());
    block_in_place(|| std::io::stdin().read_to_end(&mut Vec::new()))?;
    Ok(())
}
