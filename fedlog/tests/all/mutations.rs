//! Feeds each reader seeded mutations of its samples. `FEDLOG_FUZZ_SECONDS` gives each reader so long,
//! `FEDLOG_FUZZ_READER` picks one of [`READERS`], and `FEDLOG_FUZZ_SEED` sets the first seed.

use std::collections::BTreeSet;
use std::io::Cursor;
use std::panic::catch_unwind;
use std::time::{Duration, Instant};

use fedlog::{Analyzer, FormatString, LogReader};

use crate::samples::*;

const LEAST_ROUNDS: u64 = 40;
const FORMAT: &str = r#"%h %l %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i""#;
/// Each reader, with the names of the samples that it reads.
const READERS: [(&str, &[&str]); 11] = [
    ("access", &["combined", "proxy", "upstream", "form body", "direct body"]),
    ("json_lines", &["nginx JSON", "Caddy", "Traefik", "Cloudflare", "Google Cloud"]),
    ("format_string", &["ALB", "ELB", "HAProxy", "Envoy", "USEWOD", "format string"]),
    ("w3c", &["CloudFront", "IIS"]),
    ("prefixed", &["Compose", "CRI", "RFC 5424", "Docker"]),
    ("har", &["HAR"]),
    ("fuseki", &["Fuseki", "old Fuseki"]),
    ("qlever", &["QLever"]),
    ("wikidata", &["Wikidata"]),
    ("query_list", &["list", "encoded list"]),
    ("decompression", &["gzip", "bzip2", "xz", "zstd"]),
];
const PIECES: [&str; 24] = [
    "\"",
    "\\",
    "\\x",
    "\n",
    "\r",
    "\t",
    " ",
    "[",
    "]",
    "{",
    "}",
    "%",
    "$",
    "é",
    "\u{feff}",
    "\0",
    "-",
    ":",
    "1e308",
    "99999999999999999999",
    "<script>",
    "%7B",
    "&subject=%22",
    "9999-12-31T23:59:59Z",
];

fn mutated(random: &mut fastrand::Rng, sample: &[u8]) -> Vec<u8> {
    let mut bytes = sample.repeat(random.usize(1..=2));
    for _ in 0..random.usize(1..=4) {
        let start = random.usize(..=bytes.len());
        let end = bytes.len().min(start + random.usize(..12));
        let (replaced, new) = match random.u8(..5) {
            0 => (start..end, Vec::new()),
            1 => (start..bytes.len().min(start + 1), vec![random.u8(..)]),
            2 => (start..start, bytes[start..end].repeat(random.usize(1..8))),
            3 => (start..start, PIECES[random.usize(..PIECES.len())].into()),
            _ => (start..end, PIECES[random.usize(..PIECES.len())].into()),
        };
        bytes.splice(replaced, new);
    }
    bytes
}

/// Returns whether the log was read, and not refused.
fn analyze(bytes: Vec<u8>, format: Option<FormatString>) -> bool {
    let builder = format.into_iter().fold(LogReader::builder(), |builder, format| builder.format(format));
    let Ok(log) = builder.read("log", Cursor::new(bytes)) else { return false };
    let findings = Analyzer::new().with_clients(true).analyze(log);
    assert!(!findings.to_html(5).contains("<script"));
    assert!(!findings.to_string().contains(|character: char| character.is_control() && character != '\n'));
    true
}

fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let access = filled("ACCESS");
    let mut inputs = Vec::from_iter(samples().into_iter().map(|sample| (sample.name, sample.text.into_bytes())));
    inputs.extend(compressed(access.as_bytes()));
    inputs.push(("format string", access.into_bytes()));
    inputs
}

/// Returns how many mutations of the samples were tried, and how many of them were read and not refused.
fn fuzz(inputs: &[&(&str, Vec<u8>)], first_seed: u64, duration: Duration) -> (u64, u64) {
    let deadline = Instant::now() + duration;
    let mut tried = 0;
    let mut read = 0;
    for seed in (first_seed..).take_while(|seed| *seed < first_seed + LEAST_ROUNDS || Instant::now() < deadline) {
        let mut random = fastrand::Rng::with_seed(seed);
        for (name, sample) in inputs {
            let bytes = mutated(&mut random, sample);
            let format = (*name == "format string").then(|| mutated(&mut random, FORMAT.as_bytes()));
            let format = || String::from_utf8_lossy(format.as_ref()?).parse().or(FORMAT.parse()).ok();
            let outcome = catch_unwind(|| analyze(bytes.clone(), format()));
            tried += 1;
            read += u64::from(outcome.unwrap_or_else(|_| panic!("{name}, seed {seed}: {}", bytes.escape_ascii())));
        }
    }
    (tried, read)
}

#[test]
fn no_mutation_makes_a_reader_panic() {
    let chosen = std::env::var("FEDLOG_FUZZ_READER").ok();
    let readers = READERS.into_iter().filter(|(reader, _)| chosen.as_deref().is_none_or(|chosen| chosen == *reader));
    let setting = |name| std::env::var(name).map_or(0, |value| value.parse::<u64>().unwrap());
    let duration = Duration::from_secs(setting("FEDLOG_FUZZ_SECONDS"));
    let all_inputs = inputs();
    let mut all_read = 0;
    for (reader, sample_names) in readers {
        let inputs = Vec::from_iter(all_inputs.iter().filter(|(name, _)| sample_names.contains(name)));
        let (tried, read) = fuzz(&inputs, setting("FEDLOG_FUZZ_SEED"), duration);
        println!("{reader}: {tried} mutations, {read} read");
        all_read += read;
    }
    assert!(all_read > LEAST_ROUNDS, "the mutations leave too little to read");
}

#[test]
fn every_sample_is_fuzzed() {
    let fuzzed = BTreeSet::from_iter(READERS.into_iter().flat_map(|(_, sample_names)| sample_names.iter().copied()));
    assert_eq!(fuzzed, inputs().into_iter().map(|(name, _)| name).collect());
}
