//! One request in each format: [`QUERY`], from 10.1.2.3 if the format names clients.

use std::io::{Read, Write};

use crate::support::encoded;

pub(crate) const QUERY: &str = r#"SELECT * { ?b <http://e/title> "É" . ?b <http://e/author> ?a }"#;

/// In these, `TARGET` is a path with the query, `FORM` its parameters, and `ACCESS` a whole access-log line.
const WITH_CLIENT: [(&str, &str); 22] = [
    ("combined", "ACCESS"),
    ("proxy", r#"10.9.9.9 - - [01/May/2024:10:00:00 +0000] "GET TARGET HTTP/1.1" 200 5 "-" "x" "10.1.2.3, 10.8.8.8""#),
    (
        "upstream",
        r#"10.1.2.3 - - [01/May/2024:10:00:00 +0000] "GET TARGET HTTP/1.1" 200 5 "-" "x" 9 0.020 10.7.7.7:80"#,
    ),
    ("form body", r#"10.1.2.3 - - [01/May/2024:10:00:00 +0000] "POST /q HTTP/1.1" 200 5 "/?query=x" "x" "a=1&FORM""#),
    ("direct body", r#"10.1.2.3 - - [01/May/2024:10:00:00 +0000] "POST /q HTTP/1.1" 200 5 "ESCAPED""#),
    (
        "nginx JSON",
        r#"{"time_local":"01/May/2024:10:00:00 +0000","remote_addr":"10.9.9.9","http_x_forwarded_for":"10.1.2.3","uri":"/q","args":"FORM","status":"200"}"#,
    ),
    (
        "Caddy",
        "{\"level\":\"info\",\"ts\":1714557600.1,\"msg\":\"serving\"}\n{\"level\":\"info\",\"ts\":1714557600.5,\"request\":{\"remote_ip\":\"10.9.9.9\",\"client_ip\":\"10.9.9.9\",\"method\":\"GET\",\"uri\":\"TARGET\",\"headers\":{\"X-Forwarded-For\":[\"10.1.2.3\"]}},\"status\":200}",
    ),
    (
        "Traefik",
        r#"{"ClientHost":"10.1.2.3","RequestMethod":"GET","RequestPath":"TARGET","DownstreamStatus":200,"Duration":20000000,"StartUTC":"2024-05-01T10:00:00.5Z"}"#,
    ),
    ("Cloudflare", r#"{"ClientIP":"10.1.2.3","ClientRequestURI":"TARGET","EdgeStartTimestamp":1714557600000000000}"#),
    (
        "Google Cloud",
        r#"{"httpRequest":{"requestUrl":"https://e.exampleTARGET","remoteIp":"10.1.2.3","latency":"0.02s"},"timestamp":"2024-05-01T10:00:00Z"}"#,
    ),
    (
        "ALB",
        r#"h2 2024-05-01T10:00:00.1Z app/a/1 10.1.2.3:99 10.7.7.7:80 0.0 0.02 0.0 200 200 3 5 "GET https://e.example:443TARGET HTTP/2.0" "x" - -"#,
    ),
    (
        "ELB",
        r#"2024-05-01T10:00:00.1Z a 10.1.2.3:99 10.7.7.7:80 0.0 0.02 0.0 200 200 3 5 "GET http://e.example:80TARGET HTTP/1.1" "x" - -"#,
    ),
    (
        "CloudFront",
        "#Version: 1.0\n#Fields: date time x-edge-location c-ip cs-uri-stem cs-uri-query\n2024-05-01\t10:00:00\tX\t10.1.2.3\t/q\tTWICE",
    ),
    (
        "IIS",
        "#Software: Microsoft IIS\n#Fields: date time cs-method cs-uri-stem cs-uri-query c-ip\n2024-05-01 10:00:00 GET /q FORM 10.1.2.3",
    ),
    (
        "HAProxy",
        r#"May  1 10:00:00 lb haproxy[7]: 10.1.2.3:99 [01/May/2024:10:00:00.655] in out/a 0/0/1/19/20 200 5 - - ---- 1/1/1/1/0 0/0 "GET TARGET HTTP/1.1""#,
    ),
    (
        "Envoy",
        r#"[2024-05-01T10:00:00.310Z] "GET TARGET HTTP/2" 200 - 0 5 20 19 "10.1.2.3" "x" "id" "e.example" "10.7.7.7:80""#,
    ),
    ("USEWOD", r#"10.1.2.3 [01/May/2010 10:00:00 -0600] "R" "TARGET""#),
    ("Compose", "db-1     | ready\nproxy-1  | 2024-05-01T10:00:00.1Z ACCESS"),
    (
        "CRI",
        "2024-05-01T10:00:00Z stdout P 10.1.2.3 - - [01/May/2024:10:\n2024-05-01T10:00:00Z stdout F 00:00 +0000] \"GET TARGET HTTP/1.1\" 200 5",
    ),
    ("RFC 5424", "<190>1 2024-05-01T10:00:00Z web nginx 7 - - ACCESS"),
    (
        "Docker",
        r#"{"log":"10.1.2.3 - - [01/May/2024:10:00:00 +0000] \"GET TARGET HTTP/1.1\" 200 5\n","stream":"stdout","time":"2024-05-01T10:00:00Z"}"#,
    ),
    (
        "HAR",
        r#"{"log":{"entries":[{"startedDateTime":"2024-05-01T10:00:00Z","_client":"10.1.2.3","request":{"method":"GET","url":"TARGET"},"response":{"content":{"text":"?b\t?a\n<urn:b>\t<urn:a>\n"}}}]}}"#,
    ),
];

const WITHOUT_CLIENT: [(&str, &str); 6] = [
    (
        "Fuseki",
        "23:59:58 INFO  Server :: Started\n23:59:59 INFO  Fuseki :: [7] POST http://e.example/q\n23:59:59 INFO  Fuseki :: [7] Query = QUERY\n00:00:01 INFO  Fuseki :: [7] 200 OK (1.5 s)",
    ),
    (
        "old Fuseki",
        "[2024-05-01 10:00:00] Fuseki INFO  [7] GET http://e.exampleTARGET\n[2024-05-01 10:00:00] Fuseki INFO  [7] Query = \nQUERY",
    ),
    (
        "QLever",
        "2024-05-01 10:00:00.100 - INFO: Processing the following SPARQL query:\n# A comment\nQUERY\n2024-05-01 10:00:00.120 - INFO: Done processing query and sending result, total time was 20 ms",
    ),
    ("Wikidata", "ENCODED\t2018-01-01 10:00:00\trobotic\tJava"),
    ("list", "# Saved queries\nQUERY"),
    ("encoded list", "ENCODED"),
];

pub(crate) struct Sample {
    pub(crate) name: &'static str,
    pub(crate) text: String,
    pub(crate) names_client: bool,
}

pub(crate) fn filled(layout: &str) -> String {
    layout
        .replace("ACCESS", r#"10.1.2.3 - - [01/May/2024:10:00:00 +0000] "GET TARGET HTTP/1.1" 200 5 "-" "x""#)
        .replace("TARGET", "/q?FORM")
        .replace("FORM", "query=ENCODED")
        .replace("TWICE", &format!("query={}", encoded(QUERY).replace('%', "%25")))
        .replace("ENCODED", &encoded(QUERY))
        .replace("ESCAPED", &QUERY.replace('"', r"\x22").replace('É', r"\xC3\x89").replace(" . ", r" .\x0A"))
        .replace("QUERY", QUERY)
        + "\n"
}

pub(crate) fn samples() -> Vec<Sample> {
    let sample = |names_client| move |(name, layout)| Sample { name, text: filled(layout), names_client };
    WITH_CLIENT.map(sample(true)).into_iter().chain(WITHOUT_CLIENT.map(sample(false))).collect()
}

/// Returns the bytes under each compression, with its name.
pub(crate) fn compressed(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let whole = |encoder: &mut dyn Read| {
        let mut output = Vec::new();
        encoder.read_to_end(&mut output).expect("memory takes it");
        output
    };
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).expect("a valid preset");
    xz.write_all(bytes).expect("memory takes it");
    [
        ("gzip", whole(&mut flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()))),
        ("bzip2", whole(&mut bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()))),
        ("xz", xz.finish().expect("memory takes it")),
        ("zstd", zstd::encode_all(bytes, 1).expect("it writes to memory")),
    ]
}
