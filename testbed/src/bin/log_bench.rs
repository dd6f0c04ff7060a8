//! Times `fedlog` on a generated HAR of fragment requests, and on one ten times as long.
//!
//! `cargo run --release -p testbed --bin log_bench [REQUESTS]`
//!
//! With `--access-log LINES` it prints an access log instead, on which to time `fedq log`.

#![expect(clippy::print_stdout, reason = "a benchmark's report")]

use std::collections::VecDeque;
use std::error::Error;
use std::io::{self, BufWriter, Cursor, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use fedlog::{Analyzer, LogReader, Merged};
use testbed::memory::peak_bytes;

const REQUESTS_A_SECOND: u64 = 50;
const CONCURRENT_QUERIES: usize = 20;
const GENRES: u64 = 997;
const BOOKS_A_QUERY: u64 = 48;
/// Three first pages, the loops over books and authors, and the search form.
const REQUESTS_A_QUERY: u64 = 3 + 2 * BOOKS_A_QUERY + 1;

fn main() -> Result<(), Box<dyn Error>> {
    if let [flag, lines] = &std::env::args().skip(1).collect::<Vec<_>>()[..]
        && flag == "--access-log"
    {
        return print_access_log(lines.parse()?);
    }
    let requests: u64 = std::env::args().nth(1).map_or(Ok(1_000_000), |count| count.parse())?;
    println!(" requests   HAR MB   seconds   of which generating   CPU seconds   peak MB");
    let (short, long) = (measure(requests / 10)?, measure(requests)?);
    println!("ten times the log took {:.1} times as long", long.div_duration_f64(short));
    Ok(())
}

/// Prints ten lines a second from 2,000 clients: three in five are SPARQL, one is for a fragment,
/// and one is for a page. The constants are drawn from 100,000, with a bias to the first ones.
fn print_access_log(lines: u64) -> Result<(), Box<dyn Error>> {
    const AGENTS: [&str; 4] =
        ["Comunica/5.4.1", "Apache-Jena-ARQ/5.2.0", "sparqlwrapper 2.0.0", "Mozilla/5.0 (X11; Linux)"];
    let mut random = fastrand::Rng::with_seed(1);
    let mut output = BufWriter::new(io::stdout().lock());
    let sparql = |query: String| {
        let query = format!("PREFIX ex: <http://example.org/> {query}");
        format!("/sparql?query={}", form_urlencoded::byte_serialize(query.as_bytes()).collect::<String>())
    };
    for line in 0..lines {
        let constant = (random.f64().powi(4) * 100_000.0) as u64;
        let target = match random.u8(..10) {
            0..3 => sparql(format!("SELECT * {{ ?b ex:author ex:person{constant} ; ex:title ?t }} LIMIT 100")),
            3 => sparql(format!("SELECT ?n {{ ?b ex:genre ex:genre{constant} ; ex:author ?a . ?a ex:name ?n }}")),
            4 => sparql(format!("ASK {{ ex:book{constant} a ex:Book }}")),
            5 => sparql(format!("DESCRIBE ex:book{constant}")),
            6 | 7 => format!("/data?subject={IRI}book{constant}&predicate={IRI}title"),
            _ => format!("/page/{constant}.html"),
        };
        let client = random.usize(..2000);
        let address = format!("10.0.{}.{}", client / 250, client % 250);
        let time = jiff::Timestamp::from_second(1_700_000_000 + (line / 10) as i64)?.strftime("%d/%b/%Y:%H:%M:%S %z");
        let status = if random.u8(..50) == 0 { 500 } else { 200 };
        let answer = format!("{status} {}", random.u32(100..20_000));
        let agent = AGENTS[client % AGENTS.len()];
        let seconds = random.f64();
        writeln!(output, r#"{address} - - [{time}] "GET {target} HTTP/1.1" {answer} "-" "{agent}" {seconds:.3}"#)?;
    }
    Ok(output.flush()?)
}

fn measure(requests: u64) -> Result<Duration, Box<dyn Error>> {
    let queries = requests / REQUESTS_A_QUERY;
    let meter = Arc::new(Meter::default());
    let (started, cpu_before) = (Instant::now(), cpu_seconds());
    let log = LogReader::new("generated", Archive::new(queries, Arc::clone(&meter)))?;
    let findings = Analyzer::new().analyze(Merged::new([log]));
    let (elapsed, cpu) = (started.elapsed(), cpu_seconds() - cpu_before);

    let whole: u64 = findings.bgps.iter().filter(|bgp| bgp.patterns.len() == 3).map(|bgp| bgp.count).sum();
    if whole != queries || findings.bgps.iter().any(|bgp| bgp.patterns.len() != 3) {
        return Err(format!("{whole} of {queries} queries were deduced whole: {:?}", findings.statistics).into());
    }
    let generating = Duration::from_nanos(meter.nanoseconds.load(Ordering::Relaxed));
    let megabytes = meter.bytes.load(Ordering::Relaxed) / 1_000_000;
    let peak = peak_bytes(std::process::id()).map_or(f64::NAN, |bytes| bytes as f64 / 1e6);
    let (requests, seconds, making) = (queries * REQUESTS_A_QUERY, elapsed.as_secs_f64(), generating.as_secs_f64());
    println!("{requests:9} {megabytes:8} {seconds:9.1} {making:21.1} {cpu:13.1} {peak:9.0}");
    Ok(elapsed)
}

/// From Linux's `/proc`; not a number elsewhere.
fn cpu_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let ticks = stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2);
    ticks
        .filter_map(|ticks| ticks.parse::<f64>().ok())
        .reduce(|user, system| user + system)
        .map_or(f64::NAN, |ticks| ticks / 100.0)
}

#[derive(Default)]
struct Meter {
    bytes: AtomicU64,
    nanoseconds: AtomicU64,
}

/// A HAR file that is written as it is read. The running queries take turns.
struct Archive {
    waiting: std::ops::Range<u64>,
    /// Each query's number and next step.
    running: VecDeque<(u64, u64)>,
    written: u64,
    has_ended: bool,
    ready: Cursor<String>,
    meter: Arc<Meter>,
}

impl Archive {
    fn new(queries: u64, meter: Arc<Meter>) -> Self {
        let ready = Cursor::new(r#"{"log": {"version": "1.2", "entries": ["#.to_owned());
        Self { waiting: 0..queries, running: VecDeque::new(), written: 0, has_ended: false, ready, meter }
    }

    fn next_text(&mut self) -> String {
        let room = CONCURRENT_QUERIES - self.running.len();
        self.running.extend(self.waiting.by_ref().take(room).map(|query| (query, 0)));
        let Some((query, step)) = self.running.pop_front() else {
            return if std::mem::replace(&mut self.has_ended, true) { "" } else { "\n]}}" }.to_owned();
        };
        self.running.extend((step + 1 < REQUESTS_A_QUERY).then_some((query, step + 1)));
        self.written += 1;
        format!(
            "{}\n{}",
            if self.written == 1 { "" } else { "," },
            entry(query, step, self.written / REQUESTS_A_SECOND)
        )
    }
}

impl Read for Archive {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            let started = Instant::now();
            self.ready = Cursor::new(self.next_text());
            self.meter.nanoseconds.fetch_add(started.elapsed().as_nanos() as u64, Ordering::Relaxed);
            self.meter.bytes.fetch_add(self.ready.get_ref().len() as u64, Ordering::Relaxed);
        }
        self.ready.read(buffer)
    }
}

/// One request of `?b :genre :genreN . ?b :author ?a . ?a :name ?n`, as a TPF client sends it.
/// No two queries share a book or an author, so that no request can be merged away.
fn entry(query: u64, step: u64, second: u64) -> String {
    let (genre, number) = (query % GENRES, step.saturating_sub(4) / 2);
    let page = |rows, triple: &dyn Fn(u64) -> String| (0..rows).map(triple).collect::<String>();
    let (parameters, data) = match step {
        0 => (String::new(), page(100, &|n| format!(":thing{n} :is :thing{n}.\\n"))),
        1 => (
            format!("?predicate={IRI}genre&object={IRI}genre{genre}"),
            page(BOOKS_A_QUERY, &|n| format!(":book{query}_{n} :genre :genre{genre}.\\n")),
        ),
        2 => (format!("?predicate={IRI}author"), page(100, &|n| format!(":book{n} :author :person{n}.\\n"))),
        3 => (format!("?predicate={IRI}name"), page(100, &|n| format!(":person{n} :name \\\"Person {n}\\\".\\n"))),
        _ if step.is_multiple_of(2) => (
            format!("?subject={IRI}book{query}_{number}&predicate={IRI}author"),
            format!(":book{query}_{number} :author :person{query}_{number}.\\n"),
        ),
        _ => (
            format!("?subject={IRI}person{query}_{number}&predicate={IRI}name"),
            format!(":person{query}_{number} :name \\\"Person {number}\\\"@en.\\n"),
        ),
    };
    let url = format!("http://example.org/data{parameters}");
    // One query in ten comes through a proxy that never pauses.
    let client = if query.is_multiple_of(10) { 0 } else { query };
    let time = jiff::Timestamp::from_second(1_700_000_000 + second as i64).unwrap_or_default();
    format!(
        r#"{{"startedDateTime": "{time}", "time": 0, "_client": "client{client}", "request": {{"method": "GET", "url": "{url}", "headers": [{{"name": "Accept", "value": "application/trig"}}]}}, "response": {{"status": 200, "content": {{"mimeType": "application/trig", "text": "{PREFIXES}<{url}#metadata> {{\n<{url}#metadata> foaf:primaryTopic <{url}>.\n<http://example.org/data#dataset> void:subset <{url}>; {FORM}<{url}> hydra:totalItems 1; void:triples 1; hydra:itemsPerPage 100.\n}}\n{data}"}}}}}}"#
    )
}

const IRI: &str = "http%3A%2F%2Fexample.org%2F";
const PREFIXES: &str = concat!(
    r"@prefix : <http://example.org/>.\n@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>.\n",
    r"@prefix hydra: <http://www.w3.org/ns/hydra/core#>.\n@prefix void: <http://rdfs.org/ns/void#>.\n",
    r"@prefix foaf: <http://xmlns.com/foaf/0.1/>.\n",
);
const FORM: &str = concat!(
    r#"hydra:search _:form.\n_:form hydra:template \"http://example.org/data{?subject,predicate,object}\"; "#,
    r#"hydra:mapping _:s, _:p, _:o.\n_:s hydra:variable \"subject\"; hydra:property rdf:subject.\n"#,
    r#"_:p hydra:variable \"predicate\"; hydra:property rdf:predicate.\n"#,
    r#"_:o hydra:variable \"object\"; hydra:property rdf:object.\n"#,
);
