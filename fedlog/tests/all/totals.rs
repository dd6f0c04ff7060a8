//! Every request counts, in whichever layout it was logged, and counts say how far they may be off.

use fedlog::{Analyzer, Findings, LogReader};
use serde_json::json;

use crate::support::{encoded, select};

fn findings(log: &str) -> Findings {
    Analyzer::new()
        .with_clients(true)
        .analyze(LogReader::builder().read("access.log", std::io::Cursor::new(log.to_owned())).expect("a known format"))
}

const TIME: &str = "[10/Apr/2026:03:00:01 +0200]";

#[test]
fn requests_without_a_template_count_in_the_totals() {
    let ask = format!("GET /sparql?query={}", encoded("ASK { ?s <urn:p> ?o }"));
    let requests = [
        ("POST /sparql", 500, "curl"),
        ("GET /sparql?query=SELECT+%7B", 400, "curl"),
        (&ask, 200, "curl"),
        (&ask, 200, "Comunica/5"),
    ];
    let found = findings(
        &requests
            .map(|(line, status, agent)| {
                format!("192.0.2.1 - - {TIME} \"{line} HTTP/1.1\" {status} 9 \"-\" \"{agent}\"\n")
            })
            .concat(),
    );
    let all = json!(found);
    assert_eq!(all["traffic"], json!({"requests": 4, "errors": 2, "probes": 1}));
    assert_eq!(
        (&all["software"]["curl and Wget"]["requests"], &all["software"]["Comunica"]["probes"]),
        (&json!(3), &json!(1))
    );
    assert_eq!(Vec::from_iter(found.templates.iter().map(|template| template.count)), [1]);
    let page = found.to_html(5);
    assert!(["Of access.log", "<nav", "2 further errors"].iter().all(|part| page.contains(part)));
}

#[test]
fn layouts_with_fewer_or_more_fields_and_servers_own_logs_are_read() {
    let query = "SELECT * { # films\n ?s <urn:p> ?o . ?o <urn:q> ?z }";
    let request = format!("\"GET /sparql?query={} HTTP/1.1\"", encoded(query));
    for (log, client) in [
        (format!("192.0.2.1 {TIME} {request} 200"), "192.0.2.1"),
        (format!("192.0.2.1 - {TIME} {request} 200 \"curl/8\""), "192.0.2.1"),
        (format!("e.example 192.0.2.1 - - TLSv1.3 {TIME} 0.002 {request} 200 9 \"-\" \"x\" HIT 7"), "192.0.2.1"),
        (format!("{TIME} {request}"), ""),
        (
            format!("2026-04-10 03:00:01.000 - INFO: Processing the following SPARQL query from 2001:db8::1:\n{query}"),
            "2001:db8::1",
        ),
        (
            format!(
                "03:00:01 INFO  Fuseki :: [1] GET http://e/ds?query={}\n03:00:01 INFO  Fuseki :: [1] Query = {}\n03:00:01 INFO  Fuseki :: [1] 200 OK (3 ms)",
                encoded(query),
                query.replace('\n', " ")
            ),
            "",
        ),
    ] {
        let bgps = findings(&log).bgps;
        assert_eq!(
            Vec::from_iter(bgps.iter().map(|bgp| (bgp.patterns.len(), String::from_iter(bgp.clients.clone())))),
            [(2, client.to_owned())],
            "{log}"
        );
    }
}

#[test]
fn a_template_that_was_dropped_says_how_many_requests_it_may_lack() {
    let entry = |number: u64| {
        select(
            1,
            "e",
            &format!("SELECT * {{ ?s :p{} ?o }}", if number.is_multiple_of(3) { 0 } else { number % 100 }),
            "?s ?o",
        )
    };
    let analyze = |capacity| Analyzer::new().with_capacity(capacity).analyze((0..600).map(entry).map(Ok));
    let (exact, bounded) = (analyze(1 << 30), analyze(100_000));
    assert!(bounded.templates.len() < 30 && bounded.statistics.dropped_templates > 0);
    assert_eq!((bounded.templates[0].count, bounded.templates[0].uncounted), (exact.templates[0].count, 0));
    for template in &bounded.templates {
        let count = exact.templates.iter().find(|own| own.query == template.query).unwrap().count;
        assert!((template.count..=template.count + template.uncounted).contains(&count));
    }
}

#[test]
fn queries_of_one_shape_are_folded_in_the_report() {
    let entry =
        |number: u64| select(100 * number, "e", &format!("SELECT * {{ ?b :genre :g{number} ; :title ?t }}"), "?b ?t");
    let page = Analyzer::new().analyze((1..=3).map(entry).map(Ok)).to_html(5);
    assert!(
        page.contains("Asked 3 times <small>with 3 sets of constants</small></h3><div class=\"pair\"><pre>SELECT"),
        "{page}"
    );
}
