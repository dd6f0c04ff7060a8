//! A join of 100 keys with a large SQLite table, beside the SQL that one would write for it.
//!
//! Usage: `sql_bench [ROWS]`. It reads its memory from `/proc`, and so needs Linux.

#![allow(clippy::print_stdout, reason = "a benchmark prints its figures")]

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fedexec::{Engine, TryStreamExt};
use fedsource::{MemorySource, RdfFormat};
use fedtable::{Column, SqlDatabase, TableMapping};
use oxrdf::NamedNode;
use rusqlite::Connection;

const KEYS: u32 = 100;
const RUNS: usize = 31;
const QUERY: &str = "SELECT * { ?protein <urn:name> ?name . ?gene <urn:encodes> ?protein ; <urn:symbol> ?symbol }";

#[tokio::main]
async fn main() -> Result<()> {
    let most_rows: u32 = std::env::args().nth(1).map_or(Ok(10_000_000), |number| number.parse())?;
    println!(
        "| Rows | Genes for each key | SQL (ms) | SPARQL (ms) | Ratio | Peak memory (MB) |\n|---|---|---|---|---|---|"
    );
    for (rows, fan_out) in [(most_rows / 100, 1), (most_rows, 1), (most_rows, 10)] {
        let [sql, sparql] = measure(rows, fan_out).await?;
        let status = std::fs::read_to_string("/proc/self/status")?;
        let peak: u64 = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next())
            .context("no peak")?
            .parse()?;
        println!("| {rows} | {fan_out} | {sql:.2} | {sparql:.2} | {:.1} | {} |", sparql / sql, peak >> 10);
    }
    Ok(())
}

/// The median times in milliseconds. Each run has other keys, and both sides open the database anew for it.
async fn measure(rows: u32, fan_out: u32) -> Result<[f64; 2]> {
    let (folder, proteins) = (tempfile::tempdir()?, rows / fan_out);
    let path = folder.path().join("genes.db");
    Connection::open(&path)?.execute_batch(&format!(
        "PRAGMA journal_mode = OFF; CREATE TABLE gene (id INTEGER PRIMARY KEY, symbol TEXT, protein TEXT);
         WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < {rows})
         INSERT INTO gene SELECT i, 'G' || i, 'P' || (i % {proteins}) FROM n; CREATE INDEX by_protein ON gene (protein);"
    ))?;
    let encodes = Column::new("protein", NamedNode::new("urn:encodes")?).with_iri("urn:protein:{protein}")?;
    let mapping = TableMapping::new("urn:gene:{id}")?.for_table("gene").with_column(encodes);
    let mappings = [mapping.with_column(Column::new("symbol", NamedNode::new("urn:symbol")?))];

    let (mut times, mut random) = ([Vec::new(), Vec::new()], fastrand::Rng::with_seed(1));
    for _ in 0..RUNS {
        let stretch = proteins / KEYS;
        let mut keys =
            || (0..KEYS).map(|key| format!("P{}", key * stretch + random.u32(..stretch))).collect::<Vec<_>>();
        let (own_keys, started) = (keys(), Instant::now());
        let connection = Connection::open(&path)?;
        let mut statement = connection.prepare(&format!(
            "SELECT id, symbol, protein FROM gene WHERE protein IN (?{})",
            ", ?".repeat(KEYS as usize - 1)
        ))?;
        let found =
            statement.query_map(rusqlite::params_from_iter(own_keys), |row| <(i64, String, String)>::try_from(row))?;
        ensure!(found.collect::<Result<Vec<_>, _>>()?.len() == (KEYS * fan_out) as usize);
        times[0].push(started.elapsed());

        let names: String = keys().iter().map(|key| format!("<urn:protein:{key}> <urn:name> '{key}' .\n")).collect();
        let (names, started) = (MemorySource::from_reader(names.as_bytes(), RdfFormat::Turtle)?, Instant::now());
        let engine =
            Engine::builder().member("names", names).member("genes", SqlDatabase::sqlite(&path, &mappings)?).build()?;
        ensure!(engine.select(QUERY).await?.try_collect::<Vec<_>>().await?.len() == (KEYS * fan_out) as usize);
        times[1].push(started.elapsed());
    }
    Ok(times.map(|mut times| times.select_nth_unstable(RUNS / 2).1.as_secs_f64() * 1000.0))
}
