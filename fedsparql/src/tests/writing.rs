use oxrdf::{Dataset, Literal, NamedNode, Variable};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};

use super::random::Random;
use crate::{QueryWriter, parse_query, write_expression, write_query};

fn select(pattern: GraphPattern) -> Query {
    Query::Select { dataset: None, pattern, base_iri: None }
}

fn solutions(query: &Query, data: &Dataset) -> Vec<Vec<String>> {
    let results = QueryEvaluator::new().without_optimizations().prepare(query).execute(data).unwrap();
    let QueryResults::Solutions(solutions) = results else { panic!("not a SELECT") };
    let sorted = |mut cells: Vec<String>| {
        cells.sort();
        cells
    };
    let row = |solution: spareval::QuerySolution| {
        sorted(solution.iter().map(|(name, term)| format!("{name}={term}")).collect())
    };
    let mut rows: Vec<_> = solutions.map(|solution| row(solution.unwrap())).collect();
    rows.sort();
    rows
}

/// Also checks that the trees have answers to compare.
fn assert_meaning_is_kept(seeds: u64, tree: impl Fn(&mut Random) -> GraphPattern) {
    let mut answered = 0;
    for seed in 0..seeds {
        let mut random = Random(fastrand::Rng::with_seed(seed));
        let data = random.dataset();
        let pattern = tree(&mut random);
        // The evaluator shows its own sort keys unless something projects them away.
        let variables = crate::algebra::in_scope_variables(&pattern);
        let projected = select(GraphPattern::Project { inner: Box::new(pattern.clone()), variables });
        let query = select(pattern);
        let writer =
            if seed % 2 == 0 { QueryWriter::new() } else { QueryWriter::new().pretty().with_prefix("n", "urn:n:") };
        let text = writer.query(&query);
        let parsed = parse_query(&text).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
        let expected = solutions(&projected, &data);
        assert_eq!(solutions(&parsed, &data), expected, "seed {seed}: {text}\n{}", query.to_sse());
        answered += u64::from(expected.iter().any(|row| !row.is_empty()));
    }
    assert!(answered > seeds / 4, "{answered}");
}

#[test]
fn patterns_keep_their_meaning() {
    assert_meaning_is_kept(3000, |random| {
        let depth = random.0.u8(1..6);
        random.pattern(depth)
    });
}

#[test]
fn paths_and_blank_nodes_keep_their_meaning() {
    assert_meaning_is_kept(500, |random| {
        let walk = random.walk();
        let variables = crate::algebra::in_scope_variables(&walk);
        let twice = GraphPattern::Union { left: Box::new(walk.clone()), right: Box::new(walk) };
        GraphPattern::Distinct { inner: Box::new(GraphPattern::Project { inner: Box::new(twice), variables }) }
    });
}

#[test]
fn expressions_keep_their_meaning() {
    let GraphPattern::Project { inner, variables } = pattern_of("SELECT * { VALUES ?a { 0 2 7 } VALUES ?b { 1 5 } }")
    else {
        panic!()
    };
    assert_meaning_is_kept(2000, |random| GraphPattern::Extend {
        inner: inner.clone(),
        variable: Variable::new_unchecked("value"),
        expression: random.expression(3, &variables),
    });
}

fn pattern_of(text: &str) -> GraphPattern {
    let Ok(Query::Select { pattern, .. }) = parse_query(text) else { panic!("{text}") };
    pattern
}

#[test]
fn plain_queries_come_back_as_they_were() {
    for text in [
        "SELECT DISTINCT ?s FROM <urn:g> FROM NAMED <urn:h> WHERE { ?s ?p _:b0 . OPTIONAL { ?s ?q ?r . FILTER(?r != 1) } } ORDER BY DESC(?s) ?p LIMIT 2 OFFSET 1",
        "SELECT ?s (SUM(?o) / 2 AS ?n) WHERE { ?s ?p ?o . } GROUP BY ?s HAVING (COUNT(*) > 1) ORDER BY ?n MAX(?o)",
        "SELECT (GROUP_CONCAT(DISTINCT ?o; SEPARATOR=\"\\\"\") AS ?all) WHERE { SERVICE SILENT ?x { ?s ?p ?o . } }",
        "CONSTRUCT { ?s <urn:p> _:b0 . } WHERE { { ?s ?p 1 . } UNION { ?s ?p 2 . } UNION { } } LIMIT 3",
        "ASK WHERE { GRAPH ?g { ?s ?p ?o . } FILTER(NOT EXISTS { ?o ?p ?s . }) }",
        "DESCRIBE * WHERE { SELECT ?s WHERE { ?s ?p ?o . } }",
    ] {
        assert_eq!(write_query(&parse_query(text).unwrap()), text);
    }
}

#[test]
fn people_get_prefixes_and_lines() {
    let query = parse_query("SELECT ?s { ?s a <urn:n:C> OPTIONAL { ?s <urn:n:a/b> 1.5 } }").unwrap();
    let text = QueryWriter::new().pretty().with_prefix("n", "urn:n:").with_prefix("unused", "urn:u:").query(&query);
    assert_eq!(
        text,
        "PREFIX n: <urn:n:>\nSELECT ?s WHERE {\n  ?s a n:C .\n  OPTIONAL {\n    ?s <urn:n:a/b> 1.5 .\n  }\n}"
    );
}

#[test]
fn text_stays_text() {
    const PIECES: &[&str] = &["\"", "'''", "\\", "u0022", "U00000022", "\n", "\r", "\0", "\u{1b}", "}", "#", "é😀"];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let text: String = (0..6).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        let expr = Expression::from(Literal::from(text));
        let written = write_expression(&expr);
        // A parser that first replaces code point escapes, wherever they are, must find no quote.
        assert!(!written.contains("\\u0022") && !written.contains("\\U00000022"), "{written}");
        let GraphPattern::Project { inner, .. } = pattern_of(&format!("SELECT * {{ FILTER({written}) }}")) else {
            panic!()
        };
        assert_eq!(*inner, GraphPattern::Filter { expr, inner: Box::default() });
    }
    assert_eq!(write_expression(&NamedNode::new_unchecked("urn:a> } \\u003E").into()), "<urn:a%3E%20%7D%20%5Cu003E>");
}
