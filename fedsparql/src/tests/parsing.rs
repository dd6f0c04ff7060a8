use spargebra::SparqlParser;

use crate::{QueryError, QueryLimit, QueryLimits, QueryParser, parse_query, write_query};

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

fn nested(open: &str, core: &str, close: &str, levels: usize) -> String {
    format!("{}{core}{}", open.repeat(levels), close.repeat(levels))
}

fn error(text: &str) -> String {
    parse_query(text).unwrap_err().to_string()
}

fn exceeded(text: &str) -> QueryLimit {
    match parse_query(text) {
        Err(QueryError::Limit { limit, .. }) => limit,
        other => panic!("{:?}", other.map(drop)),
    }
}

#[test]
fn rewording_changes_no_query() {
    for text in [
        "SELECT ?s ?o { ?s !(<urn:a>|^<urn:b>) (1 2) ; (!(<urn:a>))* ?o FILTER(!(?o) && !BOUND(?s) || !<urn:f>(?o)) }",
        "ASK { FILTER(!EXISTS { ?s !<urn:p> ?o } && ! NOT EXISTS { FILTER regex(?a, '!(') } && !?x && ?a != ?b) }",
        r#"ASK { FILTER(REGEX(substr(?a, 1), Replace(?a, "\"(", '''a'(''', "i"))) } # !( regex("#,
        "PREFIX regex: <urn:r#> ASK { ?s regex:regex regex:a\\(b FILTER(?a<?b&&!(?c>1)&&?a<<urn:b>) }",
        "SELECT ?a (!(?a) AS ?b) { VALUES (?a ?c) { (1 2) } FILTER <urn:f>(!(?a)) } ORDER BY (!(?b)) VALUES ?d { 1 }",
    ] {
        let expected = SparqlParser::new().parse_query(text).unwrap();
        let written = |query| write_query(&query);
        assert_eq!(written(parse_query(text).unwrap()), written(expected), "{text}");
    }
}

#[test]
fn what_spargebra_misreads_is_read_rightly() {
    for (text, meaning) in [
        ("SELECT ?b {} GROUP BY (?a AS ?b)", "SELECT ?b WHERE { BIND(?a AS ?b) } GROUP BY ?b"),
        (
            "ASK { FILTER(CONCAT ('a') = COALESCE (BNODE ())) }",
            r#"ASK WHERE { FILTER(CONCAT("a") = COALESCE(BNODE())) }"#,
        ),
        ("ASK { FILTER(STR(-01)) }", r#"ASK WHERE { FILTER(STR("-01"^^<http://www.w3.org/2001/XMLSchema#integer>)) }"#),
        (
            "SELECT (COUNT(*) AS ?n) (?n * 2 AS ?m) {}",
            "SELECT ?n ?m WHERE { { SELECT (COUNT(*) AS ?_v0) WHERE { } } BIND(?_v0 AS ?n) BIND(?n * 2 AS ?m) }",
        ),
        (
            "ASK { ?a ?b ?c OPTIONAL { { ?d ?e ?f FILTER(?a) } } }",
            "ASK WHERE { ?a ?b ?c . OPTIONAL { { ?d ?e ?f . FILTER(?a) } } }",
        ),
    ] {
        assert_eq!(write_query(&parse_query(text).unwrap()), meaning);
    }
}

#[test]
fn errors_are_short_and_point_into_the_text_as_given() {
    assert_eq!(
        error("SELECT * {\n FILTER(!(regex(?é, 'a'))) ?b }"),
        "syntax error at line 2, column 31: unexpected `}`"
    );
    assert_eq!(error("SELECT * { ?s ?p ?o"), "syntax error at line 1, column 20: the query ends too early");
    assert_eq!(error("ASK { ?s ex:p ?o }"), "syntax error at line 1, column 10: the prefix `ex:` is not declared");
    assert_eq!(error("ASK { FILTER(REGEX(?a)) }"), "syntax error at line 1, column 14: REGEX takes 2 or 3 arguments");
    assert!(error("ASK { ?s <p> ?o }").contains("column 10: `<p>` is a relative IRI"));
    assert!(error("SELECT ?a {} GROUP BY ?b").contains("variable that is unbound"));
    assert_eq!(error("ASK { ?s ?p ?o ?x\n\n\n} LIMIT 1"), "syntax error at line 1, column 16: unexpected `?x`");
    assert_eq!(error("SELEC * { ?s ?p ?o }"), "syntax error at line 1, column 1: unexpected `SELEC`");
    assert!(error("ASK { ?s ?p ?o BIND(1 AS ?o) } LIMIT 1").contains("BIND is overriding"));
    assert!(error(" # nothing").contains("empty"));
    assert_eq!(parse_query("PREFIX a: <urn:a> # x\n insert data {}"), Err(QueryError::Update));
}

#[test]
fn the_builder_supplies_base_prefixes_and_limits() {
    let parser = QueryParser::new().with_base_iri("http://b/").unwrap().with_prefix("", "urn:p:").unwrap();
    let query = parser.parse("\u{feff}ASK { <s> :p 1 }").unwrap();
    assert_eq!(write_query(&query), "BASE <http://b/> ASK WHERE { <http://b/s> <urn:p:p> 1 . }");
    assert!(matches!(QueryParser::new().with_base_iri("b"), Err(QueryError::InvalidIri { .. })));
    assert!(parser.with_limits(QueryLimits::default().with_size(5)).parse("ASK { }").is_err());
    assert!(QueryLimits::default().with_depth(1).check(&query).is_err());
}

#[test]
fn large_queries_within_the_limits_fit_a_small_stack() {
    on_small_stack(|| {
        let QueryLimits { nesting, depth, .. } = QueryLimits::default();
        let filter = |expression: String| format!("FILTER({expression})");
        for body in [
            "{ ?s <urn:p> ?o } UNION ".repeat(5000) + "{}",
            "?s <urn:p>* ?o . ".repeat(5000),
            format!("?s {}<urn:p> ?o", "<urn:p>|".repeat(5000)),
            filter("?a = 1 || ".repeat(5000) + "?b"),
            "FILTER(?a) ".repeat(5000),
            format!("VALUES (?a ?b) {{ {} }} FILTER(?a IN ({}1))", "(1 2) ".repeat(30_000), "1, ".repeat(30_000)),
            "OPTIONAL { ?s <urn:p> ?o } ".repeat(depth - 3),
            filter("1 + ".repeat(depth - 4) + "1"),
            nested("OPTIONAL {", "", "}", nesting - 1),
            nested("{ SELECT * {", "", "}}", nesting / 2 - 1),
            nested("FILTER EXISTS {", "", "}", nesting - 2),
            nested("FILTER(!EXISTS {", "_:b ?p ?o", "})", 80),
            format!("?s ?p {}", nested("[ ?p ", "1", "]", nesting - 1)),
            filter(nested("!(", "?a", ")", nesting - 2)),
            filter(nested("REPLACE(SUBSTR(", "?a", ", 1), 'a', 'b')", nesting / 2 - 1)),
            filter(nested("<urn:f>(", "?a", ")", nesting - 2)),
        ] {
            let query = parse_query(&format!("SELECT * {{ {body} }}")).unwrap_or_else(|e| panic!("{e}: {body:.60}"));
            let copy = query.clone();
            assert!(std::collections::HashSet::from([copy]).contains(&query));
            assert!(write_query(&query).len() > 10);
        }
    });
}

#[test]
fn queries_past_the_limits_are_refused_on_a_small_stack() {
    on_small_stack(|| {
        assert_eq!(exceeded(&format!("ASK {}", nested("{", "", "}", 50_000))), QueryLimit::Nesting);
        assert_eq!(exceeded(&format!("ASK {{ FILTER(?a<{}>1) }}", nested("(", "1", ")", 50_000))), QueryLimit::Nesting);
        assert_eq!(exceeded(&format!("ASK {{ FILTER({}1) }}", "1+".repeat(200_000))), QueryLimit::Chain);
        assert_eq!(exceeded(&format!("ASK {{ FILTER({}1) }}", "1+".repeat(19_000))), QueryLimit::Depth);
        assert_eq!(exceeded(&format!("ASK {{ {} }}", "MINUS {} ".repeat(19_000))), QueryLimit::Depth);
    });
}

#[test]
fn a_mistake_deep_inside_is_found_without_backtracking() {
    for open in ["!(", "<urn:f>(", "STR(", "COUNT(", "REGEX('a', ", "?a IN (", "GROUP_CONCAT("] {
        let text = format!("SELECT ({} AS ?x) {{}}", nested(open, "?a ?b", ")", 100));
        assert!(matches!(parse_query(&text), Err(QueryError::Syntax { .. })), "{open}");
    }
    for (open, close) in [("FILTER <urn:f>(EXISTS {", "})"), ("FILTER regex(EXISTS {", "}, 1)"), ("{ SELECT * {", "}}")]
    {
        let text = format!("ASK {{ {} }}", nested(open, "?a", close, 100));
        assert!(matches!(parse_query(&text), Err(QueryError::Syntax { .. })), "{open}");
    }
}

#[test]
fn a_star_gives_the_columns_in_the_order_of_the_text() {
    for (text, columns) in [
        ("SELECT * { ?s ?p ?o }", "SELECT ?s ?p ?o "),
        ("select distinct * { ?z <urn:p?a> '?a' ; $m ?a } LIMIT 3", "SELECT DISTINCT ?z ?m ?a "),
        ("SELECT ?o ?s { { SELECT * { ?s ?p ?o } } }", "SELECT ?o ?s "),
    ] {
        let written = write_query(&parse_query(text).unwrap());
        assert!(written.starts_with(columns), "{written}");
    }
}
