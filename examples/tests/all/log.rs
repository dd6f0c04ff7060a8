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
