//! Files, as servers, browsers and our own writer leave them.

use std::io::{Cursor, Write};

use fedcore::har::HarWriter;
use fedcore::{Exchange, Observer, RequestRecord};
use fedlog::{Analyzer, Findings, LogError, LogReader};
use serde_json::{Value, json};

use crate::support::*;

const QUERY: &str = "?b type Book . ?b author ?a";

fn read(bytes: impl Into<Vec<u8>>) -> Findings {
    Analyzer::new().with_clients(true).analyze(LogReader::new("log", Cursor::new(bytes.into())).expect("a log"))
}

fn entry(pattern: &str, rows: &str) -> Value {
    json!({
        "startedDateTime": "2024-05-01T10:00:00+02:00",
        "request": {"method": "GET", "url": format!("http://tpf{}", fragment_path(pattern))},
        "response": {"status": 200, "content": {"mimeType": "text/turtle", "text": page(pattern, rows)}},
    })
}

fn har(entries: &[Value]) -> String {
    format!("{:#}", json!({"log": {"comment": "\"entries\": [{\\", "entries": entries}}))
}

fn books() -> [Value; 2] {
    [entry("?s type Book", "bé"), entry("bé author ?o", "\"}\\\\\"")]
}

#[test]
fn har_may_be_zipped_or_saved_by_windows() {
    let text = har(&books());
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    zipped.write_all(text.as_bytes()).unwrap();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let little = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [text.clone().into_bytes(), zipped.finish().unwrap(), marked.into_bytes(), little, big] {
        let findings = read(bytes);
        assert_bgps(&findings.bgps, &[QUERY]);
        assert_eq!(findings.statistics.damage, []);
    }
}

#[test]
fn a_damaged_entry_costs_no_other() {
    let [outer, inner] = books();
    let text = har(&[outer, json!({"request": 1}), json!({"broken": "here"}), inner]).replace("here\"", "here");
    let line_of = |word: &str| text.lines().position(|line| line.contains(word)).map(|line| line as u64);
    let findings = read(text.clone());
    assert_bgps(&findings.bgps, &[QUERY]);
    let places =
        Vec::from_iter(findings.statistics.damage.iter().map(|damage| (Some(damage.place.line), damage.place.entry)));
    assert_eq!(places, [(line_of("\"request\": 1"), Some(2)), (line_of("broken"), Some(3))]);
}

#[test]
fn a_file_cut_anywhere_says_so() {
    let text = har(&books()).into_bytes();
    let (start, end) = (
        text.windows(2).position(|pair| pair == b"[\n").unwrap(),
        text.iter().rposition(|byte| *byte == b']').unwrap(),
    );
    for length in start + 1..end {
        assert_eq!(read(&text[..length]).statistics.damaged, 1, "cut at {length}");
    }
}

#[test]
fn other_files_are_refused() {
    for text in ["{\"entries\": 3}", "<html>\n</html>", "PREFIX e: <http://e/>\ne:a e:b e:c ."] {
        assert!(matches!(LogReader::new("x", text.as_bytes()), Err(LogError::Format { .. })), "{text}");
    }
    assert_eq!(read("").bgps, []);
}

#[test]
fn access_logs_say_what_they_lack() {
    let path = fragment_path("?s type Book");
    let findings = read(format!(
        "the end of a rotated line\n\
         10.0.0.1 - - [01/May/2024:10:00:00 +0200] \"GET {path} HTTP/1.1\" 200 5\r\n\
         a.org:443 ::1 - ann [01/May/2024:10:00:01 +0200] \"GET {path} HTTP/2.0\" 304 - \"-\" \"a \\\"b\\\"\"\n\
         \n\
         10.0.0.1 - - [01/May/2024:10:00:02 +0200] \"POST /sparql HTTP/1.1\" 200 5\r\
         10.0.0.1 - - [01/May/2024:10:00:02 +0200] \"GET /?s=cats HTTP/1.1\" 200 5\n\
         10.0.0.1 - - [01/May/2024:10:00:02 +0200] \"GET {path} HTTP/1.1\" 503 5\n\
         10.0.0.1 - - [01/May/2024:10:00:03 +0200] \"GET /data?object=\\x22caf\\xC3\\xA9\\\" HTTP/1.1\" 200 5\n\
         10.0.0.1 - - [01/May/2024:10:00:04 +0200] \"GET /da"
    ));
    assert_bgps(&findings.bgps, &["?b type Book", "?s ?p \"café\""]);
    assert_eq!(Vec::from_iter(&findings.bgps[0].providers), ["/data", "https://a.org/data"]);
    assert_eq!(Vec::from_iter(&findings.bgps[0].clients), ["10.0.0.1", "::1"]);
    let counts = findings.statistics;
    assert_eq!((counts.without_answer, counts.without_body, counts.unrelated, counts.failed), (3, 1, 1, 1));
    assert_eq!(Vec::from_iter(counts.damage.iter().map(|damage| damage.place.line)), [1, 9]);
}

#[test]
fn the_writer_leaves_out_credentials_and_its_archive_reads_back() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let writer = HarWriter::create(file.path()).unwrap();
    let archive = || serde_json::from_slice::<Value>(&std::fs::read(file.path()).unwrap()).unwrap();
    assert_eq!(archive()["log"]["entries"], json!([]));
    for (pattern, rows) in [("?s type Book", "b1"), ("b1 author ?o", "ann")] {
        let url = format!("http://ann:secret1@tpf{}&k=secret2", fragment_path(pattern));
        let mut exchange = Exchange::default();
        exchange.request_type = Some("application/x-www-form-urlencoded".into());
        exchange.request_body = b"token=secret3&secret4".to_vec();
        exchange.response_type = Some("text/turtle".into());
        exchange.response_body = format!("<{url}> a <http://e/Page> . {}", page(pattern, rows)).into();
        let mut record = RequestRecord::new("POST", url);
        (record.client, record.status, record.exchange) = (Some("10.0.0.1".into()), Some(200), Some(exchange));
        writer.request(&record);
    }
    futures::executor::block_on(writer.finish()).unwrap();
    let text = archive().to_string();
    assert!(!text.contains("secret"), "{text}");
    let findings = read(text);
    assert_bgps(&findings.bgps, &[QUERY]);
    assert_eq!(Vec::from_iter(&findings.bgps[0].clients), ["10.0.0.1"]);
}
