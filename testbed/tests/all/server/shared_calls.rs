//! The requests that the clients of one server share.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use fedcore::{
    BatchStream, Capabilities, Context, Source, SourceError, SourceErrorKind, Subquery, TaggedBatchStream, async_trait,
};
use fedexec::{Engine, Mapped, SameAs, ServicePolicy};
use fedplan::mapping::{Mapping, Rule};
use futures::future::join_all;
use futures::{StreamExt, TryStreamExt, stream};
use testbed::differential::{PROLOGUE, TextEndpoint};

use super::{client, send, url};
use crate::engine::{quads, repeated};

const CLIENTS: usize = 40;

/// A slow endpoint that counts its calls, and fails each one that asks about `:s13`.
struct SlowEndpoint {
    inner: TextEndpoint,
    calls: Arc<AtomicUsize>,
}

#[async_trait]
impl Source for SlowEndpoint {
    fn capabilities(&self) -> Capabilities {
        self.inner.capabilities().with_parallelism(2).with_shared_calls(true)
    }

    async fn estimate(&self, probes: &[fedcore::Probe], _: &Context) -> Result<Vec<fedcore::Estimate>, SourceError> {
        Ok(vec![fedcore::Estimate::new(fedcore::Count::About(10)); probes.len()])
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.evaluate_together(vec![subquery], context).map_ok(|(_, batch)| batch).boxed()
    }

    fn evaluate_together(&self, subqueries: Vec<Subquery>, context: &Context) -> TaggedBatchStream {
        self.calls.fetch_add(1, Ordering::Relaxed);
        let answer = if subqueries.iter().any(|subquery| subquery.pattern.to_string().contains("s13>")) {
            stream::iter([Err(SourceError::new(SourceErrorKind::Status(500), "unlucky"))]).boxed()
        } else {
            self.inner.evaluate_together(subqueries, context)
        };
        stream::once(async {
            tokio::time::sleep(Duration::from_millis(300)).await;
            answer
        })
        .flatten()
        .boxed()
    }
}

/// Each client asks for the values of its own subject. Returns their answers, and the calls to the member.
async fn ask_at_once(subjects: impl Iterator<Item = usize>) -> (Vec<(u16, String)>, usize) {
    let calls = Arc::new(AtomicUsize::new(0));
    let inner = TextEndpoint::new(quads(&repeated(100, ":s# :p # ; :q [ :r # ] .")));
    let engine = Engine::builder().member("slow", SlowEndpoint { inner, calls: Arc::clone(&calls) }).build().unwrap();
    let server = engine.server(ServicePolicy::MembersOnly).spawn().await.unwrap();
    let client = client();
    let ask = |subject| {
        let query = format!("{PROLOGUE} SELECT ?a ?b {{ :s{subject} :p ?a . :s{subject} :q/:r ?b }}");
        send(client.get(url(&server.sparql_url(), &[("query", &query)])).header("accept", "text/csv"))
    };
    (join_all(subjects.map(ask)).await, calls.load(Ordering::Relaxed))
}

fn right_answer(subject: usize) -> (u16, String) {
    (200, format!("a,b\r\n{subject},{subject}\r\n"))
}

#[tokio::test]
async fn clients_of_a_busy_member_share_calls_and_each_get_their_own_rows() {
    let subjects = (0..CLIENTS).map(|client| 20 + client % 30);
    let (answers, calls) = ask_at_once(subjects.clone()).await;
    assert_eq!(answers, subjects.map(right_answer).collect::<Vec<_>>());
    assert!(calls < CLIENTS, "{calls} calls");
}

#[tokio::test]
async fn a_subquery_that_fails_takes_no_other_client_with_it() {
    let (answers, _) = ask_at_once(0..CLIENTS).await;
    for (subject, answer) in answers.into_iter().enumerate() {
        match subject {
            13 => assert!(answer.0 == 502 && answer.1.contains("slow") && answer.1.contains("unlucky"), "{answer:?}"),
            _ => assert_eq!(answer, right_answer(subject)),
        }
    }
}

/// All clients ask for one count, which reads a whole pattern at both members. Returns the calls to them.
async fn count_at_once(triples: usize) -> usize {
    let calls = Arc::new(AtomicUsize::new(0));
    let member = |data: &str| SlowEndpoint { inner: TextEndpoint::new(quads(data)), calls: Arc::clone(&calls) };
    let engine =
        Engine::builder().member("a", member(&repeated(triples, ":s# :p # ."))).member("b", member(":t :p 0 ."));
    let server = engine.build().unwrap().server(ServicePolicy::MembersOnly).spawn().await.unwrap();
    let client = client();
    let query = format!("{PROLOGUE} SELECT (COUNT(*) AS ?n) {{ {{ ?s :p ?o }} UNION {{ ?s :p ?o BIND(1 AS ?x) }} }}");
    let ask = |_| send(client.get(url(&server.sparql_url(), &[("query", &query)])).header("accept", "text/csv"));
    let expected = (200, format!("n\r\n{}\r\n", 2 * (triples + 1)));
    assert_eq!(join_all((0..CLIENTS).map(ask)).await, vec![expected; CLIENTS]);
    calls.load(Ordering::Relaxed)
}

#[tokio::test]
async fn a_small_pattern_without_keys_is_shared_too() {
    let calls = count_at_once(100).await;
    assert!(calls < CLIENTS, "{calls} calls");
}

#[tokio::test]
async fn a_pattern_that_proves_large_is_read_whole() {
    count_at_once(5001).await;
}

/// A member that has names under a predicate of its own, for subjects with this stem.
fn mapped(name: &str, stem: &str) -> Mapped {
    let inner = TextEndpoint::new(quads(&repeated(100, &format!(":{stem}# :{name} '{name}#' ."))));
    let rule = format!("{PROLOGUE} CONSTRUCT {{ ?s :name ?o }} WHERE {{ ?s :{name} ?o }}");
    let rules = Rule::parse(&rule, name, &fedcore::sparql::QueryParser::new()).unwrap();
    Mapped::new(SlowEndpoint { inner, calls: Arc::default() }, Mapping::new(rules))
}

#[tokio::test]
async fn mapped_members_keep_their_subqueries_apart() {
    let engine = Engine::builder().member("a", mapped("a", "s")).member("b", mapped("b", "s"));
    assert_each_client_gets_both_names(engine.build().unwrap()).await;
}

#[tokio::test]
async fn so_they_do_under_identity() {
    let links =
        quads(&format!("PREFIX owl: <http://www.w3.org/2002/07/owl#> {}", repeated(100, ":s# owl:sameAs :t# .")));
    let links = SlowEndpoint { inner: TextEndpoint::new(links), calls: Arc::default() };
    let engine = Engine::builder().member("a", mapped("a", "s")).member("b", mapped("b", "t")).member("links", links);
    assert_each_client_gets_both_names(engine.same_as(SameAs::new()).build().unwrap()).await;
}

async fn assert_each_client_gets_both_names(engine: Engine) {
    let server = engine.server(ServicePolicy::MembersOnly).spawn().await.unwrap();
    let client = client();
    let ask = |subject| {
        let query = format!("{PROLOGUE} SELECT ?n {{ VALUES ?s {{ :s{subject} }} ?s :name ?n }} ORDER BY ?n");
        send(client.get(url(&server.sparql_url(), &[("query", &query)])).header("accept", "text/csv"))
    };
    let subjects = 20..20 + CLIENTS;
    let expected: Vec<_> =
        subjects.clone().map(|subject| (200, format!("n\r\na{subject}\r\nb{subject}\r\n"))).collect();
    assert_eq!(join_all(subjects.map(ask)).await, expected);
}
