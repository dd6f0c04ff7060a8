//! The expected values follow section 17.4 of SPARQL 1.1, and come from no other evaluator.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::Evaluator;
use crate::sparql::QueryParser;

/// The value of an expression where `?v` is `"07"^^xsd:int`, `?p` is `1.50` and `?u` is unbound.
fn value(evaluator: &Evaluator, expression: &str) -> String {
    let parser = QueryParser::new().with_prefix("xsd", "http://www.w3.org/2001/XMLSchema#").unwrap();
    let query = parser.parse(&format!("SELECT ({expression} AS ?x) {{}}")).unwrap();
    let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query else { panic!() };
    let GraphPattern::Extend { expression, .. } = *inner else { panic!() };
    let row = vec![
        Some(Literal::new_typed_literal("07", xsd::INT).into()),
        Some(Literal::new_typed_literal("1.50", xsd::DECIMAL).into()),
        None,
    ];
    let values = evaluator.values(&expression, &["v", "p", "u"].map(Variable::new_unchecked), vec![row]).unwrap();
    values[0].as_ref().map_or("error".into(), |term| term.to_string().replace("http://www.w3.org/2001/XMLSchema#", ""))
}

#[test]
fn functions_see_the_term() {
    let yes = r#""true"^^<boolean>"#;
    let no = r#""false"^^<boolean>"#;
    for (expression, expected) in [
        ("STR(?v)", r#""07""#),
        ("STR(1.50)", r#""1.50""#),
        ("STR('1'^^xsd:boolean)", r#""1""#),
        ("STR('2020-01-01T00:00:00.000+00:00'^^xsd:dateTime)", r#""2020-01-01T00:00:00.000+00:00""#),
        ("STRLEN(STR(?p))", r#""4"^^<integer>"#),
        ("DATATYPE(?v)", "<int>"),
        ("DATATYPE(?v + 0)", "<integer>"),
        ("DATATYPE(<urn:a>)", "error"),
        ("sameTerm(?v, 7)", no),
        ("sameTerm(?v, '07'^^xsd:int)", yes),
        ("sameTerm(COALESCE(?u, ?p), ?p)", yes),
        ("sameTerm(?v + 0, 7)", yes),
        ("COALESCE(?u, ?v)", r#""07"^^<int>"#),
        ("IF(?v > 1, ?p, ?v)", r#""1.50"^^<decimal>"#),
        ("STRDT('010', xsd:long)", r#""010"^^<long>"#),
        ("STRDT(?v, xsd:long)", "error"),
        ("STR(?u)", "error"),
    ] {
        assert_eq!(value(&Evaluator::new(), expression), expected, "{expression}");
    }
}

#[test]
fn operators_see_the_value() {
    for (expression, expected) in [
        ("?v = 7", r#""true"^^<boolean>"#),
        ("COALESCE(?v) + IF(true, ?v, 0)", r#""14"^^<integer>"#),
        ("STRDT('010', xsd:long) IN (10)", r#""true"^^<boolean>"#),
        ("xsd:string(?v)", r#""7""#),
    ] {
        assert_eq!(value(&Evaluator::new(), expression), expected, "{expression}");
    }
}

#[test]
fn a_users_function_gets_and_gives_terms() {
    let first = NamedNode::new_unchecked("urn:first");
    let evaluator = Evaluator::new().with_function(first, |arguments| arguments.first().cloned());
    assert_eq!(value(&evaluator, "<urn:first>(?v)"), r#""07"^^<int>"#);
    assert_eq!(value(&evaluator, "<urn:first>(?v) + 1"), r#""8"^^<integer>"#);
}
