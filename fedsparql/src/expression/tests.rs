//! The expected values follow section 17.4 of SPARQL 1.1 and XPath's functions, and come from no other evaluator.

use std::time::Instant;

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::{Allowance, CompiledExpression, EvaluationError, Evaluator, Outcome, check_regular_expressions};
use crate::QueryParser;

const YES: &str = r#""true"^^<boolean>"#;
const NO: &str = r#""false"^^<boolean>"#;

fn select(expression: &str) -> GraphPattern {
    let parser = QueryParser::new().with_prefix("xsd", "http://www.w3.org/2001/XMLSchema#").unwrap();
    let query = parser.parse(&format!("SELECT ({expression} AS ?x) {{}}")).unwrap();
    let Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } = query else { panic!() };
    *inner
}

fn compile(evaluator: &Evaluator, expression: &str) -> CompiledExpression {
    let GraphPattern::Extend { expression, .. } = select(expression) else { panic!() };
    evaluator.compile(&expression, &["v", "p", "u"].map(Variable::new_unchecked)).unwrap()
}

/// Evaluates where `?v` is `"07"^^xsd:int`, `?p` is `1.50` and `?u` is unbound.
fn evaluate(compiled: &mut CompiledExpression, allowance: Allowance) -> Result<Option<Term>, EvaluationError> {
    let [v, p] =
        [("07", xsd::INT), ("1.50", xsd::DECIMAL)].map(|(text, to)| Literal::new_typed_literal(text, to).into());
    compiled.value(&[Some(&v), Some(&p), None], allowance)
}

fn value(evaluator: &Evaluator, expression: &str) -> String {
    let value = evaluate(&mut compile(evaluator, expression), Allowance::UNLIMITED).unwrap();
    value.map_or("error".into(), |term| term.to_string().replace("http://www.w3.org/2001/XMLSchema#", ""))
}

fn assert_values(cases: &[(&str, &str)]) {
    let values: Vec<_> =
        cases.iter().map(|(expression, _)| (*expression, value(&Evaluator::new(), expression))).collect();
    let wrong: Vec<_> = values.iter().zip(cases).filter(|(found, expected)| found.1 != expected.1).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn functions_see_the_term() {
    assert_values(&[
        ("STR(?v)", r#""07""#),
        ("STR(1.50)", r#""1.50""#),
        ("STR('1'^^xsd:boolean)", r#""1""#),
        ("STR('2020-01-01T00:00:00.000+00:00'^^xsd:dateTime)", r#""2020-01-01T00:00:00.000+00:00""#),
        ("STRLEN(STR(?p))", r#""4"^^<integer>"#),
        ("DATATYPE(?v)", "<int>"),
        ("DATATYPE(?v + 0)", "<integer>"),
        ("DATATYPE(<urn:a>)", "error"),
        ("sameTerm(?v, 7)", NO),
        ("sameTerm(?v, '07'^^xsd:int)", YES),
        ("sameTerm(COALESCE(?u, ?p), ?p)", YES),
        ("sameTerm(?v + 0, 7)", YES),
        ("COALESCE(?u, ?v)", r#""07"^^<int>"#),
        ("IF(?v > 1, ?p, ?v)", r#""1.50"^^<decimal>"#),
        ("STRDT('010', xsd:long)", r#""010"^^<long>"#),
        ("STRDT(?v, xsd:long)", "error"),
        ("STR(?u)", "error"),
    ]);
}

#[test]
fn operators_see_the_value() {
    assert_values(&[
        ("?v = 7", r#""true"^^<boolean>"#),
        ("COALESCE(?v) + IF(true, ?v, 0)", r#""14"^^<integer>"#),
        ("STRDT('010', xsd:long) IN (10)", r#""true"^^<boolean>"#),
        ("xsd:string(?v)", r#""7""#),
    ]);
}

#[test]
fn a_users_function_gets_and_gives_terms() {
    let first = NamedNode::new_unchecked("urn:first");
    let evaluator = Evaluator::new().with_function(first, |arguments| arguments.first().cloned());
    assert_eq!(value(&evaluator, "<urn:first>(?v)"), r#""07"^^<int>"#);
    assert_eq!(value(&evaluator, "<urn:first>(?v) + 1"), r#""8"^^<integer>"#);
}

#[test]
fn integers_and_decimals_are_exact_at_any_size() {
    assert_values(&[
        ("0 / 1.5", r#""0"^^<decimal>"#),
        ("1 / 0", "error"),
        ("1e0 / 0", r#""INF"^^<double>"#),
        ("0.1 + 0.2 = 0.3", YES),
        ("SUBSTR(STR((10 / 3) * 2.54), 1, 19)", r#""8.46666666666666666""#),
        ("9223372036854775807 + 1", r#""9223372036854775808"^^<integer>"#),
        ("-9223372036854775808 * -1", r#""9223372036854775808"^^<integer>"#),
        ("100000000000000000000000000000000000000001 > 100000000000000000000000000000000000000000", YES),
        ("0.00000000000000000000000000001 > 0", YES),
        ("1 + 0.00000000000000000000000000001", r#""1.00000000000000000000000000001"^^<decimal>"#),
        ("0.000000000001 * 0.000000000001", r#""0.000000000000000000000001"^^<decimal>"#),
        ("ROUND(-2.5)", r#""-2"^^<decimal>"#),
        ("ROUND(2.5)", r#""3"^^<decimal>"#),
        ("FLOOR(-0.1)", r#""-1"^^<decimal>"#),
        ("CEIL(-0.1)", r#""0"^^<decimal>"#),
    ]);
}

#[test]
fn patterns_and_replacements_are_xpaths() {
    assert_values(&[
        (r#"REPLACE("item7", "(\\d+)", "$1_en")"#, r#""item7_en""#),
        (r#"REPLACE("ab", "(a)", "$10")"#, r#""a0b""#),
        (r#"REPLACE("ab", "a", "\\$")"#, r#""$b""#),
        (r#"REPLACE("ab", "a", "$")"#, "error"),
        (r#"REPLACE("ab", "(^.*)", "<$1>")"#, r#""<ab>""#),
        (r#"REPLACE("a.b"@en, ".", "$", "q")"#, r#""a$b"@en"#),
        (r#"REGEX("anna", "^\\w{3,30}$")"#, YES),
        (r#"REGEX("_", "\\w")"#, NO),
        (r#"REGEX("e", "[a-z-[aeiou]]")"#, NO),
        (r#"REGEX("abab", "^(ab)\\1$")"#, YES),
        (r#"REGEX("a\n", "a$")"#, NO),
        (r#"REGEX("a\nb", "a$", "m")"#, YES),
        (r#"REGEX("é", "\\p{IsLatin-1Supplement}")"#, YES),
        (r#"REGEX("ab", "a b", "x")"#, YES),
        (r#"REGEX("a", CONCAT("(", ""))"#, "error"),
    ]);
}

#[test]
fn a_constant_pattern_that_cannot_be_read_is_quoted() {
    let error = check_regular_expressions(&select("REGEX(?v, 'a(b')")).unwrap_err();
    assert!(error.to_string().contains("a(b"), "{error}");
}

#[test]
fn casts_check_the_range_of_a_derived_type() {
    assert_values(&[
        ("xsd:int('12')", r#""12"^^<int>"#),
        ("xsd:long(3.9)", r#""3"^^<long>"#),
        ("xsd:byte(128)", "error"),
        ("xsd:nonNegativeInteger(-1)", "error"),
        ("xsd:unsignedLong('18446744073709551615')", r#""18446744073709551615"^^<unsignedLong>"#),
        ("xsd:gYear('2005-03-04'^^xsd:date)", r#""2005"^^<gYear>"#),
    ]);
}

#[test]
fn years_months_dates_and_date_times_compare_by_their_start() {
    assert_values(&[
        ("'2005'^^xsd:gYear < '2005-03-04'^^xsd:date", YES),
        ("'2005-04'^^xsd:gYearMonth > '2005-03-04T10:00:00Z'^^xsd:dateTime", YES),
        ("YEAR('1905'^^xsd:gYear)", r#""1905"^^<integer>"#),
        ("MONTH('1905-06'^^xsd:gYearMonth)", r#""6"^^<integer>"#),
        ("'10:00:00'^^xsd:time < '2005-03-04'^^xsd:date", "error"),
    ]);
}

#[test]
fn an_expression_that_has_only_errors_keeps_the_cause() {
    let outcome = |expression| {
        let mut compiled = compile(&Evaluator::new(), expression);
        evaluate(&mut compiled, Allowance::UNLIMITED).unwrap();
        compiled.outcome().clone()
    };
    let Outcome::OnlyErrors(cause) = outcome("'P1D'^^xsd:duration / ?v") else { panic!() };
    assert!(cause.to_string().contains("duration"), "{cause}");
    assert_eq!(outcome("?u + 1"), Outcome::Untried);
    assert_eq!(outcome("?v + 1"), Outcome::SomeValue);
}

#[test]
fn an_expression_ends_at_its_allowance() {
    let growing = (0..6).fold("'aaaaaaaaaa'".to_owned(), |inner, _| format!("REPLACE({inner}, 'a', 'aaaaaaaaaa')"));
    let mut compiled = compile(&Evaluator::new(), &format!("COALESCE({growing}, 1)"));
    assert_eq!(evaluate(&mut compiled, Allowance::new(1 << 20, None)), Err(EvaluationError::OutOfMemory));
    let late = Allowance::new(usize::MAX, Some(Instant::now()));
    assert_eq!(evaluate(&mut compiled, late), Err(EvaluationError::OutOfTime));
}
