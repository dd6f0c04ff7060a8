//! One lookup in ten million triples, as N-Triples and as HDT: the time and the peak memory of a whole process.
//!
//! Usage: `hdt_bench [TRIPLES]`. It reads its memory from `/proc`, and so needs Linux.

#![allow(clippy::print_stdout, reason = "a benchmark prints its figures")]

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use fedexec::{Engine, TryStreamExt};
use fedsource::config::FederationConfig;

const PREDICATES: usize = 10;

#[tokio::main]
async fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [mode, path] = &arguments[..]
        && mode == "--lookup"
    {
        return look_up(path).await;
    }
    let triples = arguments.first().map_or(Ok(10_000_000), |number| number.parse())?;
    let folder = tempfile::tempdir()?;
    let [text, packed] = ["data.nt", "data.hdt"].map(|name| folder.path().join(name));
    write_triples(&text, triples)?;
    hdt::Hdt::read_nt(&text)?.write(&mut BufWriter::new(File::create(&packed)?))?;

    println!("| Format | File (MB) | Time (s) | Peak memory (MB) |\n|---|---|---|---|");
    for (format, path) in [("N-Triples", text), ("HDT", packed)] {
        let started = Instant::now();
        let output = Command::new(std::env::current_exe()?).arg("--lookup").arg(&path).output()?;
        let seconds = started.elapsed().as_secs_f64();
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let kilobytes: u64 = String::from_utf8(output.stdout)?.trim().parse()?;
        println!("| {format} | {} | {seconds:.1} | {} |", path.metadata()?.len() >> 20, kilobytes >> 10);
    }
    Ok(())
}

/// Half of each thing's triples are links, and half are texts, of which one in five is its own.
fn write_triples(path: &Path, triples: usize) -> Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    let (things, mut random) = (triples / PREDICATES, fastrand::Rng::with_seed(1));
    for (thing, predicate) in (0..things).flat_map(|thing| (0..PREDICATES).map(move |predicate| (thing, predicate))) {
        let object = match predicate {
            0 => format!("\"The name of thing {thing}\"@en"),
            1..5 => format!("\"value {}\"", random.usize(..100_000)),
            _ => format!("<http://example.org/thing/{}>", random.usize(..things)),
        };
        writeln!(out, "<http://example.org/thing/{thing}> <http://example.org/p{predicate}> {object} .")?;
    }
    Ok(out.flush()?)
}

/// Prints the peak memory in kilobytes.
async fn look_up(path: &str) -> Result<()> {
    let mut config = FederationConfig::default();
    config.add_source(path)?;
    let engine = Engine::builder().members(config.open()?).build()?;
    let rows: Vec<_> = engine.select("SELECT * { <http://example.org/thing/7> ?p ?o }").await?.try_collect().await?;
    ensure!(rows.len() == PREDICATES, "the lookup gave {} rows", rows.len());
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    println!("{}", peak.context("no peak memory")?);
    // Freeing the data is no part of the lookup.
    std::process::exit(0)
}
