//! Each rule for large members against the oracle, with overlapping members, blank nodes and ties.

use fedexec::testkit::{Differential, Rng, World};
use fedplan::Strategy;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use testbed::differential::seeds;

fn name(local: impl std::fmt::Display) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{local}"))
}

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

/// Things with a `:kind`, a `:size` in several datatypes, a `:name`, and the `:text` of another's IRI.
fn catalogue(rng: &mut Rng) -> World {
    let mut members = vec![Vec::new(); rng.usize(2..4)];
    let (replication, blanks, sizes) =
        (rng.choice([0, 3, 40]).unwrap(), rng.choice([0, 0, 8]).unwrap(), rng.choice([5, 60, 900]).unwrap());
    for thing in 0..rng.usize(70..170) {
        let home = rng.usize(..members.len());
        let node = |rng: &mut Rng, local: String| -> NamedOrBlankNode {
            if rng.u8(..100) < blanks {
                BlankNode::new_unchecked(format!("m{home}{local}")).into()
            } else {
                name(local).into()
            }
        };
        let (kind, size) = (rng.usize(..5), rng.i64(0..sizes));
        let size: Term = match rng.u8(..12) {
            0 => Literal::new_typed_literal(format!("{size}.5"), xsd::DECIMAL).into(),
            _ => Literal::from(size).into(),
        };
        let label = format!("name {}", rng.usize(..40));
        let facts: [(&str, Term); 5] = [
            ("kind", node(rng, format!("k{kind}")).into()),
            ("size", size),
            (
                "name",
                if rng.u8(..4) == 0 {
                    Literal::new_language_tagged_literal_unchecked(label, "en").into()
                } else {
                    Literal::from(label).into()
                },
            ),
            ("text", Literal::from(name(format_args!("t{}", rng.usize(..70))).as_str()).into()),
            ("near", name(format_args!("t{}", rng.usize(..70))).into()),
        ];
        let subject = node(rng, format!("t{thing}"));
        let mut quads: Vec<Quad> = facts
            .into_iter()
            .map(|(predicate, object)| Quad::new(subject.clone(), name(predicate), object, GraphName::DefaultGraph))
            .collect();
        quads.push(Quad::new(
            node(rng, format!("k{kind}")),
            name("title"),
            Literal::from(format!("title {}", kind % 3)),
            GraphName::DefaultGraph,
        ));
        if thing < 6 {
            let wanted = Literal::new_typed_literal(
                rng.usize(..5).to_string(),
                [xsd::INTEGER, xsd::DOUBLE, xsd::DECIMAL][thing % 3],
            );
            quads.push(Quad::new(subject, name("wants"), wanted, GraphName::DefaultGraph));
        }
        for quad in quads {
            let is_ground = !quad.subject.is_blank_node() && !quad.object.is_blank_node();
            let holders = members.len();
            if is_ground && rng.u8(..100) < replication {
                members[rng.usize(..holders)].push(quad.clone());
            }
            members[if is_ground && rng.u8(..5) == 0 { rng.usize(..holders) } else { home }].push(quad);
        }
    }
    World { members }
}

/// Also aggregates the queries' rows, since the rules for groups then work on what the rule has made.
async fn assert_right(rule: &'static str, query: fn(&mut Rng) -> String) {
    let test = || Differential::new(Strategy::adaptive()).with_worlds(catalogue);
    let coverage = test().with_queries(query).with_seeds(seeds(25)).run().await.unwrap();
    assert!(coverage.rewrites_by(rule) * 10 > coverage.queries, "{rule} fired too rarely: {coverage:?}");
    let coverage = test().with_queries(move |rng| aggregated(query, rng)).with_seeds(seeds(10)).run().await.unwrap();
    assert!(coverage.queries > 0);
}

/// Groups the rows of a query, as a subquery or, if it has no modifiers, directly.
fn aggregated(query: fn(&mut Rng) -> String, rng: &mut Rng) -> String {
    let inner = query(rng);
    let body = inner.strip_prefix("SELECT * ").map_or_else(|| format!("{{ {{ {inner} }} }}"), str::to_owned);
    let variables: Vec<&str> = ["?a", "?k", "?t", "?x", "?y"].into_iter().filter(|own| inner.contains(own)).collect();
    let (key, value) = (pick(rng, &variables), pick(rng, &variables));
    match rng.u8(..3) {
        0 => format!("SELECT (COUNT(*) AS ?all) {body}"),
        1 => format!("SELECT (COUNT({value}) AS ?some) (COUNT(DISTINCT {value}) AS ?different) {body}"),
        _ => format!("SELECT {key} (COUNT(*) AS ?all) {body} GROUP BY {key}"),
    }
}

#[tokio::test]
async fn equalities_as_joins() {
    assert_right("JoinOnEquality", |rng| {
        let body = pick(
            rng,
            &[
                "?a :wants ?x . ?b :size ?y FILTER(?x = ?y)",
                "?a :wants ?x . ?b :size ?y FILTER(sameTerm(?y, ?x))",
                "?a :wants ?x . ?b :size ?y FILTER(?y + 1 = ?x * 2)",
                "?a :wants ?w ; :name ?x . ?b :name ?y FILTER(?y = ?x)",
                "?a :wants ?w ; :name ?x . ?b :name ?y FILTER(STR(?y) = STR(?x))",
                "?a :wants ?w ; :kind ?x . ?b :kind ?y FILTER(?x = ?y)",
                "?a :wants ?w ; :text ?x . ?b :size ?y FILTER(STR(?b) = ?x)",
                "?a :wants ?w ; :text ?x . ?b :near ?y FILTER(STR(?y) = ?x)",
                "?a :wants ?w ; :text ?x . ?b :size ?y FILTER(?b = IRI(?x))",
                "?a :wants ?x . ?b :name ?y BIND(CONCAT('name ', STR(?x)) AS ?n) FILTER(?y = ?n)",
                "?a :wants ?x FILTER NOT EXISTS { ?b :size ?y FILTER(?y = ?x) }",
                "?k :title ?t OPTIONAL { ?a :wants ?x ; :kind ?k . ?b :size ?y FILTER(?x = ?y) }",
                "?a :wants ?w ; :near ?x . ?b :near ?y FILTER(?x = ?y || ?x = ?b)",
                "?a :wants ?x . ?b :size ?y ; :kind ?k FILTER(?y = ?x || ?k = ?a || ?a = ?b)",
                "?a :wants ?w ; :near ?x . ?b :kind ?k OPTIONAL { ?b :wants ?v ; :near ?y } FILTER(?x = ?y || ?x = ?b)",
                "?a :kind :k1 ; :size ?s OPTIONAL { ?a :wants ?x } OPTIONAL { ?b :size ?y FILTER(?x + ?s = ?y) }",
                "?a :wants ?w BIND(IF(?w > 1, ?w, 1 / 0) AS ?x) OPTIONAL { ?b :size ?y FILTER(?x = ?y) } OPTIONAL { ?c :wants ?t FILTER(?t = ?y) }",
                "?a :wants ?x OPTIONAL { ?b :size ?y FILTER(?x = ?y) }",
                "?a :wants ?w ; :kind ?x OPTIONAL { ?y :title ?t FILTER(?x = ?y && ?t != 'title 1') }",
                "?a :wants ?w ; :text ?x OPTIONAL { ?b :size ?y FILTER(STR(?b) = ?x) }",
                "?a :kind ?k OPTIONAL { ?a :wants ?x } OPTIONAL { ?b :wants ?y FILTER(?x = ?y) }",
            ],
        );
        format!("SELECT * {{ {body} }}")
    })
    .await;
}

#[tokio::test]
async fn listed_terms_as_values() {
    assert_right("FiltersToValues", |rng| {
        let condition = pick(
            rng,
            &[
                "?x IN (:k1, :k2, :k1)",
                "?x = :k0 || sameTerm(:k3, ?x)",
                "?n IN ('name 1', 'name 2'@en)",
                "?x IN ()",
                "sameTerm(?n, 'name 3')",
            ],
        );
        format!(
            "SELECT * {{ ?a :kind ?x ; :name ?n {} FILTER({condition}) }}",
            pick(rng, &["", "OPTIONAL { ?x :title ?t }"])
        )
    })
    .await;
}

#[tokio::test]
async fn sorts_that_stop_early() {
    assert_right("SortIncrementally", |rng| {
        let (key, first) =
            [("?x", "?a :size ?x"), ("STR(?x)", "?a :text ?x"), ("?x", "?a :near ?x"), ("?x", "?a :text ?x")]
                [rng.usize(..4)];
        let rest = pick(
            rng,
            &[
                "; :text ?y",
                "; :near ?b . ?b :size ?y",
                "OPTIONAL { ?a :near ?y }",
                "; :kind :k1 ; :near ?y",
                "; :size ?y MINUS { ?a :kind :k2 }",
            ],
        );
        let modifiers = format!(
            "ORDER BY {}({key}) ?y LIMIT {} OFFSET {}",
            pick(rng, &["ASC", "DESC"]),
            rng.usize(1..30),
            rng.usize(..3)
        );
        format!("SELECT {} ?x ?y {{ {first} {rest} }} {modifiers}", pick(rng, &["", "DISTINCT"]))
    })
    .await;
}

#[tokio::test]
async fn aggregates_at_members() {
    assert_right("AggregateAtMembers", |rng| {
        let (keys, body, value) = [
            ("?k", "?a :kind ?k", "?a"),
            ("", "?a :size ?x", "?x"),
            ("?x", "?a :size ?x", "?x"),
            ("?t", "?a :kind ?k . ?k :title ?t", "?t"),
            ("?k ?t", "?a :kind ?k OPTIONAL { ?k :title ?t }", "?k"),
            ("?w", "?b :wants ?w ; :kind ?k . ?a :kind ?k", "?w"),
            ("?p", "?a ?p ?x FILTER(?p != :name)", "?x"),
            ("", "?a :size ?x FILTER(?x > 9000)", "?x"),
            ("", "?a ?p ?x", "?p"),
            ("?p", "?a ?p ?x", "?a"),
            ("?l", "?a :name ?x BIND(LANG(?x) AS ?l)", "?a"),
            ("?l ?p", "?a ?p ?x BIND(LANG(?x) AS ?l)", "?x"),
            ("?l", "?a :size ?x BIND(DATATYPE(?x) AS ?l)", "?x"),
            ("?l", "?a ?p ?x BIND(isLiteral(?x) AS ?l)", "?p"),
        ][rng.usize(..14)];
        let function = if body.contains(":size") {
            pick(rng, &["COUNT(", "SUM(", "AVG(", "MIN(", "MAX("])
        } else {
            pick(rng, &["COUNT(", "COUNT(DISTINCT "])
        };
        let count = pick(rng, &["", "(COUNT(*) AS ?n)"]);
        format!(
            "SELECT {keys} {count} ({function}{value}) AS ?v) {{ {body} }} {}",
            if keys.is_empty() { String::new() } else { format!("GROUP BY {keys}") }
        )
    })
    .await;
}

#[tokio::test]
async fn distinct_below_joins() {
    assert_right("PushDownDistinct", |rng| {
        let body = pick(
            rng,
            &[
                "?a :kind ?k . ?k :title ?t",
                "?a :kind ?k OPTIONAL { ?k :title ?t }",
                "{ ?a :kind ?k } UNION { ?a :size ?t }",
            ],
        );
        format!("SELECT {} {{ {body} }}", pick(rng, &["DISTINCT ?k ?t", "DISTINCT ?t", "(COUNT(DISTINCT ?k) AS ?n)"]))
    })
    .await;
}

#[tokio::test]
async fn keys_through_subqueries_and_unlike_branches() {
    let query = |rng: &mut Rng| {
        let rest = pick(
            rng,
            &[
                "{ SELECT DISTINCT ?x ?k { ?x :kind ?k } }",
                "{ ?x :size ?y } UNION { ?a :name ?t }",
                ":t7 :near ?c . { ?b :near ?x } UNION { ?b :near ?c }",
                "{ ?b :near ?x } UNION { ?b :near ?a } ?b :kind ?k",
                "{ { ?b :near ?x } UNION { ?b :near ?a } } OPTIONAL { ?b :size ?y }",
                "OPTIONAL { { ?x :size ?y } UNION { ?b :near ?a } }",
            ],
        );
        format!("SELECT * {{ ?a :wants ?w ; :near ?x . {rest} }}")
    };
    let test = Differential::new(Strategy::adaptive()).with_worlds(catalogue).with_queries(query);
    assert!(test.with_seeds(seeds(10)).run().await.unwrap().queries > 0);
}

/// Trees, shared nodes, twins and lists of blank nodes, below a few named things.
fn blank_structures(rng: &mut Rng) -> World {
    let member = |member: usize| {
        let blank = |number: usize| BlankNode::new_unchecked(format!("m{member}b{number}"));
        let mut triples: Vec<(NamedOrBlankNode, NamedNode, Term)> = Vec::new();
        for node in 0..rng.usize(5..30) {
            for _ in 0..rng.choice([1, 1, 1, 2]).unwrap() {
                let parent = if node > 0 && rng.u8(..3) == 0 {
                    blank(rng.usize(..node)).into()
                } else {
                    name(format_args!("n{}", rng.usize(..6))).into()
                };
                triples.push((parent, name(format_args!("p{}", rng.usize(..2))), blank(node).into()));
            }
            triples.push((blank(node).into(), name("p2"), name(format_args!("n{}", rng.usize(..6))).into()));
            triples.push((
                name(format_args!("n{}", rng.usize(..6))).into(),
                name("p3"),
                name(format_args!("n{}", rng.usize(..6))).into(),
            ));
        }
        let cells = 100..100 + rng.usize(1..20);
        triples.push((name(format_args!("n{}", rng.usize(..3))).into(), name("list"), blank(cells.start).into()));
        for cell in cells.clone() {
            let rest = if cell + 1 == cells.end { rdf::NIL.into_owned().into() } else { blank(cell + 1).into() };
            triples.push((blank(cell).into(), rdf::REST.into_owned(), rest));
            triples.push((blank(cell).into(), name("first"), name(format_args!("n{}", rng.usize(..6))).into()));
        }
        triples
            .into_iter()
            .map(|(subject, predicate, object)| Quad::new(subject, predicate, object, GraphName::DefaultGraph))
            .collect()
    };
    World { members: (0..3).map(member).collect() }
}

#[tokio::test]
async fn blank_nodes_that_are_asked_for_again() {
    let query = |rng: &mut Rng| {
        let part = |rng: &mut Rng| {
            pick(
                rng,
                &[
                    "?a :p0 ?b . ?b :p2 ?c",
                    "?b :p2 ?a . ?c :p1 ?b",
                    "?a :p0 ?b OPTIONAL { ?b :p1 ?c . ?c :p2 ?d }",
                    "?a (:p0|:p1)+ ?b",
                    "?a :p0/:p2/:p3/:p1 ?b",
                    "?a :p1 ?b FILTER NOT EXISTS { ?c :p0 ?b }",
                    "?a :list ?l . ?l <http://www.w3.org/1999/02/22-rdf-syntax-ns#rest>* ?b . ?b :first ?c",
                    "?a ?p ?b . ?b ?q ?c",
                ],
            )
        };
        let body = format!(
            "VALUES ?a {{ :n{} :n{} }} {{ {} }} UNION {{ {} }}",
            rng.u8(..3),
            rng.u8(3..6),
            part(rng),
            part(rng)
        );
        format!("SELECT {} {{ {body} }}", pick(rng, &["*", "?b", "DISTINCT ?b", "(COUNT(DISTINCT ?b) AS ?n)"]))
    };
    let test = Differential::new(Strategy::adaptive()).with_worlds(blank_structures).with_queries(query);
    assert!(test.with_seeds(seeds(40)).run().await.unwrap().queries > 0);
}
