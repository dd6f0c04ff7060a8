//! `fedq check`.

use crate::serve::Serving;
use crate::{BOOKS, Folder, TOWNS};

const REPLICA: &str =
    "version = 1\n[[member]]\nname = 'copy'\npath = 'copy.ttl'\n[[member.fragment]]\npattern = '?s <urn:x:by> ?o'\n";

#[test]
fn a_summary_is_stale_once_a_member_has_a_new_predicate() {
    let folder = Folder::new();
    let server = Serving::start(&folder, "books.ttl");
    let url = format!("{}/sparql", server.base);
    assert_eq!(folder.run(&format!("summarize {url} --output summary.json"), "").status, 0);
    let check = format!("check {url} --summary summary.json");
    let run = folder.run(&check, "");
    assert!(run.status == 0 && run.out.contains("agrees"), "{run:?}");

    let summary = std::fs::read_to_string(folder.0.path().join("summary.json")).unwrap();
    folder.write("summary.json", summary.replace("urn:x:by", "urn:x:older"));
    let run = folder.run(&check, "");
    assert!(run.status == 3 && run.out.contains("it lacks the predicate <urn:x:by>"), "{run:?}");
    assert!(run.out.contains("make the summary again"));
}

#[test]
fn a_replica_is_compared_with_its_origin() {
    let folder = Folder::new();
    let server = Serving::start(&folder, "books.ttl towns.ttl");
    folder.write("federation.toml", format!("{REPLICA}origin = '{}/sparql'\n", server.base));
    let cases = [
        (BOOKS.to_owned(), 0, "agrees"),
        (BOOKS.replace(":b2 :by :bob .", ""), 3, "lacks 1 triple"),
        (BOOKS.replace(":bob", ":eve"), 3, "lacks 1 triple"),
        (format!("{BOOKS} {TOWNS}"), 3, "it has 2 triples beyond"),
    ];
    for (copy, status, finding) in cases {
        folder.write("copy.ttl", copy);
        let run = folder.run("check --federation federation.toml", "");
        assert!(run.status == status && run.out.contains(finding), "{run:?}");
    }

    folder.write("copy.ttl", BOOKS);
    let run = folder.run("check --federation federation.toml --budget 1", "");
    assert!(run.status == 0 && run.out.contains("counts agree"), "{run:?}");
}

#[test]
fn a_member_that_is_down_is_a_finding() {
    let folder = Folder::new();
    let url = format!("{}/sparql", Serving::start(&folder, "books.ttl").base);
    let run = folder.run(&format!("check towns.ttl {url}"), "");
    assert!(run.status == 3 && run.out.contains("it does not answer"), "{run:?}");
    assert!(run.out.lines().any(|line| line.starts_with("towns.ttl") && line.contains(" yes ")), "{run:?}");
}
