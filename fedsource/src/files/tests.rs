use fedcore::algebra::quad_variables;
use fedcore::{Context, Count, Lookup, Probe, Source, Subquery};
use futures::TryStreamExt;
use oxrdf::{GraphName, NamedNode, Quad, Term, Variable};
use spargebra::term::{GraphNamePattern, NamedNodePattern, QuadPattern};

use super::*;

fn node(number: u32) -> NamedNode {
    NamedNode::new_unchecked(format!("urn:n:{number}"))
}

fn everything() -> QuadPattern {
    let [subject, predicate, object] = ["s", "p", "o"].map(Variable::new_unchecked);
    let graph_name = GraphNamePattern::DefaultGraph;
    QuadPattern { subject: subject.into(), predicate: predicate.into(), object: object.into(), graph_name }
}

async fn rows(source: &MemorySource, subquery: Subquery) -> Vec<Vec<Option<Term>>> {
    let batches: Vec<_> = source.evaluate(subquery, &Context::default()).try_collect().await.unwrap();
    batches.iter().flat_map(|batch| batch.rows().map(<[_]>::to_vec)).collect()
}

#[tokio::test]
async fn every_shape_of_pattern_agrees_with_a_scan() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut quads = std::collections::HashSet::new();
    for _ in 0..200 {
        let graph = if random.bool() { GraphName::DefaultGraph } else { node(random.u32(..4)).into() };
        quads.insert(Quad::new(node(random.u32(..4)), node(random.u32(..4)), node(random.u32(..4)), graph));
    }
    let source = MemorySource::new(quads.iter().chain(&quads).cloned());
    for _ in 0..1000 {
        let mut slot = || match random.u32(..9) {
            number @ ..5 => NamedNodePattern::from(node(number)),
            number => Variable::new_unchecked(format!("v{number}")).into(),
        };
        let (subject, predicate, object, graph) = (slot().into(), slot(), slot().into(), slot().into());
        let graph_name = if random.bool() { GraphNamePattern::DefaultGraph } else { graph };
        let pattern = QuadPattern { subject, predicate, object, graph_name };
        let lookup = Lookup::new(&pattern, &quad_variables([&pattern]));
        let mut expected: Vec<_> = quads.iter().filter_map(|quad| lookup.solution(quad.as_ref())).collect();
        let mut actual = rows(&source, Subquery::from_quads(std::slice::from_ref(&pattern))).await;
        expected.sort_by_cached_key(|row| format!("{row:?}"));
        actual.sort_by_cached_key(|row| format!("{row:?}"));
        assert_eq!(actual, expected, "{pattern}");
        let estimates = source.estimate(&[Probe::new(pattern)], &Context::default()).await.unwrap();
        assert_eq!(estimates[0].count, Count::Exact(expected.len() as u64));
    }
}

#[tokio::test]
async fn fan_outs_and_limits_hold_over_many_batches() {
    let source =
        MemorySource::new((0..5000).map(|n| Quad::new(node(n), node(0), node(n % 10), GraphName::DefaultGraph)));
    let mut probe = Probe::new(everything());
    probe.distinct = ["s", "o"].map(Variable::new_unchecked).into();
    let estimate = source.estimate(&[probe], &Context::default()).await.unwrap().remove(0);
    assert_eq!(
        estimate.variable_stats.iter().map(|stats| stats.fan_out.unwrap().round()).collect::<Vec<_>>(),
        [1.0, 500.0]
    );
    assert_eq!(rows(&source, Subquery::from_quads(&[everything()])).await.len(), 5000);
    assert_eq!(rows(&source, Subquery::from_quads(&[everything()]).with_limit(1500)).await.len(), 1500);
}

#[cfg(feature = "files")]
mod files {
    use std::io::Write;

    use flate2::write::GzEncoder;

    use super::*;

    const XML: &str = "<?xml version=\"1.0\" encoding=\"UTF-16\"?>\n\
        <rdf:RDF xmlns:rdf=\"http://www.w3.org/1999/02/22-rdf-syntax-ns#\" xmlns:u=\"urn:\">\n\
        <rdf:Description rdf:about=\"ann\">\n<u:town>Évry</u:town>\n</rdf:Description>\n</rdf:RDF>\n";
    const TURTLE: &str = "# towns\n<ann> <urn:town> \"Évry\" .\n";
    const JSON_LD: &str = "{\"@id\": \"ann\",\n\"urn:town\": \"Évry\"}";

    fn load(name: &str, bytes: &[u8]) -> Result<MemorySource, LoadError> {
        let folder = tempfile::Builder::new().prefix("my [data] ").tempdir().unwrap();
        std::fs::write(folder.path().join(name), bytes).unwrap();
        MemorySource::from_path(folder.path().join(name))
    }

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[tokio::test]
    async fn files_load_however_they_were_saved() {
        for (name, text) in [("a.ttl", TURTLE), ("a.OWL", XML), ("a.JsonLD", JSON_LD)] {
            let windows: Vec<u8> =
                format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
            for source in
                [load(name, text.as_bytes()), load(name, &windows), load(&format!("{name}.GZ"), &gzip(&windows))]
            {
                let rows = rows(&source.unwrap(), Subquery::from_quads(&[everything()])).await;
                let [subject, _, town] = [0, 1, 2].map(|column| rows[0][column].as_ref().unwrap().to_string());
                assert!(subject.starts_with("<file:///") && subject.ends_with("/ann>"), "{subject}");
                assert_eq!((rows.len(), town.as_str()), (1, "\"Évry\""));
            }
        }
    }

    #[test]
    fn errors_give_file_line_and_column() {
        let error = |name: &str, bytes: &[u8]| load(name, bytes).unwrap_err().to_string();
        assert!(error("a.ttl", b"<a> <b> <c> .\n<a> <b> oops .").contains("a.ttl:2:9: "));
        let legacy = error("a.nt", b"<urn:a> <urn:b> \"\xE9\" .");
        assert!(legacy.contains("a.nt:1:") && legacy.contains("UTF-8"), "{legacy}");
        let unmatched = error("a.rdf", XML.replace("</u:town>", "</u:city>").as_bytes());
        assert!(unmatched.contains("a.rdf:4:"), "{unmatched}");
        assert!(error("a.csv", b"").contains(".ttl"));
    }

    #[test]
    fn a_file_that_is_cut_short_is_refused() {
        let whole = gzip(TURTLE.repeat(100).as_bytes());
        assert!(load("a.ttl.gz", &whole[..whole.len() - 4]).is_err());
        assert!(load("a.rdf", XML.split("</rdf:Description>").next().unwrap().as_bytes()).is_err());
        assert!(load("a.jsonld", JSON_LD.trim_end_matches('}').as_bytes()).is_err());
    }
}
