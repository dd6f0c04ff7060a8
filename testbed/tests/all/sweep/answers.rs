//! Whole queries, which must have the same answer over the server as over the copy of its data.

use fastrand::Rng;
use fedcore::value::SortValue;
use fedexec::Engine;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::Term;
use oxrdf::vocab::xsd;

use super::conditions::on_one_term;
use super::server::{PROLOGUE, SIDE_BY_SIDE, Server};

/// The entries are proved one by one elsewhere, so a part of the conditions shows that they are put together rightly.
const DRAWN_FILTERS: usize = 150;

pub(super) async fn wrong_answers(server: &Server) -> Vec<String> {
    let queries = testbed::differential::seeds(1).flat_map(|seed| {
        let mut rng = Rng::with_seed(seed);
        [filters(server, &mut rng), keys(server, &mut rng), sorts(server, &mut rng)].concat()
    });
    let check = async |query: String| {
        let expected = answer(&server.copy, &query).await.unwrap();
        match answer(&server.engine, &query).await {
            Ok(rows) if is_same(&query, &rows, &expected) => None,
            Ok(rows) => Some(format!("{query} gives {} for {}", excerpt(&rows), excerpt(&expected))),
            Err(error) => Some(format!("{query} fails: {error}")),
        }
    };
    let failures: Vec<Option<String>> = stream::iter(queries).map(check).buffered(SIDE_BY_SIDE).collect().await;
    failures
        .iter()
        .flatten()
        .map(|failure| failure.replace("http://www.w3.org/2001/XMLSchema#", "").replace("http://sweep.example/", ""))
        .collect()
}

fn constants(server: &Server) -> Vec<&Term> {
    server.samples().map(|(_, term)| term).filter(|term| !term.is_blank_node()).collect()
}

fn filters(server: &Server, rng: &mut Rng) -> Vec<String> {
    let conditions = on_one_term(&constants(server));
    let query = |_| {
        let [a, b] = [(); 2]
            .map(|()| format!("{}({})", ["", "", "!"][rng.usize(..3)], conditions[rng.usize(..conditions.len())]));
        let condition = [a.clone(), format!("{a} || {b}"), format!("!({a} && {b})"), format!("COALESCE({a}, true)")];
        let condition = &condition[rng.usize(..4)];
        match rng.usize(..3) {
            0 => format!("SELECT (COUNT(*) AS ?v) {{ ?s :term ?x FILTER({condition}) }}"),
            1 => format!("SELECT ?v {{ ?v :term ?x OPTIONAL {{ ?v :none ?y }} FILTER({condition}) }}"),
            _ => format!("SELECT ?v {{ ?v :term ?x FILTER({condition}) }}"),
        }
    };
    (0..DRAWN_FILTERS).map(query).collect()
}

/// Each term as a constant, as a lone key, beside other keys, and as a key that the server has given.
fn keys(server: &Server, rng: &mut Rng) -> Vec<String> {
    let terms = constants(server);
    let mut lists: Vec<String> = terms.iter().map(|term| term.to_string()).collect();
    lists.extend(terms.windows(2).map(|pair| format!("{} {}", pair[0], pair[1])));
    lists.extend(terms.iter().map(|term| format!("{term} {}", terms[rng.usize(..terms.len())])));
    lists.push(terms.iter().map(|term| format!("{term} ")).collect());
    let listed = lists.iter().map(|list| format!("SELECT ?v {{ VALUES ?x {{ {list} }} ?v :indexed ?x }}"));
    let written = terms.iter().map(|term| format!("SELECT ?v {{ ?v :indexed {term} }}"));
    let compared = terms.iter().map(|term| format!("SELECT ?v {{ ?v :indexed ?x FILTER(?x = {term}) }}"));
    let joined = server.samples().map(|(subject, _)| format!("SELECT ?v {{ {subject} :indexed ?x . ?v :indexed ?x }}"));
    listed.chain(written).chain(compared).chain(joined).collect()
}

/// Sorts and sums over a few neighbours in `terms.ttl`, which are mostly of one kind.
fn sorts(server: &Server, rng: &mut Rng) -> Vec<String> {
    let subjects: Vec<_> = server.samples().map(|(subject, _)| subject.to_string()).collect();
    let mut queries = Vec::new();
    for neighbours in subjects.windows(5) {
        let rows =
            format!("VALUES ?s {{ {} }} ?s :term ?x", rng.choose_multiple(neighbours.iter().cloned(), 3).concat());
        let order = ["ASC", "DESC"][rng.usize(..2)];
        queries.push(format!("SELECT (?x AS ?v) {{ {rows} }} ORDER BY {order}(?x) LIMIT 1"));
        queries.extend(["MIN", "MAX", "SUM"].map(|aggregate| format!("SELECT ({aggregate}(?x) AS ?v) {{ {rows} }}")));
    }
    queries
}

async fn answer(engine: &Engine, query: &str) -> Result<Vec<Option<Term>>, fedexec::Error> {
    let rows = engine.select(&format!("{PROLOGUE}{query}")).await?;
    let mut values: Vec<_> = rows.map_ok(|row| row.get("v").cloned()).try_collect().await?;
    values.sort_by_cached_key(|value| value.as_ref().map(Term::to_string));
    Ok(values)
}

/// Which of two equal values comes first is left open, and so are the label of a blank node and the
/// order in which floating-point numbers are added.
fn is_same(query: &str, rows: &[Option<Term>], expected: &[Option<Term>]) -> bool {
    let is_sum = query.contains("SUM(");
    let as_double = |term: &Option<Term>| match term {
        Some(Term::Literal(own)) if [xsd::DOUBLE, xsd::FLOAT].contains(&own.datatype()) => {
            own.value().parse::<f64>().ok()
        }
        _ => None,
    };
    let ties = |(a, b): (&Option<Term>, &Option<Term>)| {
        [a, b].iter().all(|term| term.as_ref().is_some_and(Term::is_blank_node))
            || SortValue::of(a.as_ref()) == SortValue::of(b.as_ref())
            || (is_sum && as_double(a).zip(as_double(b)).is_some_and(|(a, b)| (a - b).abs() <= b.abs() * 1e-6))
    };
    rows.len() == expected.len() && rows.iter().zip(expected).all(ties)
}

fn excerpt(rows: &[Option<Term>]) -> String {
    let first: Vec<_> =
        rows.iter().take(3).map(|value| value.as_ref().map_or("unbound".into(), Term::to_string)).collect();
    format!("{} rows [{}]", rows.len(), first.join(", "))
}
