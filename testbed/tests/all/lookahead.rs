//! Joins that travel with the probes: the rounds that they save, and their answers beside the oracle's.

use std::sync::Arc;

use fastrand::Rng;
use fedcore::sparql::parse_query;
use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Federation, Member, Probe, Source, SourceError, Subquery,
    TaggedBatchStream, async_trait,
};
use fedexec::{Engine, QueryRequest, SameAs};
use fedplan::strategy::{FromLikelyStarts, Lookahead};
use fedplan::{LogicalPlan, PreparedQuery, Strategy};
use fedsource::{Http, ProbeSelector, SelectionRequest, SourceSelector, SparqlEndpoint, dialect};
use futures::TryStreamExt;
use oxrdf::Quad;
use testbed::differential::{PROLOGUE, check, merged, seeds};
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

/// Endpoints over HTTP, each made by `endpoint` from a plain one.
async fn publish(
    data: &[Vec<Quad>],
    link: &Link,
    mut endpoint: impl FnMut(SparqlEndpoint) -> SparqlEndpoint,
) -> (Vec<Host>, Vec<Member>) {
    let http = Http::builder().build().unwrap();
    let mut hosts = Vec::new();
    let mut members = Vec::new();
    for (number, quads) in data.iter().enumerate() {
        let host = Host::publish(quads.clone(), 100, link).await.unwrap();
        let plain = SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap().with_http(http.clone());
        members.push(Member::new(format!("m{number}"), endpoint(plain)));
        hosts.push(host);
    }
    (hosts, members)
}

/// A tree of 3 levels with 6 children a node, which is too large for a probe to bring.
fn tree() -> Vec<Quad> {
    let edges: String = (1..259).map(|child| format!(":n{} :child :n{child} . ", (child - 1) / 6)).collect();
    quads(&format!(":n0 :code 'root' . {edges}"))
}

fn names() -> Vec<Quad> {
    quads(&(0..259).map(|node| format!(":n{node} :name 'node {node}' . ")).collect::<String>())
}

/// The number of rows, and of the requests to each member that was asked.
async fn cost(engine: &Engine, pattern: &str) -> (usize, Vec<u64>) {
    let mut rows = engine.select(QueryRequest::new(format!("{PROLOGUE} SELECT * {{ {pattern} }}"))).await.unwrap();
    let count = (&mut rows).try_collect::<Vec<_>>().await.unwrap().len();
    (count, rows.report().members.iter().map(|member| member.requests).collect())
}

const GRANDCHILDREN: &str = "?root :code 'root' ; :child ?a . ?a :child ?b . ?b :name ?name";
const DESCENDANTS: &str = ":n0 :child+ ?node . ?node :name ?name";

#[tokio::test]
async fn a_chain_or_a_path_from_a_constant_takes_two_rounds_also_on_mirrors() {
    let (_hosts, members) = publish(&[tree(), tree(), names()], &Link::default(), |plain| plain).await;
    let engine = |strategy| Engine::builder().members(members.clone()).strategy(strategy).build().unwrap();
    assert_eq!(cost(&engine(Strategy::adaptive()), GRANDCHILDREN).await, (36, vec![1, 1, 2]));
    assert_eq!(cost(&engine(Strategy::adaptive()), DESCENDANTS).await, (258, vec![1, 1, 2]));

    let (rows, requests) = cost(&engine(Strategy::adaptive().without_lookahead()), GRANDCHILDREN).await;
    assert_eq!(rows, 36);
    assert!(requests[0] > 1 && requests[1] > 1, "{requests:?}");
}

#[tokio::test]
async fn a_join_first_takes_the_steps_that_the_walks_have_answered() {
    // These are too many to be read whole.
    let names = quads(&repeated(5000, ":n# :name 'node #' ."));
    let (_hosts, members) = publish(&[tree(), tree(), names], &Link::default(), |plain| plain).await;
    let engine = Engine::builder().members(members).build().unwrap();
    // The names of the children would otherwise be asked for a round before those of the grandchildren.
    assert_eq!(cost(&engine, &format!("{GRANDCHILDREN} . ?a :name ?parent")).await, (36, vec![1, 1, 2]));
}

#[tokio::test]
async fn a_query_that_one_member_answers_takes_only_its_probe() {
    let (_hosts, members) = publish(&[[tree(), names()].concat()], &Link::default(), |plain| plain).await;
    let engine = Engine::builder().members(members).build().unwrap();
    assert_eq!(cost(&engine, GRANDCHILDREN).await, (36, vec![1]));
}

#[tokio::test]
async fn the_probe_for_links_carries_the_walks_too() {
    let with_identity = |members| Engine::builder().members(members).same_as(SameAs::new()).build().unwrap();
    let (_hosts, members) = publish(&[tree(), tree(), names()], &Link::default(), |plain| plain).await;
    assert_eq!(cost(&with_identity(members), GRANDCHILDREN).await, (36, vec![1, 1, 2]));

    // The walks know only one name of `:n1`, and the other name has a further child.
    let alias = quads(":n1 <http://www.w3.org/2002/07/owl#sameAs> :alias . :alias :child :n100 .");
    let (_hosts, members) = publish(&[[tree(), alias].concat(), names()], &Link::default(), |plain| plain).await;
    assert_eq!(cost(&with_identity(members), GRANDCHILDREN).await.0, 37);
}

#[tokio::test]
async fn a_member_is_not_walked_through_patterns_that_it_is_not_asked_for() {
    let (_hosts, members) = publish(&[[tree(), names()].concat()], &Link::default(), |plain| plain).await;
    let federation = Federation::new(members).unwrap();
    let query = PreparedQuery::new(&parse_query(&format!("{PROLOGUE} SELECT * {{ {GRANDCHILDREN} }}")).unwrap());
    let logical = LogicalPlan::new(&query);
    let bytes_with = async |patterns: usize| {
        let bgps = [logical.bgps()[0][..patterns].to_vec()];
        let context = Context::default();
        let mut request = SelectionRequest::new(&federation, &bgps, &context);
        request.walks = FromLikelyStarts.walks(&logical);
        ProbeSelector::default().select(&request).await.unwrap();
        context.report().members[0].bytes
    };
    // The edges to the 42 children and grandchildren come only with the patterns that have `:child`.
    assert!(bytes_with(1).await < 2000 && bytes_with(3).await > 5000);
}

const NODES: usize = 16;

/// An endpoint whose probes bring few rows, so that a graph that suits the oracle is large to it.
struct FewProbedRows(Arc<dyn Source>);

#[async_trait]
impl Source for FewProbedRows {
    fn capabilities(&self) -> Capabilities {
        self.0.capabilities()
    }

    fn description(&self) -> fedcore::Description {
        self.0.description()
    }

    async fn estimate(&self, probes: &[Probe], context: &Context) -> Result<Vec<Estimate>, SourceError> {
        let mut probes = probes.to_vec();
        probes.iter_mut().for_each(|probe| probe.rows = 4);
        self.0.estimate(&probes, context).await
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.0.evaluate(subquery, context)
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.0.evaluate_together(subqueries, context)
    }
}

/// A graph with cycles, literals and blank nodes, spread over members by predicate, by copies and at random.
fn random_members(rng: &mut Rng) -> Vec<Vec<Quad>> {
    let mut members = vec![String::new(); rng.usize(1..4)];
    for predicate in [":p", ":q", ":r", ":v"] {
        let home = rng.usize(..members.len());
        let layout = rng.u8(..4);
        for _ in 0..rng.usize(NODES..2 * NODES) {
            let subject = format!(":n{}", rng.usize(..NODES));
            let other = format!(":n{}", rng.usize(..NODES));
            let object = match (predicate, rng.u8(..30)) {
                (_, 0) => format!("[ :p {other} ; :v 'a1' ]"),
                (":v", 1..15) | (_, 1) => format!("'a{}'", rng.usize(..8)),
                (":v", _) => rng.usize(..8).to_string(),
                _ => other,
            };
            let triple = format!("{subject} {predicate} {object} . ");
            let any = rng.usize(..members.len());
            match layout {
                0 => members[home].push_str(&triple),
                1 => members.iter_mut().for_each(|member| member.push_str(&triple)),
                // A copy that lacks a few triples.
                2 if rng.u8(..20) > 0 => members.iter_mut().for_each(|member| member.push_str(&triple)),
                _ => members[any].push_str(&triple),
            }
        }
    }
    for code in 0..rng.usize(1..6) {
        let member = rng.usize(..members.len());
        members[member].push_str(&format!(":n{} :small {} . ", rng.usize(..NODES), code % 3));
    }
    members.iter().map(|turtle| quads(turtle)).collect()
}

/// A query that grows from one start.
fn random_query(rng: &mut Rng) -> String {
    let link = |rng: &mut Rng| [":p", ":q", ":r"][rng.usize(..3)];
    let node = format!(":n{}", rng.usize(..NODES));
    let mut pattern = match rng.u8(..8) {
        5 => "?x0 :small ?code .".to_owned(),
        6 => format!("?first {} ?x0 .", link(rng)),
        0 => format!("{node} {} ?x0 .", link(rng)),
        1 => format!("?x0 {} {node} .", link(rng)),
        2 => format!("?x0 :v 'a{}' .", rng.usize(..8)),
        3 => format!("?x0 :v {} .", rng.usize(..8)),
        4 => format!("{{ ?x0 :v 'a{}' }} UNION {{ {node} :p ?x0 }}", rng.usize(..8)),
        _ => format!("{node} {}{}{} ?x0 .", ["", "^"][rng.usize(..2)], link(rng), ["+", "*"][rng.usize(..2)]),
    };
    let mut certain = vec!["?x0".to_owned()];
    for number in 1..rng.usize(2..6) {
        let old = certain[rng.usize(..certain.len())].clone();
        let other = certain[rng.usize(..certain.len())].clone();
        let new = format!("?x{number}");
        let link = link(rng);
        let part = match rng.u8(..12) {
            0..=2 => format!("{old} {link} {new} ."),
            3 | 4 => format!("{new} {link} {old} ."),
            5 => format!("{old} :v {new} FILTER({new} != 'a1' && {new} != {other})"),
            6 => format!("{old} :v {new} . ?same{number} :v {new} ."),
            7 => format!("{old} {link} {new} . {new} {link} {other} ."),
            8 | 9 => {
                format!("OPTIONAL {{ {old} {link} ?y{number} . ?y{number} :v ?z{number} FILTER(?z{number} > 3) }}")
            }
            10 => format!("OPTIONAL {{ {old} :v ?y{number} }}"),
            _ => format!("MINUS {{ {old} {link} ?y{number} }}"),
        };
        if part.contains(&new) {
            certain.push(new);
        }
        pattern = format!("{pattern} {part}");
    }
    let columns = ["*", "*", "?x0", "DISTINCT ?x0"][rng.usize(..4)];
    format!("{PROLOGUE} SELECT {columns} {{ {pattern} }}")
}

#[tokio::test(flavor = "multi_thread")]
async fn queries_from_constants_give_the_right_answer_in_fewer_requests() {
    let mut requests = [0, 0];
    for seed in seeds(12) {
        let mut rng = Rng::with_seed(seed);
        let data = random_members(&mut rng);
        let link = Link::default();
        let with_any_engine = |plain: SparqlEndpoint| match rng.u8(..5) {
            0 => plain.with_engine(dialect::Virtuoso),
            1 => plain.with_engine(dialect::Unknown),
            2 => plain.with_engine(dialect::Oxigraph),
            _ => plain,
        };
        let (_hosts, members) = publish(&data, &link, with_any_engine).await;
        let with_few_rows = |member: &Member| Member::new(member.name(), FewProbedRows(Arc::clone(member.source())));
        let members: Vec<Member> = members.iter().map(with_few_rows).collect();
        let all = merged(&data);
        for _ in 0..8 {
            let query = random_query(&mut rng);
            // The plain strategy goes second, so it pays for no test of a server.
            for (strategy, total) in
                [Strategy::adaptive(), Strategy::adaptive().without_lookahead()].into_iter().zip(&mut requests)
            {
                let engine = Engine::builder().members(members.clone()).strategy(strategy).build().unwrap();
                if let Err(failure) = check(&engine, &all, &query).await {
                    panic!("seed {seed}: {failure}");
                }
                *total += link.take_counts().0;
            }
        }
    }
    assert!(requests[0] < requests[1], "{requests:?} requests with and without lookahead");
}
