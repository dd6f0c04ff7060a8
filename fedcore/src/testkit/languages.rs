//! Checks subqueries of more than one pattern. A source whose language lacks them may refuse them,
//! but must not answer them wrongly.

use oxrdf::{Literal, Term};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::SourceRule;
use super::answers::{CheckedRow, collect_rows, compare};
use super::data::{ITEMS, NAMESPACE, iri};
use super::patterns::variables;
use super::run::{KitRun, describe};
use super::violation::{RuleFailure, require};
use crate::sparql::parse_query;
use crate::{Language, Subquery};

pub(super) async fn check(run: &mut KitRun<'_>) {
    let node = |name| Some(Term::from(iri(name)));
    let number = |number: i64| Some(Term::from(Literal::from(number)));
    let cases: [(Language, &str, Vec<CheckedRow>); 5] = [
        (
            Language::Bgp,
            "{ ?a :knows ?other . ?a :age ?b }",
            vec![vec![node("ann"), number(30)], vec![node("ann"), number(30)], vec![node("bob"), number(4)]],
        ),
        (
            Language::Sparql,
            "{ :ann :knows ?a OPTIONAL { ?a :age ?b } }",
            vec![vec![node("bob"), number(4)], vec![node("cy"), None]],
        ),
        (Language::Sparql, "{ ?a :age ?b FILTER((?b + 1) * 2 > 10) }", vec![vec![node("ann"), number(30)]]),
        (
            Language::Sparql,
            "{ SELECT (COUNT(*) AS ?a) (MAX(?o) AS ?b) { ?s :rank ?o } }",
            vec![vec![number(ITEMS), number(6)]],
        ),
        (
            Language::Sparql,
            "{ ?a :age ?b } ORDER BY ?b",
            vec![vec![node("bob"), number(4)], vec![node("ann"), number(30)]],
        ),
    ];
    let source = run.source;
    for (language, text, expected) in cases {
        let subquery = subquery(text);
        let check = async {
            let rows = match collect_rows(source, &subquery).await {
                Err(RuleFailure(SourceRule::Answers, _)) if !source.capabilities().language.contains(language) => {
                    return Ok(());
                }
                answer => answer?,
            };
            compare(&rows, &expected, None)?;
            let is_ordered = matches!(subquery.pattern, GraphPattern::OrderBy { .. });
            require(!is_ordered || rows == expected, SourceRule::Order, || "gave the rows in another order".into())
        };
        run.case(describe(&subquery), check).await;
    }
}

fn subquery(text: &str) -> Subquery {
    match parse_query(&format!("PREFIX : <{NAMESPACE}> SELECT ?a ?b {text}")) {
        Ok(Query::Select { pattern: GraphPattern::Project { inner, .. }, .. }) => {
            Subquery::new(*inner, variables(&["a", "b"]))
        }
        _ => unreachable!("the kit's own queries are SELECT queries"),
    }
}
