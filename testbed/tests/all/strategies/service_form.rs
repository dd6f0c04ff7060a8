//! The query with SERVICE clauses, run on `spareval`, gives the federation's answer.

use fastrand::Rng;
use fedcore::sparql::QueryWriter;
use fedexec::Error;
use oxiri::Iri;
use oxrdf::Dataset;
use spareval::{QueryEvaluationError, QueryEvaluator, QueryResults, QuerySolutionIter, ServiceHandler};
use testbed::differential::{Queries, World, ask_engine, ask_evaluator, seeds};

use super::*;

struct Service(Dataset);

impl ServiceHandler for Service {
    type Error = QueryEvaluationError;

    fn handle(
        &self,
        pattern: &GraphPattern,
        _: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, Self::Error> {
        let query = Query::Select { dataset: None, pattern: pattern.clone(), base_iri: None };
        let evaluator = QueryEvaluator::new().without_optimizations();
        let QueryResults::Solutions(rows) = evaluator.prepare(&query).execute(&self.0)? else { unreachable!() };
        Ok(QuerySolutionIter::new(rows.variables().into(), rows.collect::<Vec<_>>()))
    }
}

/// The number of rows, if the query can be expressed.
async fn compare(peers: &[Arc<Peer>], query: &str) -> Result<Option<usize>, String> {
    let engine = engine_of(peers).build().unwrap();
    let rewritten = match engine.service_query(query).await {
        Ok(rewritten) => QueryWriter::new().pretty().query(&rewritten),
        Err(Error::Unusable(_)) => return Ok(None),
        Err(error) => return Err(error.to_string()),
    };
    let evaluator = peers.iter().fold(QueryEvaluator::new().without_optimizations(), |evaluator, peer| {
        evaluator.with_service_handler(NamedNode::new_unchecked(url(&peer.name)), Service(merged([&peer.data])))
    });
    let expected = ask_engine(&engine, query).await.map_err(|error| error.to_string())?;
    let actual = ask_evaluator(&evaluator, &Dataset::new(), &rewritten).map_err(|error| format!("{query}\n{error}"))?;
    if actual.is_same_as(&expected) {
        Ok(Some(actual.len()))
    } else {
        Err(format!("{query}\nexpected {expected}\ngot {actual}"))
    }
}

#[tokio::test]
async fn random_queries() {
    let (mut failures, mut answered, mut asked) = (Vec::new(), 0, 0);
    for seed in seeds(40) {
        let world = World::random(&mut Rng::with_seed(seed), 1 + seed as usize % 3);
        let peer = |(mut data, number): (Vec<Quad>, usize)| {
            data.retain(|quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node());
            Peer::new(&format!("m{number}"), Language::Sparql, data)
        };
        let (peers, mut queries) =
            (world.members.into_iter().zip(0..).map(peer).collect::<Vec<_>>(), Queries::new(seed));
        for _ in 0..8 {
            asked += 1;
            match compare(&peers, &queries.next_query()).await {
                Ok(rows) => answered += usize::from(rows.is_some_and(|rows| rows > 0)),
                Err(failure) => failures.push(format!("seed {seed}: {failure}")),
            }
        }
    }
    failures.sort_by_key(|failure| failure.find("\nexpected"));
    assert!(
        failures.is_empty(),
        "{} of {asked} differ:\n{}",
        failures.len(),
        failures[..failures.len().min(4)].join("\n\n")
    );
    assert!(
        asked < 100 || answered * 4 > asked,
        "only {answered} of {asked} queries have rows, which tests too little"
    );
}

fn peers() -> [Arc<Peer>; 2] {
    [
        Peer::endpoint("m1", ":a :p :b ; :own [ :own :c ] . :b :p :c . GRAPH :g { :a :p :b } GRAPH :h { :a :p :b }"),
        Peer::endpoint("m2", ":a :p :b . :c :p :d . GRAPH :g { :b :q :g . :a :p :b, :c }"),
    ]
}

#[tokio::test]
async fn the_rules_of_section_4_4() {
    let cases = [
        ("SELECT * { :a :p :b }", 1),
        ("SELECT * { ?s :p/:p|^:p ?o }", 5),
        ("SELECT * { ?s :own [ :own ?o ] }", 1),
        ("SELECT * { ?s :p ?o FILTER NOT EXISTS { ?o :p [] } }", 1),
        ("SELECT * { :a :own/:own ?o . :a :none* ?self . ?x :own+ :c FILTER isIRI(?x) }", 1),
        ("SELECT * FROM NAMED :g { :a :p* ?o }", 1),
        ("SELECT * FROM :g FROM :h { ?s :p ?o }", 2),
        ("SELECT * { GRAPH ?g { ?s :p ?o OPTIONAL { ?o :q ?n } } }", 3),
        ("SELECT * FROM NAMED :g FROM NAMED :h { GRAPH ?g { ?x :p ?y MINUS { ?y :q ?g } } }", 2),
    ];
    for (query, rows) in cases {
        assert_eq!(compare(&peers(), &text(query)).await, Ok(Some(rows)), "{query}");
    }
}

#[tokio::test]
async fn what_cannot_be_expressed_is_named() {
    let tpf = Peer::new("tpf", Language::TriplePattern, quads(":a :t :b ."));
    let engine = engine_of(&peers()).members([tpf.member()]).build().unwrap();
    let cases = [
        ("SELECT * { ?s :t ?o }", "member tpf (http://tpf.example/sparql) is no plain SPARQL endpoint"),
        ("SELECT * { :a :p+ ?o }", "may lead across members"),
        ("SELECT * { ?s :own* ?o }", "may lead across members"),
        ("SELECT * { GRAPH ?g { ?x :p ?y MINUS { ?y :q ?g } } }", "FROM NAMED"),
        ("DESCRIBE :a", "DESCRIBE"),
    ];
    for (query, message) in cases {
        let error = engine.service_query(text(query)).await.unwrap_err();
        assert!(matches!(&error, Error::Unusable(cause) if cause.contains(message)), "{query}: {error}");
    }
}
