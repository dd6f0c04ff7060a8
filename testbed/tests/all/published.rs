//! Files as people publish them.

use std::io::Write;
use std::path::Path;

use axum::Router;
use axum::http::HeaderMap;
use axum::routing::get;
use fastrand::Rng;
use fedcore::{Context, Member, Notice};
use fedexec::testkit::{Queries, World, ask_engine, merged};
use fedexec::{Engine, QueryRequest, TryStreamExt};
use fedsource::{HdtFile, HttpOptions, MemorySource, RdfDocument, RdfLoader};
use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempDir;
use testbed::differential::{check, seeds};
use testbed::host::{Host, Link};
use zip::write::SimpleFileOptions;

const RDF: &str = r#"xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="urn:e:""#;

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

fn load(name: &str, bytes: &[u8]) -> Result<MemorySource, String> {
    MemorySource::from_path(folder(&[(name, bytes)]).path().join(name)).map_err(|error| error.to_string())
}

fn objects(source: &MemorySource) -> Vec<String> {
    source.quads().map(|quad| quad.object.to_string()).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

async fn notices(source: impl fedcore::Source) -> (usize, Vec<Notice>) {
    let context = Context::default();
    let engine = Engine::builder().member("data", source).build().unwrap();
    let rows = engine.select(QueryRequest::new("SELECT * { ?s ?p ?o }").with_context(context.clone())).await.unwrap();
    (rows.try_collect::<Vec<_>>().await.unwrap().len(), context.report().notices)
}

#[test]
fn odd_terms_are_kept() {
    let source = load("a.nt", b"<urn:s> <urn:p> <http://e.org/a b> .\n<urn:s> <urn:p> \"x\"@ZH-classical .\n").unwrap();
    assert_eq!(objects(&source), ["<http://e.org/a b>", "\"x\"@zh-classical"]);
}

#[tokio::test]
async fn a_broken_line_is_an_error_or_a_reported_gap() {
    let files = folder(&[("a.nt", b"<urn:s> <urn:p> <urn:a> .\n<urn:s> <urn:p> oops .\n<urn:s> <urn:p> <urn:b> .\n")]);
    let path = files.path().join("a.nt");
    let error = MemorySource::from_path(&path).unwrap_err().to_string();
    assert!(error.contains("a.nt:2:") && error.contains("turtle@"), "{error}");
    let (rows, notices) = notices(RdfLoader::default().skipping_faults().open(&path).unwrap()).await;
    assert!(rows == 2 && notices[0].is_incomplete() && notices[0].to_string().contains("a.nt:2:"), "{notices:?}");
    assert!(load("a.nq", b"<urn:s> <urn:p> <urn:a .\n<urn:b> <urn:g> .\n").is_err());
}

#[tokio::test]
async fn the_files_of_a_folder_or_an_archive_keep_their_blank_nodes_apart() {
    let packed = gzip(b"_:x <urn:p> 1 .");
    let files: [(&str, &[u8]); 4] =
        [("a.ttl", b"_:x <urn:p> 1 ."), ("more/b.ttl.gz", &packed), ("README.txt", b"Notes"), ("._a.ttl", b"\0")];
    for source in [MemorySource::from_path(folder(&files).path()).unwrap(), load("all.zip", &zip(&files)).unwrap()] {
        let (rows, notices) = notices(source).await;
        assert!(rows == 2 && notices.len() == 1 && notices[0].to_string().contains("README.txt"), "{notices:?}");
    }
}

#[test]
fn what_expands_too_much_is_refused() {
    let blanks = vec![b' '; 40 << 20];
    let (once, in_zip) = (gzip(&blanks), zip(&[("a.ttl", &blanks), ("b.ttl", &blanks)]));
    for error in [load("a.ttl.gz", &once.repeat(50)), load("a.zip", &in_zip)].map(Result::unwrap_err) {
        assert!(error.contains("more than 500 times"), "{error}");
    }
    let entities: String =
        (1..12).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))).collect();
    let laughs =
        format!("<!DOCTYPE r [<!ENTITY e0 'ha'>{entities}]><rdf:RDF {RDF}><e:A><e:p>&e11;</e:p></e:A></rdf:RDF>");
    assert!(load("a.rdf", laughs.as_bytes()).unwrap_err().to_lowercase().contains("entit"));
}

#[test]
fn other_syntaxes_are_refused_by_name() {
    for (name, text, syntax) in [
        ("a.owl", r#"<Ontology xmlns="http://www.w3.org/2002/07/owl#"/>"#, "OWL/XML"),
        ("a.owl", "Prefix(:=<urn:e:>)\nOntology()", "functional"),
        ("a.owl", "# note\nPrefix: : <urn:e:>\nOntology: <urn:e>", "Manchester"),
        ("a.xml", r#"<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"/>"#, "TriX"),
        ("a.json", r#"{"urn:s": {"urn:p": [{"type": "literal", "value": "x"}]}}"#, "RDF/JSON"),
        ("a.omn", "", "Manchester"),
    ] {
        let error = load(name, text.as_bytes()).unwrap_err();
        assert!(error.contains(syntax), "{error}");
    }
    let ontology = format!(r#"<owl:Ontology xmlns:owl="http://www.w3.org/2002/07/owl#" {RDF} rdf:about="urn:o"/>"#);
    assert_eq!(load("a.owl", ontology.as_bytes()).unwrap().len(), 1);
}

#[test]
fn an_empty_language_or_base_is_that_of_xml() {
    let body = r#"<rdf:Description xml:base="" rdf:about="a"><e:p xml:lang="">x</e:p><e:q rdf:resource="b"/></rdf:Description>"#;
    let text = format!(r#"<rdf:RDF {RDF} xml:lang="en" xml:base="http://e.org/">{body}</rdf:RDF>"#);
    assert_eq!(objects(&load("a.rdf", text.as_bytes()).unwrap()), ["\"x\"", "<http://e.org/b>"]);
}

#[tokio::test]
async fn json_ld_says_what_it_drops() {
    let text = br#"{"@context": {"@base": null}, "@id": "urn:s", "urn:p": [{"@id": "relative"}, {"@id": "urn:a b"}], "name": "x"}"#;
    let (rows, notices) = notices(load("a.jsonld", text).unwrap()).await;
    assert!(rows == 1 && notices[0].to_string().contains("drops 2 triples"), "{rows} {notices:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_remote_context_gets_no_credentials_and_names_no_file() {
    let files = folder(&[("terms.jsonld", br#"{"@context": {"@vocab": "urn:e:"}}"#)]);
    let local = format!(r#"{{"@context": "file://{}"}}"#, files.path().join("terms.jsonld").display());
    let terms = async |headers: HeaderMap| {
        if headers.contains_key("authorization") { "leak" } else { r#"{"@context": {"@vocab": "urn:e:"}}"# }
    };
    let routes = Router::new()
        .route("/terms", get(terms))
        .route("/local", get(async move || local))
        .route("/a.jsonld", get(async || r#"{"@context": "terms", "@id": "urn:s", "p": "x"}"#));
    let host = Host::serve(routes, &Link::default()).await.unwrap();
    let url = |path: &str| host.url(testbed::host::Interface::Sparql).replace("sparql", path);

    let options = HttpOptions::default().with_bearer_token("sesame").unwrap();
    assert_eq!(notices(RdfDocument::new(&url("a.jsonld")).unwrap().with_options(options)).await, (1, vec![]));
    let naming = |path| format!(r#"{{"@context": "{}", "@id": "urn:s", "p": "x"}}"#, url(path));
    assert_eq!(objects(&load("a.jsonld", naming("terms").as_bytes()).unwrap()), ["\"x\""]);
    assert!(load("a.jsonld", naming("local").as_bytes()).unwrap_err().contains("may not name a local file"));
}

#[tokio::test]
async fn a_file_with_only_named_graphs_says_so() {
    let (_, notices) = notices(load("a.trig", b"<urn:g> { <urn:s> <urn:p> 1 }").unwrap()).await;
    assert!(notices[0].to_string().contains("only named graphs"), "{notices:?}");
    let loader = RdfLoader::default().with_default_graphs([oxrdf::NamedNode::new_unchecked("urn:h")]);
    let error = loader.read(&b"<urn:g> { <urn:s> <urn:p> 1 }"[..], fedsource::RdfFormat::TriG).unwrap_err();
    assert!(error.to_string().contains("no graph <urn:h>"), "{error}");
}

fn hdt_of(quads: &[oxrdf::Quad], folder: &Path) -> HdtFile {
    // HDT escapes nothing.
    let spell = |term: String| term.replace("\\\"", "\"");
    let triple = |quad: &oxrdf::Quad| {
        let terms = [quad.subject.to_string(), quad.predicate.to_string(), quad.object.to_string()];
        terms.map(|term| if term.starts_with('<') { term.trim_matches(['<', '>']).to_owned() } else { spell(term) })
    };
    let hdt = hdt::Hdt::from_triples(quads.iter().map(triple), "urn:data").unwrap();
    hdt.write(&mut std::fs::File::create(folder.join("a.hdt")).unwrap()).unwrap();
    HdtFile::from_path(folder.join("a.hdt")).unwrap()
}

#[tokio::test]
async fn random_queries_over_hdt_files() {
    for seed in seeds(30) {
        let mut world = World::random(&mut Rng::with_seed(seed), 2);
        world.members.iter_mut().for_each(|quads| quads.retain(|quad| quad.graph_name.is_default_graph()));
        world.members.retain(|quads| !quads.is_empty());
        let members = world
            .members
            .iter()
            .enumerate()
            .map(|(number, quads)| Member::new(format!("m{number}"), hdt_of(quads, folder(&[]).path())));
        let engine = Engine::builder().members(members).build().unwrap();
        let (data, mut queries) = (merged(&world.members), Queries::new(seed));
        for _ in 0..8 {
            if let Err(failure) = check(&engine, &data, &queries.next_query()).await {
                panic!("seed {seed}: {failure}");
            }
        }
    }
}

#[tokio::test]
async fn hdt_finds_every_spelling_of_a_literal_once() {
    let mut bytes = Vec::new();
    hdt::Hdt::from_triples(SPELLINGS, "urn:data").unwrap().write(&mut bytes).unwrap();
    let files = folder(&[("a.hdt", &bytes), ("cut.hdt", &bytes[..bytes.len() - 9])]);
    let engine =
        Engine::builder().member("data", HdtFile::from_path(files.path().join("a.hdt")).unwrap()).build().unwrap();
    for (pattern, rows) in [("?s ?p ?o", 3), ("?s ?p 'a'", 2), ("?s ?p 'a'@en-gb", 1)] {
        assert_eq!(ask_engine(&engine, &format!("SELECT * {{ {pattern} }}")).await.unwrap().len(), rows, "{pattern}");
    }
    assert!(HdtFile::from_path(files.path().join("cut.hdt")).unwrap_err().to_string().contains("no whole HDT file"));
}

const SPELLINGS: [[&str; 3]; 4] = [
    ["urn:s", "urn:p", "\"a\""],
    ["urn:s", "urn:p", "\"a\"^^<http://www.w3.org/2001/XMLSchema#string>"],
    ["urn:t", "urn:p", "\"a\"^^<http://www.w3.org/2001/XMLSchema#string>"],
    ["urn:t", "urn:p", "\"a\"@en-GB"],
];
