use std::path::Path;

use axum::Router;
use axum::extract::Request;
use fedcore::{Context, Language, Probe};
use oxrdf::Variable;
use spargebra::term::{GraphNamePattern, QuadPattern};

use super::value::ConfigDocument;
use super::*;

const FULL: &str = r#"version = 1
[prefixes]
"" = "http://example.org/"

[http]
user-agent = "tests/1.0"
max-in-flight = 2
proxy = false
timeout = 2.5
cache = "1M"

[[member]]
name = "films"
kind = "SPARQL"
url = "http://localhost:1/films"
user = "reader"
password-env = "PASSWORD"
headers = { X-Team = "films" }
headers-env = { X-Key = "KEY" }
default-graphs = ["urn:g"]
method = "Post"
retries = 0
row-cap = 1_000

[[member.fragment]]
origin = "HTTP://reader:sesame@localhost:2"
pattern = "?f :director ?d"

[[member]]
path = "data/towns.ttl"
rules = ["CONSTRUCT WHERE { ?s :in ?o }"]
alignments = "towns.rdf"
keep-unmapped = true

[[member]]
kind = "brTPF"
url = "http://localhost:3/?apikey=sesame"
block-size = 7
"#;

fn read(text: &str) -> Result<FederationConfig, ConfigError> {
    let environment = |name: &str| ["PASSWORD", "KEY"].contains(&name).then(|| format!("sesame-{name}"));
    FederationConfig::read(&ConfigDocument { text, path: Some(Path::new("etc/fed.toml")), environment: &environment })
}

#[test]
fn a_full_file_gives_its_members() {
    let config = read(FULL).unwrap();
    let [films, towns, fragments] = config.members() else { panic!("{config:?}") };
    assert_eq!(
        [films, towns, fragments].map(MemberConfig::name),
        ["films", "etc/data/towns.ttl", "http://localhost:3/"]
    );
    assert!(!format!("{config:?}").contains("sesame"));

    let films = films.open().unwrap();
    assert_eq!(films.capabilities().page_size, Some(1000));
    assert_eq!(films.fragments()[0].origin, "http://localhost:2/");
    assert_eq!(films.fragments()[0].pattern.to_string(), "?f <http://example.org/director> ?d");
    assert_eq!(fragments.open().unwrap().capabilities().block_size, 7);

    let mapping = towns.mapping().unwrap();
    assert_eq!((mapping.rules[0].location.to_string(), mapping.keep_unmapped), ("etc/fed.toml:31:10".into(), true));
    assert_eq!(mapping.alignments[0].value, Path::new("etc/towns.rdf"));
    assert!(config.parser().parse("ASK { ?s :p ?o }").is_ok());
}

#[tokio::test]
async fn credentials_and_settings_reach_the_server() {
    let (sender, mut requests) = tokio::sync::mpsc::unbounded_channel();
    let router = Router::new().fallback(async move |request: Request| _ = sender.send(request.into_parts().0));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let text = FULL.replace("localhost:1", &listener.local_addr().unwrap().to_string());
    tokio::spawn(axum::serve(listener, router).into_future());

    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let graph_name = GraphNamePattern::DefaultGraph;
    let pattern =
        QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name };
    let member = read(&text).unwrap().members()[0].open().unwrap();
    member.estimate(&[Probe::new(pattern)], &Context::default()).await.unwrap_err();
    let request = requests.recv().await.unwrap();
    let headers =
        ["authorization", "x-team", "x-key", "user-agent"].map(|name| request.headers[name].to_str().unwrap());
    assert_eq!(headers, ["Basic cmVhZGVyOnNlc2FtZS1QQVNTV09SRA==", "films", "sesame-KEY", "tests/1.0"]);
    assert_eq!(request.method, "POST");
}

#[test]
fn faults_have_a_place_and_a_cause_and_quote_no_secret() {
    for (right, wrong, expected) in [
        ("version = 1", "version = 2\nnovel = 1", "1:11: only version 1"),
        ("timeout", "timeuot", "9:1: unknown setting timeuot; did you mean timeout?"),
        ("[[member]]\npath", "[[members]]\npath", "29:3: unknown setting members; did you mean member?"),
        (
            "password-env = \"PASSWORD\"",
            "password = \"sesame\"",
            "17:1: unknown setting password; did you mean password-env?",
        ),
        ("\"PASSWORD\"", "\"sesame\"", "17:16: the environment variable that password-env names is not set"),
        ("\"PASSWORD\"", "\"OTHER\"", "17:16: the environment variable OTHER is not set"),
        ("\"PASSWORD\"", "\"sesame", "17:23: "),
        ("X-Team =", "\"X-Key: sesame\" =", "18:13: a header's name"),
        ("retries = 0", "retries = \"sesame\"", "22:11: retries must be a whole number"),
        ("\"SPARQL\"", "\"sparkl\"", "14:8: unknown kind; did you mean sparql?"),
        ("http://localhost:1", "http://u:sesame@localhost:x", "15:7: the URL is not valid"),
        ("\"data/towns.ttl\"", "\"u:sesame@localhost/sparql\"", "30:8: there is no such file"),
        ("?f :director ?d", "?f :director ?d, ?e", "27:11: pattern must be one triple pattern"),
        ("?f :director", "?f x:director", "27:11: pattern must be a triple pattern: the prefix"),
        ("keep-unmapped = true", "retries = 1", "33:1: retries does not apply"),
        ("block-size", "row-cap", "38:1: row-cap does not apply"),
        ("block-size = 7", "name = \"films\"", "35:1: another member is also named films"),
    ] {
        let error = read(&FULL.replacen(right, wrong, 1)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("etc/fed.toml:{expected}")) && !error.contains("sesame"), "{error}");
    }
}

#[test]
fn sources_are_named_without_credentials() {
    let mut config = FederationConfig::default();
    for source in
        ["TPF@http://u:sesame@localhost/a", "sparql@http://localhost/a", "http://u@localhost/b", "c.ttl", "file@c.ttl"]
    {
        config.add_source(source).unwrap();
    }
    let names: Vec<&str> = config.members().iter().map(MemberConfig::name).collect();
    assert_eq!(names, ["http://localhost/a", "source 2", "http://localhost/b", "c.ttl"]);
    assert_eq!(config.members()[0].open().unwrap().capabilities().language, Language::TriplePattern);
    for (source, cause) in [("tfp@http://u:sesame@localhost", "did you mean tpf"), ("u:sesame@localhost", "http://")] {
        let error = config.add_source(source).unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains("sesame"), "{error}");
    }
}

#[test]
fn a_damaged_file_is_read_or_refused_with_a_place() {
    let mut random = fastrand::Rng::with_seed(6);
    let pieces =
        ["", "\"", "'", "\n", "=", "[", "]", "{", ".", "#", "é", "\\", "-", "0", "e999", "99999999999999999999"];
    for _ in 0..3000 {
        let (mut text, at) = (FULL.to_owned(), random.usize(..FULL.len() - 4));
        text.replace_range(at..at + random.usize(..4), pieces[random.usize(..pieces.len())]);
        if let Err(error) = read(&text) {
            assert!(error.location.position.is_some() && !error.message.contains("sesame"), "{error}\n{text}");
        }
    }
}
