//! The engines under test, each in a process of its own so that its memory can be told.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail, ensure};
use fedcore::algebra::in_scope_variables;
use fedcore::{Context, Source, Subquery};
use fedexec::Engine;
use fedsource::{SparqlEndpoint, Summary, SummarySelector, dialect};
use futures::TryStreamExt;
use oxrdf::Term;
use serde::{Deserialize, Serialize};
use testbed::memory::peak_bytes;
use tokio::task::block_in_place;

use crate::stage::{Stage, members};

const RUNS: usize = 3;
/// How long a link must carry nothing for a run to count as over.
const QUIET: Duration = Duration::from_millis(250);

/// One query's cost. Times are in seconds, from the query's start inside its process.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Measure {
    pub(crate) seconds: f64,
    pub(crate) first_row: f64,
    pub(crate) rows: u64,
    /// The same for the same bag of rows.
    pub(crate) digest: u64,
    pub(crate) peak_bytes: u64,
    pub(crate) requests: u64,
    pub(crate) bytes: u64,
}

impl Measure {
    fn count(&mut self, row: &[Option<Term>], start: Instant) {
        if self.rows == 0 {
            self.first_row = start.elapsed().as_secs_f64();
        }
        self.rows += 1;
        self.digest = self.digest.wrapping_add(BuildHasherDefault::<DefaultHasher>::default().hash_one(row));
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Client {
    /// The whole query goes to this endpoint.
    Central(String),
    Federated {
        sources: Vec<String>,
        summary: Option<PathBuf>,
    },
}

impl Client {
    /// The best of three cold runs.
    pub(crate) fn measure(&self, stage: &Stage, query: &str) -> Result<Measure> {
        let run = || {
            stage.link.take_counts();
            let job = serde_json::to_string(&(self, query))?;
            let output =
                Command::new(std::env::current_exe()?).args(["--job", &job]).stderr(Stdio::inherit()).output()?;
            ensure!(output.status.success(), "the client failed");
            let (requests, bytes) = stage.link.take_counts();
            Ok(Measure { requests, bytes, ..serde_json::from_slice(&output.stdout)? })
        };
        let runs = block_in_place(|| (0..RUNS).map(|_| run()).collect::<Result<Vec<_>>>())?;
        runs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)).context("no run")
    }
}

/// The child's side of [`Client::measure`].
pub(crate) async fn serve_job(job: &str) -> Result<()> {
    let (client, query): (Client, String) = serde_json::from_str(job)?;
    let start = Instant::now();
    let measure = match client {
        Client::Central(url) => ask_endpoint(SparqlEndpoint::new(&url)?, &query).await?,
        Client::Federated { sources, summary } => ask_federation(&sources, summary, &query).await?,
    };
    let (seconds, peak_bytes) = (start.elapsed().as_secs_f64(), peak_bytes(std::process::id()).unwrap_or(0));
    println!("{}", serde_json::to_string(&Measure { seconds, peak_bytes, ..measure })?);
    Ok(())
}

/// Sends the whole query as one request.
pub(crate) async fn ask_endpoint(endpoint: SparqlEndpoint, query: &str) -> Result<Measure> {
    let (start, mut measure) = (Instant::now(), Measure::default());
    let spargebra::Query::Select { pattern, .. } = fedcore::sparql::parse_query(query)? else { bail!("no SELECT") };
    let subquery = Subquery::new(pattern.clone(), in_scope_variables(&pattern));
    // With its engine and its cap known, the server is put to no test, and a round number of rows
    // costs no second request.
    let endpoint = endpoint.with_engine(dialect::Oxigraph).with_trust(true).with_row_cap(1_000_000);
    let mut batches = endpoint.evaluate(subquery, &Context::default());
    while let Some(batch) = batches.try_next().await? {
        batch.rows().for_each(|row| measure.count(row, start));
    }
    Ok(measure)
}

async fn ask_federation(sources: &[String], summary: Option<PathBuf>, query: &str) -> Result<Measure> {
    let (start, mut measure) = (Instant::now(), Measure::default());
    let mut builder = Engine::builder().members(members(sources)?);
    if let Some(path) = summary {
        builder = builder.selector(SummarySelector::new(Summary::from_json(&std::fs::read(path)?)?));
    }
    let mut rows = builder.build()?.select(query).await?;
    while let Some(row) = rows.try_next().await? {
        measure.count(row.values(), start);
    }
    Ok(measure)
}

/// Comunica, kept running so that its start is not timed, with its HTTP cache emptied each time.
#[derive(Default)]
pub(crate) struct Comunica {
    running: Option<(Child, Receiver<String>)>,
}

impl Comunica {
    /// The better of two runs; `None` if it fails or takes longer than `limit`.
    pub(crate) fn measure(&mut self, stage: &Stage, query: &str, limit: Duration) -> Result<Option<Measure>> {
        block_in_place(|| {
            let is_new_process = self.running.is_none();
            let Some(first) = self.run(stage, query, limit)? else { return Ok(None) };
            // A second run gains little on a long one, unless that also had to warm the process up.
            let may_gain = is_new_process || first.seconds < 1.0;
            let second = if may_gain { self.run(stage, query, limit)? } else { None };
            Ok(Some(second.filter(|second| second.seconds < first.seconds).unwrap_or(first)))
        })
    }

    fn run(&mut self, stage: &Stage, query: &str, limit: Duration) -> Result<Option<Measure>> {
        let (child, lines) = match &mut self.running {
            Some(running) => running,
            stopped => stopped.insert(Self::start()?),
        };
        stage.link.take_counts();
        writeln!(child.stdin.as_mut().context("no pipe")?, "{}", serde_json::to_string(&(&stage.sources, query))?)?;
        let measure = lines.recv_timeout(limit).ok().and_then(|line| serde_json::from_str::<Measure>(&line).ok());
        let (requests, bytes) = stage.link.take_counts();
        if measure.is_none() {
            *self = Self::default();
        }
        // It goes on fetching after its last row, which must not slow or count for the next engine.
        loop {
            std::thread::sleep(QUIET);
            if stage.link.take_counts() == (0, 0) {
                break;
            }
        }
        Ok(measure.map(|measure| Measure { requests, bytes, ..measure }))
    }

    fn start() -> Result<(Child, Receiver<String>)> {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/comunica/run");
        let mut child = Command::new(script).arg("bench").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (output, (sender, lines)) = (child.stdout.take().context("no pipe")?, channel());
        std::thread::spawn(move || {
            BufReader::new(output).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        lines.recv().context("Comunica did not start; --without-comunica leaves it out")?;
        Ok((child, lines))
    }
}

impl Drop for Comunica {
    fn drop(&mut self) {
        if let Some((child, _)) = &mut self.running {
            _ = child.kill();
            _ = child.wait();
        }
    }
}
