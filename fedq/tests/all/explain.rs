//! `fedq explain` and `--strategy`.

use super::{Folder, JOIN, JOINED, Run};

#[test]
fn each_format_shows_the_plan() {
    let folder = Folder::new();
    let run = |options: &str| folder.run(&format!("explain books.ttl towns.ttl --strategy atomic {options}"), JOIN);
    assert!(run("--format text").out.contains("Decomposition 1: density 1.00, cost 2\n"));
    assert!(run("--format dot").out.starts_with("digraph plan {\n"));
    let json: serde_json::Value = serde_json::from_str(&run("--format json --analyze").out).unwrap();
    assert_eq!((json["decompositions"][0]["cost"].as_u64(), json["actual"]["rows"].as_u64()), (Some(2), Some(2)));
}

#[test]
fn a_file_cannot_be_a_service() {
    let run = Folder::new().run("explain books.ttl towns.ttl --format sparql", JOIN);
    assert_eq!((run.status, run.out.as_str()), (2, ""));
    assert!(run.err.contains("member books.ttl is no plain SPARQL endpoint"), "{}", run.err);
}

#[test]
fn only_a_pruned_answer_exits_3() {
    let folder = Folder::new();
    folder.write("more.ttl", "<urn:x:b3> <urn:x:by> <urn:x:nobody> .");
    let run = |command: &str, name: &str| {
        folder.run(&format!("{command} books.ttl towns.ttl more.ttl --strategy {name}"), JOIN)
    };
    for name in ["adaptive", "atomic", "interface-aware", "hybrid"] {
        assert_eq!(run("query --format tsv", name), Run::complete(JOINED), "{name}");
    }
    let pruned = run("query", "pruned");
    assert!(pruned.status == 3 && pruned.err.contains("pruned more.ttl"), "{pruned:?}");
    assert_eq!(["explain", "explain --analyze"].map(|command| run(command, "pruned").status), [0, 3]);
    assert_eq!(run("query", "fastest").status, 2);
}
