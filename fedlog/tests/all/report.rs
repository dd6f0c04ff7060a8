use std::time::Duration;

use fedlog::{Analyzer, Entry};

use crate::support::*;

#[test]
fn the_page_shows_costs_and_software_and_keeps_text_as_text() {
    let query = "SELECT * { ?b :title '</svg><script>' ; :by ?a }";
    let entry = |status| select(1_714_557_600, "e", query, "").with_client("<i>10.1.2.3").with_status(status);
    let log = [
        entry(200).with_user_agent("Comunica/5 (ann@e)"),
        entry(500).with_duration(Duration::from_secs(90)).with_answer_size(2500),
    ];
    let page = |clients| Analyzer::new().with_clients(clients).analyze(log.iter().cloned().map(Ok)).to_html(5);
    for shown in
        ["2 requests · 1 client · 1.5 min · 2.5 kB · 1 error", "Comunica", "2024-05-01 10:00:00", "&lt;script&gt;"]
    {
        assert!(page(false).contains(shown), "{shown}");
    }
    for hidden in ["<script", "10.1.2.3", "ann@e"] {
        assert!(!page(false).contains(hidden), "{hidden}");
    }
    assert!(page(true).contains("&lt;i&gt;10.1.2.3"));
}

#[test]
fn fragments_are_suggested_for_the_requests_that_they_answer_whole() {
    let asked =
        [("ASK { ?b :by ?a }", 5), ("ASK { ?b :by ?a . ?a :town ?t }", 3), ("ASK { ?b :year 1 . ?b ?p ?o }", 2)];
    let log: Vec<Entry> = asked.into_iter().flat_map(|(query, times)| vec![select(1, "e", query, ""); times]).collect();
    let findings = Analyzer::new().analyze(log.into_iter().map(Ok));
    let table = |share, predicate| {
        format!(
            "# Up to the next comment, the fragments answer {share}% of the requests.\n\
             [[member.fragment]]\norigin = \"http://e/sparql\"\npattern = \"?s <http://e/{predicate}> ?o\"\n"
        )
    };
    assert_eq!(findings.to_fragment_tables(1), table("50.0", "by"));
    assert_eq!(findings.to_fragment_tables(9), table("50.0", "by") + "\n" + &table("80.0", "town"));
}
