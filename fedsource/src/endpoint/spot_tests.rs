//! Queries that need no data, and show whether a server gets a feature right.

use crate::endpoint::dialect::Feature;

/// A group that binds `?v0`, and the texts of its values, sorted.
pub(super) struct SpotTest {
    pub(super) group: &'static str,
    pub(super) expected: &'static [&'static str],
    /// Whether to run it also on a server that only looks like an engine that passes. Rows that
    /// such an operator drops or adds cannot be noticed later, and many engines get it wrong.
    pub(super) is_essential: bool,
}

/// The test for a feature, if one can do without data.
pub(super) fn spot_test(feature: Feature) -> Option<SpotTest> {
    let test = |group, expected| Some(SpotTest { group, expected, is_essential: false });
    let essential = |group, expected| Some(SpotTest { group, expected, is_essential: true });
    match feature {
        Feature::Composition => test(
            r#"{ SELECT DISTINCT ?a { { VALUES ?a { 1 2 } } UNION { VALUES ?a { 2 } } } }
               OPTIONAL { VALUES (?a ?b) { (1 "x") } } BIND(COALESCE(?b, "y") AS ?v0)"#,
            &["x", "y"],
        ),
        Feature::NestedScopes => essential(
            r#"VALUES ?a { "a" } OPTIONAL { VALUES ?b { "b" } OPTIONAL { VALUES ?c { "c" } FILTER(BOUND(?a)) } }
               BIND(COALESCE(?c, ?b) AS ?v0)"#,
            &["b"],
        ),
        Feature::Undef => {
            essential(r#"VALUES ?a { 1 } { VALUES (?a ?v0) { (UNDEF "a") (1 "b") } FILTER(!BOUND(?a)) }"#, &["a"])
        }
        Feature::Minus => essential(
            r#"VALUES (?v0 ?n) { ("a" 1) ("b" 2) } MINUS { VALUES ?v0 { "b" } } MINUS { VALUES ?other { 1 } }
               MINUS { VALUES ?x { 1 } OPTIONAL { VALUES (?x ?n) { (2 1) } } }"#,
            &["a"],
        ),
        Feature::Exists => essential(
            r#"VALUES ?v0 { "a" "b" "c" } FILTER NOT EXISTS { VALUES ?x { "b" } FILTER(?x = ?v0) }
               FILTER EXISTS { VALUES ?y { "a" "b" } FILTER(?y = ?v0) }"#,
            &["a"],
        ),
        Feature::PathsFromAbsentTerms => essential("<urn:x:a> <urn:x:none>* ?v0", &["urn:x:a"]),
        Feature::Counts => essential(
            "{ SELECT ?a (COUNT(*) AS ?v0) { VALUES ?a { 1 1 2 } } GROUP BY ?a }
             UNION { SELECT (COUNT(*) AS ?v0) { ?a <urn:x:none> ?b } }
             UNION { SELECT ?a (COUNT(*) AS ?v0) { ?a <urn:x:none> ?b } GROUP BY ?a }",
            &["0", "1", "2"],
        ),
        Feature::Aggregates => essential(
            "{ SELECT (SUM(?a) AS ?v0) { VALUES ?a { 1 1 2 } } HAVING (COUNT(*) > 0) }
             UNION { SELECT (SUM(?b) AS ?v0) { ?a <urn:x:none> ?b } }",
            &["0", "4"],
        ),
        Feature::Order => essential(
            r#"{ SELECT ?v0 { VALUES ?v0 { <a:-a> <a:A> <a:-Z> "0" } } ORDER BY ?v0 LIMIT 1 }
               UNION { SELECT ?v0 { VALUES ?v0 { 9 10 2.5 } } ORDER BY DESC(?v0) LIMIT 1 }"#,
            &["10", "a:-Z"],
        ),
        Feature::Slices => essential(
            r#"VALUES ?v0 { "a" "b" } { SELECT ?v0 { VALUES ?v0 { "a" "b" "c" } } ORDER BY ?v0 LIMIT 1 OFFSET 1 }"#,
            &["b"],
        ),
        _ => None,
    }
}
