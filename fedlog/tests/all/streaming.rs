//! Windows, clients and counts.

use std::time::Duration;

use fedlog::{Analyzer, Entry, Merged, Method};

use crate::support::*;

const QUERY: &str = "?b type Book . ?b author ?a";

fn run(start: u64, book: &str) -> [Entry; 2] {
    [fragment(start, "?s type Book", book), fragment(start + 1, &format!("{book} author ?o"), "ann")]
}

#[test]
fn clients_are_kept_apart_and_named_only_on_request() {
    let [outer, inner] = run(1, "b1");
    assert_eq!(deduce(&[outer.clone().with_client("a"), inner.clone().with_client("b")]).len(), 2);
    let log: Vec<_> =
        ["a", "b"].iter().flat_map(|client| [&outer, &inner].map(|entry| entry.clone().with_client(*client))).collect();
    let bgps = deduce(&log);
    assert_bgps(&bgps, &[QUERY]);
    assert_eq!((bgps[0].count, bgps[0].clients.len()), (2, 0));
    let named = Analyzer::new().with_clients(true).analyze(log.into_iter().map(Ok));
    assert_eq!(Vec::from_iter(&named.bgps[0].clients), ["a", "b"]);
}

#[test]
fn a_bgp_comes_out_when_its_gap_has_passed() {
    let mut analyzer = Analyzer::new().with_gap(Duration::from_secs(10));
    assert!(run(0, "b1").iter().all(|entry| analyzer.push(entry).is_empty()));
    assert!(analyzer.push(&fragment(11, "?s p o", "").with_client("other")).is_empty());
    assert_bgps(&analyzer.push(&fragment(12, "?s p o", "").with_client("other")), &[QUERY]);
}

#[test]
fn a_client_that_never_pauses_needs_little_memory_and_loses_nothing() {
    let mut analyzer = Analyzer::new().with_gap(Duration::from_secs(10)).with_capacity(50_000);
    let mut bgps = Vec::new();
    for turn in 0..500 {
        bgps.extend(analyzer.push(&fragment(4 * turn, &format!("?s type C{turn}"), &format!("b{turn}"))));
        bgps.extend(analyzer.push(&fragment(4 * turn + 3, &format!("b{turn} author ?o"), "ann")));
    }
    assert!(bgps.len() > 480);
    bgps.extend(analyzer.flush());
    assert_eq!((bgps.len(), analyzer.statistics().closed_early), (500, 0));
    assert!(bgps.iter().all(|bgp| bgp.patterns.len() == 2));
}

#[test]
fn a_full_analyzer_closes_windows_and_says_so() {
    let log = (0..100).flat_map(|client| run(1, "b1").map(|entry| Ok(entry.with_client(client.to_string()))));
    let findings = Analyzer::new().with_capacity(10_000).analyze(log);
    assert!(findings.statistics.closed_early > 80);
    assert_eq!(findings.bgps[0].count, 100);
}

#[test]
fn runs_are_counted_inside_and_across_windows() {
    let bgps = analyze(Method::Refined, 10, &[run(0, "b1"), run(5, "b1"), run(100, "b2")].concat()).bgps;
    assert_bgps(&bgps, &[QUERY]);
    assert_eq!(bgps[0].count, 3);
}

#[test]
fn equal_bgps_are_equal_however_they_were_written() {
    let log = [
        select(1, "one", "SELECT * { ?x :knows ?y . ?y :knows ?z . ?z :name ?n . ?x :name ?m }", "?x"),
        select(2, "one", "SELECT * { ?c :name ?p . ?b :knows ?c . ?a :name ?q . ?a :knows ?b }", "?a")
            .with_client("other"),
    ];
    assert_eq!(Vec::from_iter(deduce(&log).iter().map(|bgp| bgp.count)), [2]);
}

#[test]
fn logs_merge_by_time() {
    let merged = |logs: &[&[u64]], look_ahead| {
        let logs = logs.iter().map(|times| times.iter().map(|time| Ok(Entry::new(at(*time), "/"))));
        Vec::from_iter(Merged::new(logs).with_look_ahead(look_ahead).flatten().map(|entry| entry.time()))
    };
    assert_eq!(merged(&[&[1, 4, 5], &[2, 3, 6], &[]], 0), [1, 2, 3, 4, 5, 6].map(at));
    assert_eq!(merged(&[&[5, 4, 1], &[6, 2, 3]], 1 << 20), [1, 2, 3, 4, 5, 6].map(at));
}
