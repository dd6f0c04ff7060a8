use oxrdf::Literal;
use oxrdf::vocab::xsd;
use reqwest::header::HeaderMap;

use super::*;

#[test]
fn each_signature_names_one_engine() {
    for (signature, engine) in [
        ("0.333333333333333333 2", "Oxigraph"),
        ("0 2", "Virtuoso"),
        ("0.33333333333333333333 2.0", "Blazegraph"),
        ("0.333333333333333333333333 2.0e0", "Jena"),
        ("0.333333333333333333333333 2.0", "RDF4J"),
        ("0.3333333333333333 2.0", "Corese"),
        ("0.3333333333333333333333333333 2.0", "rdflib"),
    ] {
        let (all, evidence) = (built_in(), Evidence { signature: Some(signature), ..Evidence::default() });
        let names: Vec<_> = all.iter().filter(|dialect| dialect.recognizes(&evidence)).map(|d| d.name()).collect();
        assert_eq!(names, [engine]);
    }
}

#[test]
fn timeouts_are_told_from_other_failures() {
    let headers = HeaderMap::new();
    let diagnose =
        |status, text| built_in().iter().find_map(|d| d.diagnose(&ServerResponse::new(status, &headers, text)));
    for (status, text) in [
        (500, "SPARQL-QUERY: queryStr=\njava.util.concurrent.TimeoutException"),
        (429, r#"{"exception": "Operation timed out. Last operation: Join"}"#),
        (503, "Query timed out"),
        (200, "}\n##  Query cancelled due to timeout during execution   ##"),
        (503, "Query evaluation took too long"),
        (500, "Virtuoso S1T00 Error SR171: Transaction timed out"),
    ] {
        assert_eq!(diagnose(status, text), Some(Diagnosis::Timeout), "{text}");
    }
    for (status, text) in [(503, "busy"), (429, "slow down")] {
        assert_eq!(diagnose(status, text), None, "{text}");
    }
    assert_eq!(diagnose(500, "Virtuoso 40001 Error SR172: deadlock"), Some(Diagnosis::Contention));
}

#[test]
fn the_cause_is_found_in_an_error() {
    let trace =
        "SPARQL-QUERY: queryStr=\njava.ExecutionException: outer\n\tat a\nCaused by: b.Exception: inner\n\tat c";
    assert_eq!(Blazegraph.cause(trace), Some("b.Exception: inner"));
    assert_eq!(QLever.cause(r#"{"query": "", "exception": "no \"x\"", "time": 1}"#), Some(r#"no \"x\""#));
    assert_eq!(Virtuoso.cause("Virtuoso 42001 Error\n\nSPARQL query:\nSELECT"), Some("Virtuoso 42001 Error\n\n"));
}

#[test]
fn qlevers_numbers_are_read_as_valid_literals() {
    for (written, datatype, meant) in [
        ("9606", xsd::INT, Some(Literal::from(9606))),
        ("1e-05", xsd::DECIMAL, Some(Literal::new_typed_literal("0.00001", xsd::DECIMAL))),
        ("inf", xsd::DECIMAL, Some(Literal::new_typed_literal("INF", xsd::DOUBLE))),
        ("0.5", xsd::DECIMAL, None),
    ] {
        assert_eq!(QLever.read_literal(&Literal::new_typed_literal(written, datatype)), meant);
    }
}
