//! Asking again for the answers that an access log lacks.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fedcore::{
    Batch, BatchStream, Capabilities, Context, Language, Lookup, Source, SourceError, SourceErrorKind, Subquery,
};
use fedlog::{Entry, Replayer};
use futures::executor::block_on;
use futures::{StreamExt, stream};
use oxrdf::{GraphName, NamedNode, Quad};

use crate::support::*;

struct Triples {
    quads: Vec<Quad>,
    calls: AtomicUsize,
}

impl Source for Triples {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePattern).with_page_size(Some(2))
    }

    fn evaluate(&self, subquery: Subquery, _: &Context) -> BatchStream {
        self.calls.fetch_add(1, Ordering::Relaxed);
        let answer = Lookup::of(&subquery).map(|lookups| {
            let mut batch = Batch::new(subquery.variables.len());
            let rows =
                lookups.iter().flat_map(|lookup| self.quads.iter().filter_map(|quad| lookup.solution(quad.as_ref())));
            rows.for_each(|row| batch.push(row));
            batch
        });
        stream::iter([answer]).boxed()
    }
}

fn triples(triples: &[[&str; 3]]) -> Arc<Triples> {
    let quad = |names: &[&str; 3]| {
        let [s, p, o] = names.map(|name| NamedNode::new_unchecked(format!("http://e/{name}")));
        Quad::new(s, p, o, GraphName::DefaultGraph)
    };
    Arc::new(Triples { quads: triples.iter().map(quad).collect(), calls: AtomicUsize::new(0) })
}

#[test]
fn answers_are_asked_once_and_page_by_page() {
    let books = triples(&[["b1", "type", "Book"], ["b2", "type", "Book"], ["b3", "type", "Book"], ["b3", "by", "ann"]]);
    let others = triples(&[]);
    let paths = [
        fragment_path("?s type Book") + "&page=2",
        fragment_path("b3 by ?o"),
        fragment_path("b3 by ?o"),
        fragment_path("ann in ?o"),
    ];
    let mut log = paths.map(|path| Entry::new(at(1), path));
    assert_eq!(deduce(&log).len(), 3);

    let mut replayer = Replayer::new()
        .with_source_for("http://tpf/other", Arc::clone(&others))
        .with_source_for("http://tpf/data", Arc::clone(&books));
    for entry in &mut log {
        block_on(replayer.fill(entry)).unwrap();
    }
    assert_bgps(&deduce(&log), &["?b type Book . ?b by ?a . ?a in ?t"]);
    assert_eq!([&books, &others].map(|source| source.calls.load(Ordering::Relaxed)), [3, 0]);
}

#[test]
fn a_failing_source_is_reported() {
    let query = encoded("SELECT * { ?a <http://e/p> ?b . ?b <http://e/p> ?c }");
    let mut entry = Entry::new(at(1), format!("/sparql?query={query}"));
    let damage = block_on(Replayer::new().with_source(triples(&[])).fill(&mut entry)).unwrap_err();
    let cause = SourceError::new(SourceErrorKind::Unsupported, "this source answers one triple pattern at a time");
    assert_eq!(damage.reason, format!("asking again failed: {cause}"));
}

#[test]
fn a_source_that_is_down_is_given_up() {
    struct Down;

    impl Source for Down {
        fn capabilities(&self) -> Capabilities {
            Capabilities::new(Language::TriplePattern)
        }

        fn evaluate(&self, _: Subquery, _: &Context) -> BatchStream {
            stream::iter([Err(SourceError::new(SourceErrorKind::Unreachable, "down"))]).boxed()
        }
    }

    let mut replayer = Replayer::new().with_source(Down);
    let fill = |_| block_on(replayer.fill(&mut Entry::new(at(1), fragment_path("?s by ?o")))).err();
    let reasons = Vec::from_iter((0..10).filter_map(fill).map(|damage| damage.reason));
    assert_eq!(reasons, ["asking again failed: down", "asking again failed: down", "the source is given up: down"]);
}

#[test]
fn a_query_with_a_service_is_never_run() {
    let source = triples(&[]);
    let mut replayer = Replayer::new().with_source(Arc::clone(&source));
    let service = "SERVICE SILENT <http://elsewhere/> { ?a ?b ?c }";
    for group in [service.to_owned(), format!("OPTIONAL {{ {service} }}"), format!("FILTER NOT EXISTS {{ {service} }}")]
    {
        let query = encoded(&format!("SELECT * {{ ?a <http://e/p> ?b {group} }}"));
        block_on(replayer.fill(&mut Entry::new(at(1), format!("/sparql?query={query}")))).unwrap();
    }
    assert_eq!(source.calls.load(Ordering::Relaxed), 0);
}
