use serde_json::{Value, json};

use super::serve::Serving;
use super::*;

fn first_bgp(run: &Run) -> Value {
    serde_json::from_str::<Value>(&run.out).unwrap()["bgps"][0].clone()
}

#[test]
fn the_traces_of_client_and_server_give_the_query_back() {
    let folder = Folder::new();
    let server = Serving::start(&folder, "books.ttl towns.ttl --trace served.har");
    let source = format!("tpf@{}/tpf", server.base.replace("://", "://ann:secret@"));
    assert_eq!(folder.run(&format!("query {source} --trace sent.har"), JOIN), Run::complete(JOINED));
    assert!(!std::fs::read_to_string(folder.0.path().join("sent.har")).unwrap().contains("secret"));

    let sent = first_bgp(&folder.run("log sent.har --format json", ""));
    assert_eq!((sent["patterns"].as_array().unwrap().len(), sent["joins"].as_array().unwrap().len()), (2, 1));
    // The server writes its trace just after it has answered.
    let served = || first_bgp(&folder.run("log served.har --format json --clients", ""));
    let served = (0..200).map(|_| served()).find(|bgp| bgp["patterns"] == sent["patterns"]).unwrap();
    assert_eq!(served["clients"], json!(["127.0.0.1"]));
}

#[test]
fn an_access_log_needs_a_source() {
    let folder = Folder::new();
    let line = |query| format!("10.0.0.1 - - [01/May/2024:10:00:00 +0000] \"GET /tpf?{query} HTTP/1.1\" 200 1\n");
    let log =
        ["predicate=urn:x:by", "subject=urn:x:ann&predicate=urn:x:town", "subject=urn:x:bob&predicate=urn:x:town"];
    let log = log.map(line).concat();

    let alone = folder.run("log - --format json --strict", &log);
    assert!(alone.status == 3 && alone.err.contains("without their answer: 3"), "{alone:?}");
    assert_eq!(first_bgp(&alone)["joins"], json!([]));
    let filled = folder.run("log - --format json --strict --source books.ttl", &log);
    assert!(filled.status == 0 && !filled.out.contains("10.0.0.1"), "{filled:?}");
    assert_eq!(first_bgp(&filled)["joins"][0]["kind"], "nested-loop");
    assert_eq!(folder.run("log books.ttl", "").status, 2);
}

#[test]
fn a_format_string_reads_what_is_not_recognized() {
    let folder = Folder::new();
    let log = "10.0.0.1;/sparql?query=ASK%7B?s%3Curn:x:by%3E?o%7D&token=hush;200\n";
    let refused = folder.run("log -", log);
    assert!(refused.status == 2 && refused.err.contains("10.0.0.1;/sparql?…"), "{refused:?}");
    assert!(!refused.err.contains("hush"));

    let read = "log - --log-format $remote_addr;$request_uri;$status --server http://e.example --format";
    let page = folder.run(&format!("{read} html"), log);
    assert!(page.out.starts_with("<!DOCTYPE html>") && page.out.contains("urn:x:by"), "{page:?}");
    assert!(!page.out.contains("10.0.0.1") && !page.out.contains("hush"));

    let tables = folder.run(&format!("{read} fragments"), log).out;
    let path = folder.0.path().join("replica.toml");
    std::fs::write(&path, format!("[[member]]\nname = \"copy\"\nurl = \"http://copy.example/sparql\"\n{tables}"))
        .unwrap();
    assert!(tables.contains("origin = \"http://e.example/sparql\""), "{tables}");
    assert_eq!(fedsource::config::FederationConfig::from_path(&path).unwrap().members().len(), 1);
}

#[test]
fn a_line_past_the_limit_fails_the_run() {
    let run = Folder::new().run("log - --max-line 100", format!("ASK {{}}\nASK {{{}}}\n", " ".repeat(100)));
    assert!(run.status == 2 && run.out.is_empty() && run.err.contains("longer than 100 bytes"), "{run:?}");
}
