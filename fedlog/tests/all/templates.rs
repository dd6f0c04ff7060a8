use fedlog::{Analyzer, Entry, Findings};

use crate::support::*;

fn of_queries(queries: &[&str]) -> Findings {
    let entry = |(client, query): (usize, &&str)| Ok(select(1, "e", query, "").with_client(client.to_string()));
    Analyzer::new().analyze(queries.iter().enumerate().map(entry))
}

#[test]
fn constants_names_and_paging_fold() {
    let pairs = [
        [
            "SELECT ?b { ?b :by :ann FILTER(?b IN (:x, :y)) } LIMIT 5",
            "SELECT ?c { ?c :by 'Bo' FILTER(?c IN (:z)) } LIMIT 9 OFFSET 9",
        ],
        ["ASK { VALUES ?b { :x :y } ?b :by [] }", "ASK { VALUES ?b { :z } ?b :by [] }"],
        ["DESCRIBE :x", "DESCRIBE :y"],
        ["SELECT (COUNT(*) AS ?n) { ?b a :Book }", "SELECT (COUNT(*) AS ?m) { ?f a :Film }"],
        ["CONSTRUCT { ?b :p :x } { ?b :by :x }", "CONSTRUCT { ?c :p :y } { ?c :by :y }"],
        ["SELECT * { ?z :p+ ?a FILTER EXISTS { ?a :q 1 } }", "SELECT * { ?a :p+ ?z FILTER EXISTS { ?z :q 2 } }"],
    ];
    let templates = of_queries(pairs.as_flattened()).templates;
    assert_eq!(
        Vec::from_iter(templates.iter().map(|template| (template.count, template.client_count))),
        [(2, 2); 6],
        "{templates:#?}"
    );
    assert_eq!(templates[0].query, "SELECT ?v1 WHERE { ?v1 <http://e/by> ?_1 . FILTER(?v1 IN (?_2)) } LIMIT 5");
    assert!(!templates[1].query.contains("SELECT"), "{}", templates[1].query);
}

#[test]
fn predicates_and_joins_tell_templates_apart() {
    let queries = ["ASK { ?a :p ?b . ?b :q ?c }", "ASK { ?a :p ?b . ?a :q ?c }", "ASK { ?a :p ?b . ?b :r ?c }"];
    assert_eq!(of_queries(&queries).templates.len(), 3);
}

#[test]
fn many_clients_are_estimated() {
    let entries =
        (0..5000).map(|client| Ok(Entry::new(at(1), fragment_path("?s type Book")).with_client(client.to_string())));
    let template = &Analyzer::new().analyze(entries).templates[0];
    assert!(template.count == 5000 && (4500..5500).contains(&template.client_count), "{template:?}");
}

#[test]
fn pages_with_like_parameters_are_no_queries() {
    let urls = ["/mail?subject=Re:+my+order", "/find?query=select+a+gift", "/q?query=SELECT+*+%7B"];
    let findings = Analyzer::new().analyze(urls.map(|url| Ok(Entry::new(at(1), url))));
    assert_eq!((findings.statistics.unrelated, findings.statistics.damaged, findings.templates.len()), (2, 1, 0));
}
