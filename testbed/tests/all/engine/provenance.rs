//! The members that each row rests on.

use fedexec::{Engine, Error, Provenance, QuerySolution, SameAs};
use futures::TryStreamExt;
use oxrdf::{Term, Variable};
use testbed::differential::{Queries, Rng, TextEndpoint, World, seeds};

use super::identity::{Links, members_of};
use super::{endpoint, endpoints, query, rows, run};

/// Fewer members can give rows that all of them do not, if a query has one of these.
const NEGATIONS: [&str; 5] = ["MINUS", "NOT EXISTS", "OPTIONAL", "(EXISTS", "LIMIT"];

/// A row as text in which all blank nodes look alike.
fn text_of(row: &QuerySolution) -> String {
    let cell = |term: &Option<Term>| match term {
        Some(Term::BlankNode(_)) => "_".to_owned(),
        other => format!("{other:?}"),
    };
    row.values().iter().map(cell).collect()
}

async fn sorted_rows(engine: &Engine, query: &str) -> Vec<String> {
    let rows = engine.select(query).await.unwrap().map_ok(|row| text_of(&row));
    let mut rows: Vec<String> = rows.try_collect().await.unwrap();
    rows.sort();
    rows
}

/// Checks the SELECT queries of one seed, and returns the number of rows that name only some members.
async fn check_seed(seed: u64, same_as: Option<SameAs>) -> usize {
    let mut rng = Rng::with_seed(seed);
    let mut world = World::random(&mut rng, 2 + seed as usize % 3);
    let mut builder = Engine::builder();
    if let Some(same_as) = same_as {
        Links::add_to(&mut world, &mut rng);
        builder = builder.same_as(same_as);
    }
    let engine = builder.members(members_of(&world, &mut rng)).build().unwrap();
    let (mut queries, mut narrow_rows) = (Queries::new(seed), 0);
    for query in (0..8).map(|_| queries.next_query()).filter(|query| query.contains("\nSELECT")) {
        let traced = async { engine.select_with_provenance(query.as_str()).await?.try_collect().await };
        let traced: Vec<(QuerySolution, Provenance)> =
            traced.await.unwrap_or_else(|e| panic!("seed {seed}: {query}\n{e}"));
        let mut texts: Vec<String> = traced.iter().map(|(row, _)| text_of(row)).collect();
        texts.sort();
        assert_eq!(texts, sorted_rows(&engine, &query).await, "seed {seed}: {query}");

        // An aggregate in a subquery counts rows of other groups' members too, once these are gone.
        if NEGATIONS.iter().any(|word| query.contains(word)) || query.contains("{ SELECT") && query.contains(" AS ?v") {
            continue;
        }
        let provenances: std::collections::HashSet<&Provenance> = traced.iter().map(|(_, members)| members).collect();
        for provenance in provenances.into_iter().filter(|named| named.members().len() < world.members.len()) {
            let again = sorted_rows(&only(provenance, &world), &query).await;
            for (row, _) in traced.iter().filter(|(_, members)| members == provenance) {
                assert!(again.contains(&text_of(row)), "seed {seed}: {query}\n{provenance} do not give {row:?}");
                narrow_rows += 1;
            }
        }
    }
    narrow_rows
}

/// An engine over the named members alone. Worlds without links give the same answers with identity.
fn only(provenance: &Provenance, world: &World) -> Engine {
    let quads = |name: &String| world.members[name[1..].parse::<usize>().unwrap()].clone();
    let merged = TextEndpoint::new(provenance.members().iter().flat_map(quads));
    Engine::builder().member("named", merged).same_as(SameAs::new()).build().unwrap()
}

#[tokio::test]
async fn the_named_members_alone_give_the_row_again() {
    let mut narrow_rows = 0;
    for seed in seeds(200) {
        narrow_rows += check_seed(seed, None).await;
    }
    assert!(narrow_rows > 0);
}

#[tokio::test]
async fn with_identity_the_members_with_the_links_are_named_too() {
    let mut narrow_rows = 0;
    for seed in seeds(80) {
        narrow_rows += check_seed(seed, Some(SameAs::new())).await;
    }
    assert!(narrow_rows > 0);
}

#[tokio::test]
async fn a_row_names_the_members_behind_it_and_no_others() {
    let members = [":a :p :b . :x :p :y .", ":b :p :c ; :q 1 .", ":b :q 1 . :y :q 2 ."];
    let engine = endpoints(&members).provenance(Variable::new_unchecked("from")).build().unwrap();
    let cases: [(&str, &[&str]); 7] = [
        ("SELECT ?n { ?s :p/:q ?n } ORDER BY ?n", &["1 m0, m1, m2", "2 m0, m2"]),
        ("SELECT ?o { :a :p+ ?o } ORDER BY ?o", &[":b m0", ":c m0, m1"]),
        ("SELECT ?s { ?s :p ?o OPTIONAL { ?o :q 2 } } ORDER BY ?s", &[":a m0", ":b m1", ":x m0, m2"]),
        ("SELECT (COUNT(*) AS ?n) { ?s :p ?o }", &["3 m0, m1"]),
        ("SELECT DISTINCT ?p { :b ?p ?o } ORDER BY ?p", &[":p m1", ":q m1, m2"]),
        ("SELECT ?s { ?s :p ?o FILTER NOT EXISTS { ?o :q ?n } }", &[":b m1"]),
        ("SELECT ?n { VALUES ?n { 1 } }", &["1 "]),
    ];
    for (query, expected) in cases {
        assert_eq!(rows(&engine, query).await, expected, "{query}");
    }
    assert!(matches!(run(&engine, query("SELECT ?from { ?from :p ?o }")).await, Err(Error::Unusable(_))));
}

#[tokio::test]
async fn a_comma_in_a_name_does_not_split_it() {
    let engine = Engine::builder().member(r"a, b\", endpoint(":a :p 1 .")).member("c", endpoint(":a :p 1 ."));
    let mut rows = engine.build().unwrap().select_with_provenance("SELECT * { ?s ?p ?o }").await.unwrap();
    assert_eq!(rows.try_next().await.unwrap().unwrap().1.members(), [r"a, b\", "c"]);
}
