use std::io::Read;
use std::net::TcpListener;

use super::*;

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn each_format_prints_the_result_and_nothing_else() {
    let folder = Folder::new();
    let describe = "DESCRIBE <urn:x:b1>";
    for (options, query, expected) in [
        ("", JOIN, JOINED),
        (" --format CSV", JOIN, "b,town\r\nurn:x:b1,Évry\r\nurn:x:b2,'=1+1\r\n"),
        (" --exact-csv", JOIN, "b,town\r\nurn:x:b1,Évry\r\nurn:x:b2,=1+1\r\n"),
        (" --format table", "SELECT ?a { BIND('\\u001B[2J' AS ?a) }", "?a\n───────────\n\"\\u001B[2J\"\n"),
        (" --format json", "ASK { ?s ?p 1 }", "{\"head\":{},\"boolean\":false}\n"),
        ("", describe, "<urn:x:b1> <urn:x:by> <urn:x:ann> .\n"),
        (" --format ttl", describe, "<urn:x:b1> <urn:x:by> <urn:x:ann> .\n"),
        (" --format csv", describe, "subject,predicate,object\r\nurn:x:b1,urn:x:by,urn:x:ann\r\n"),
    ] {
        assert_eq!(folder.run(&format!("query books.ttl towns.ttl{options}"), query), Run::complete(expected));
    }
    assert!(folder.run("completions bash", "").out.contains("--on-error"));
}

#[test]
fn files_saved_on_windows_give_the_same_result() {
    let folder = Folder::new();
    folder.write("Q.RQ", utf16(&JOIN.replace("PREFIX : <urn:x:>", "")));
    folder.write("TOWNS.TTL", utf16(TOWNS));
    folder.write("f.toml", utf16("[prefixes]\n'' = 'urn:x:'\n[[member]]\nkind = 'File'\npath = 'TOWNS.TTL'\n"));
    assert_eq!(folder.run("query books.ttl --federation f.toml --file Q.RQ", ""), Run::complete(JOINED));
    assert_eq!(folder.run("query books.ttl towns.ttl", utf16(JOIN)), Run::complete(JOINED));
}

#[test]
fn bad_input_exits_with_2_and_its_place() {
    let folder = Folder::new();
    folder.write("bad.rq", "SELECT * {\n  ?s ?p }");
    folder.write("latin.rq", b"ASK { ?s ?p '\xC9vry' }");
    folder.write("bad.ttl", "<a> <b> <c> .\n<a> .");
    folder.write("bad.toml", "[[member]]\nulr = 'x'");
    for (arguments, query, message) in [
        ("query books.ttl --file bad.rq", "", "bad.rq:2:9: "),
        ("query books.ttl --file latin.rq", "", "latin.rq:1:14: byte 0xC9 is not UTF-8"),
        ("query books.ttl --file none.rq", "", "none.rq: "),
        ("query bad.ttl", JOIN, "bad.ttl:2:5: "),
        ("query --federation bad.toml", JOIN, "bad.toml:2:1: unknown setting ulr; did you mean url?"),
        ("query books.ttl", "CLEAR ALL", "update"),
        ("query books.ttl --format nt", JOIN, "CONSTRUCT"),
        ("query books.ttl --max-query-size 10", JOIN, "--max-query-size raises it"),
        ("query books.ttl --timeout 0", JOIN, "seconds above 0"),
        ("query", JOIN, "no source"),
    ] {
        let run = folder.run(arguments, query);
        assert!(run.status == 2 && run.out.is_empty() && run.err.contains(message), "{arguments}: {run:?}");
    }
}

#[test]
fn an_empty_file_gets_a_warning() {
    let folder = Folder::new();
    folder.write("empty.nt", "");
    let expected = Run { err: "fedq: empty.nt holds no triple\n".into(), ..Run::complete(JOINED) };
    assert_eq!(folder.run("query books.ttl towns.ttl empty.nt", JOIN), expected);
}

#[test]
fn a_silent_member_fails_the_query_or_makes_it_partial() {
    let (folder, silent) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let url = format!("http://{}/", silent.local_addr().unwrap());
    let run = folder.run(&format!("query books.ttl sparql@{url} --timeout 0.3"), JOIN);
    assert!(run.status == 1 && run.out.is_empty() && run.err.contains(&url), "{run:?}");

    folder.write("f.toml", format!("[[member]]\nkind = 'sparql'\nurl = '{url}'\ntimeout = 0.1\nretries = 0"));
    let run = folder.run("query books.ttl towns.ttl --federation f.toml --on-error partial --stats s.json", JOIN);
    assert!(run.status == 3 && run.out == JOINED && run.err.contains(&url), "{run:?}");
    let stats: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.0.path().join("s.json")).unwrap()).unwrap();
    assert!(stats["complete"] == false && stats["rows"] == 2 && stats["requests"] != 0, "{stats}");
}

#[test]
fn a_failure_in_mid_answer_marks_the_output() {
    let run = Folder::new().run("query books.ttl --format xml", "SELECT ?a { VALUES ?a { 'fine' '\\u0001' } }");
    assert!(run.status == 1 && run.out.contains("INCOMPLETE") && !run.out.contains("</sparql>"), "{run:?}");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let folder = Folder::new();
    folder.write("many.ttl", (0..1000).map(|n| format!("<urn:{n}> <urn:is> {n} .\n")).collect::<String>());
    let mut child = folder.command("query many.ttl --query SELECT*{?a?b?c.?d?e?f}").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_file_named_by_two_paths_counts_once() {
    let folder = Folder::new();
    folder.write("blank.ttl", "[] <urn:x:is> 1 .");
    folder.write("f.toml", "[[member]]\npath = './blank.ttl'");
    for sources in ["blank.ttl ./blank.ttl", "blank.ttl --federation f.toml"] {
        let run = folder.run(&format!("query {sources}"), "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }");
        assert_eq!(run, Run::complete("?n\n1\n"), "{sources}");
    }
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let folder = Folder::new();
    let federation = "[[member]]\npath = 'books.ttl'\nrule-files = 'rules.rq'";
    let files =
        [("f.toml", federation), ("rules.rq", "CONSTRUCT WHERE { ?s ?p ?o }"), ("q.rq", JOIN), ("books.ttl", BOOKS)];
    files.iter().for_each(|(name, content)| folder.write(name, content));
    for arguments in [
        "query books.ttl --file q.rq --stats ./books.ttl",
        "query books.ttl --file q.rq --trace q.rq",
        "query books.ttl --file q.rq --trace new --stats ./new",
        "query --federation f.toml --file q.rq --stats rules.rq",
        "summarize --federation f.toml --output f.toml",
        "summarize --federation f.toml --output books.ttl",
        "serve books.ttl --bind 127.0.0.1:0 --trace books.ttl",
    ] {
        let run = folder.run(arguments, "");
        assert!(run.status == 2 && run.err.contains("would be overwritten"), "{arguments}: {run:?}");
    }
    for (name, content) in files {
        assert_eq!(std::fs::read_to_string(folder.0.path().join(name)).unwrap(), content);
    }
}

#[test]
fn the_label_service_is_no_source() {
    let run = Folder::new()
        .run("query", "SELECT * { ?s ?p ?o SERVICE wikibase:label { bd:serviceParam wikibase:language 'en' } }");
    assert!(run.status == 2 && run.err.contains("no source"), "{run:?}");
}
