//! Logs in a few words: `a` is `<http://e/a>`, `?a` a variable and `"a"` a literal.

use std::time::{Duration, SystemTime};

use fedlog::{Analyzer, DeducedBgp, Entry, Findings, Method, Score};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::TriplePattern;

pub(crate) fn at(seconds: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
}

pub(crate) fn written(words: &str) -> String {
    let term = |word: &str| if word.starts_with(['?', '"']) { word.to_owned() } else { format!("<http://e/{word}>") };
    words.split_whitespace().map(term).collect::<Vec<_>>().join(" ")
}

pub(crate) fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}

pub(crate) fn fragment_path(pattern: &str) -> String {
    let terms = ["subject", "predicate", "object"].into_iter().zip(pattern.split_whitespace());
    let terms = terms.map(|(name, word)| format!("{name}={}", encoded(written(word).trim_matches(['<', '>']))));
    format!("/data?{}", terms.collect::<Vec<_>>().join("&"))
}

/// The page with these rows, separated by commas, for the pattern's variables.
pub(crate) fn page(pattern: &str, rows: &str) -> String {
    let triple = |row: &str| {
        let mut values = row.split_whitespace();
        let words = pattern
            .split_whitespace()
            .map(|word| if word.starts_with('?') { values.next().unwrap_or(word) } else { word });
        written(&words.collect::<Vec<_>>().join(" ")) + " .\n"
    };
    rows.split(',').filter(|row| !row.is_empty()).map(triple).collect()
}

pub(crate) fn fragment(seconds: u64, pattern: &str, rows: &str) -> Entry {
    Entry::new(at(seconds), format!("http://tpf{}", fragment_path(pattern)))
        .with_answer("text/turtle", page(pattern, rows))
}

/// The first row names the columns, and `-` is unbound.
pub(crate) fn select(seconds: u64, endpoint: &str, query: &str, rows: &str) -> Entry {
    let cell = |word: &str| if word == "-" { String::new() } else { written(word) };
    let table: String =
        rows.split(',').map(|row| row.split_whitespace().map(cell).collect::<Vec<_>>().join("\t") + "\n").collect();
    let url = format!("http://{endpoint}/sparql?query={}", encoded(&format!("PREFIX : <http://e/> {query}")));
    Entry::new(at(seconds), url).with_answer("text/tab-separated-values", table)
}

pub(crate) fn analyze(method: Method, gap: u64, entries: &[Entry]) -> Findings {
    Analyzer::new().with_method(method).with_gap(Duration::from_secs(gap)).analyze(entries.iter().cloned().map(Ok))
}

pub(crate) fn deduce(entries: &[Entry]) -> Vec<DeducedBgp> {
    let findings = analyze(Method::Refined, 3600, entries);
    assert_eq!(findings.statistics.damage, []);
    findings.bgps
}

pub(crate) fn patterns(bgp: &str) -> Vec<TriplePattern> {
    let text = bgp.split(" . ").map(written).collect::<Vec<_>>().join(" . ");
    match fedcore::sparql::parse_query(&format!("SELECT * {{ {text} }}")) {
        Ok(Query::Select { pattern: GraphPattern::Project { inner, .. }, .. }) => match *inner {
            GraphPattern::Bgp { patterns } => patterns,
            other => panic!("{other} is not a BGP"),
        },
        other => panic!("{other:?}"),
    }
}

/// The BGPs must be the expected ones, in any order, by their patterns and their joins.
#[track_caller]
pub(crate) fn assert_bgps(bgps: &[DeducedBgp], expected: &[&str]) {
    let shown = Findings::new(bgps.to_vec(), Default::default());
    assert_eq!(bgps.len(), expected.len(), "{shown}");
    for wanted in expected {
        let truth = [patterns(wanted)];
        let is_equal = |bgp: &DeducedBgp| {
            let scores = [Score::of_patterns(&truth, &[bgp]), Score::of_joins(&truth, &[bgp])];
            bgp.patterns.len() == truth[0].len()
                && scores.iter().all(|score| (score.precision, score.recall) == (1.0, 1.0))
        };
        assert!(bgps.iter().any(is_equal), "{wanted} is not among\n{shown}");
    }
}
