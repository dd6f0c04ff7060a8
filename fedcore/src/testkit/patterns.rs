//! Checks subqueries of a single pattern, which every source must answer.

use oxrdf::{Literal, Term, Variable};

use super::data::{awkward_terms, iri, pattern};
use super::run::KitRun;
use crate::{Bindings, Language, Subquery};

pub(super) const SHAPES: [&str; 16] = [
    "?s ?p ?o",
    "?s rank ?o",
    "?s says ?o",
    "ann ?p ?o",
    "?s ?p cy",
    "ann knows ?o",
    "ann ?p bob",
    "?s knows cy",
    "ann knows bob",
    "bob knows ann",
    "?s unknown ?o",
    "?x knows ?x",
    "?s knows ?o ?g",
    "?s ?p ?o one",
    "?g ?p ?o ?g",
    "?s ?p ?o unknown",
];

pub(super) fn subquery(text: &str) -> Subquery {
    Subquery::from_quads(&[pattern(text)])
}

pub(super) async fn check(run: &mut KitRun<'_>) {
    for shape in SHAPES {
        run.pattern(subquery(shape)).await;
    }
    for term in awkward_terms() {
        let mut says = pattern("?s says ?o");
        says.object = term.into();
        run.pattern(Subquery::from_quads(&[says])).await;
    }
    for columns in [&["o", "s"][..], &["o"], &[]] {
        run.pattern(Subquery::new(subquery("?s knows ?o").pattern, variables(columns))).await;
    }
    for limit in [1, 150, 5000] {
        run.pattern(subquery("?s rank ?o").with_limit(limit)).await;
    }
    // The demand is only a hint, so the source must still return all rows.
    run.pattern(Subquery { demand: Some(1), ..subquery("?s rank ?o") }).await;
    bindings(run).await;
}

async fn bindings(run: &mut KitRun<'_>) {
    let node = |name: &str| Term::from(iri(name));
    // The bindings fill more than one block, unless that would take the source very long.
    let capabilities = run.source.capabilities();
    let many = if capabilities.language.contains(Language::TriplePatternValues) {
        capabilities.block_size.min(300)
    } else {
        1
    };
    let cases: [(_, &[_], Vec<_>); 6] = [
        ("?s rank ?o", &["s"], (0..2 * many + 1).map(|n| vec![node(&format!("item{n}"))]).collect()),
        ("?s rank ?o", &["o"], [1, 2].map(|rank| vec![Literal::from(rank).into()]).into()),
        ("?s says ?o", &["o"], awkward_terms().into_iter().map(|term| vec![term]).collect()),
        ("?s knows ?o", &["o", "s"], vec![vec![node("bob"), node("ann")], vec![node("cy"), node("bob")]]),
        (
            "?s knows ?o",
            &["s"],
            vec![vec![Literal::from("no subject").into()], vec![node("nobody")], vec![node("ann")]],
        ),
        ("?s knows ?o ?g", &["g"], vec![vec![node("two")], vec![node("unknown")]]),
    ];
    for (shape, names, rows) in cases {
        run.pattern(subquery(shape).with_bindings(Bindings::new(variables(names), rows))).await;
    }
}

pub(super) fn variables(names: &[&str]) -> Vec<Variable> {
    names.iter().copied().map(Variable::new_unchecked).collect()
}
