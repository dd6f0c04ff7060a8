//! Walks that travel with the probe, and the calls that are answered from them.

use fedcore::{Bindings, Context, Count, Direction, Hop, Probe, Source, Subquery, Walk};
use futures::TryStreamExt;
use oxrdf::{Literal, NamedNode, Variable};

use super::mock::{Fault, Mock};
use super::{bound_scores, row_text, subquery, thing};
use crate::{InputPosition, RequiredInputs, SparqlEndpoint};

const RED_SCORES: &str = "SELECT * { ?s :colour 'red' ; :score ?n }";

fn hop(name: &str, direction: Direction) -> Hop {
    Hop::new(NamedNode::new_unchecked(format!("urn:x:{name}")), direction)
}

/// The probe for the red things, with walks to their scores and addresses.
fn red_things() -> Probe {
    let mut probe = Probe::new(subquery("SELECT * { ?s :colour 'red' }").quads().unwrap().remove(0));
    let red = Walk::new(Some(Literal::from("red").into()), hop("colour", Direction::Backward));
    let further = ["score", "address"].map(|name| red.then(hop(name, Direction::Forward)));
    probe.rows = 128;
    probe.walks = [red].into_iter().chain(further).collect();
    probe
}

/// Sends that probe, and returns the run's context.
async fn probe_red(mock: &Mock) -> Context {
    let context = Context::default();
    let estimates = mock.endpoint.estimate(&[red_things()], &context).await.unwrap();
    assert!(matches!(estimates[0].count, Count::Exact(1..) | Count::AtLeast(_)));
    context
}

/// Asserts that the subquery gets just its rows, and returns the queries that were sent for it.
async fn sent_for(mock: &Mock, endpoint: &SparqlEndpoint, subquery: Subquery, context: &Context) -> Vec<String> {
    let before = mock.requests().len();
    let mut expected = mock.expected(&subquery);
    let batches: Vec<_> = endpoint.evaluate(subquery, context).try_collect().await.unwrap();
    let mut found: Vec<String> = batches.iter().flat_map(|batch| batch.rows().map(row_text)).collect();
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
    mock.requests().split_off(before).into_iter().map(|request| request.query).collect()
}

async fn requests_for(mock: &Mock, subquery: Subquery, context: &Context) -> usize {
    sent_for(mock, &mock.endpoint, subquery, context).await.len()
}

#[tokio::test]
async fn a_join_that_the_probe_has_walked_needs_no_request() {
    let mock = Mock::sound(30).await;
    let context = probe_red(&mock).await;
    assert_eq!(mock.requests().len(), 1);
    for text in [RED_SCORES, "SELECT * { ?s :score ?n ; :colour 'red' FILTER(?n > 10) }"] {
        assert_eq!(requests_for(&mock, subquery(text), &context).await, 0, "{text}");
    }
}

#[tokio::test]
async fn only_the_keys_that_no_walk_has_reached_are_sent() {
    let mock = Mock::sound(30).await;
    let context = probe_red(&mock).await;
    let sent = sent_for(&mock, &mock.endpoint, bound_scores(4), &context).await.concat();
    assert_eq!([0, 1, 2, 3].map(|number| sent.contains(&thing(number).to_string())), [false, true, true, false]);
}

#[tokio::test]
async fn what_the_walks_do_not_prove_is_asked() {
    let mock = Mock::sound(30).await.trusted();
    let context = probe_red(&mock).await;
    for text in [
        "SELECT * { ?s :score ?n }",
        "SELECT * { ?s :colour 'green' ; :score ?n }",
        "SELECT * { ?s :colour 'red' ; :score ?n ; :colour ?c }",
        "SELECT * { ?s :colour 'red' ; :score 3 }",
        "SELECT * { ?s :colour 'red' OPTIONAL { ?s :none ?x } }",
    ] {
        assert_eq!(requests_for(&mock, subquery(text), &context).await, 1, "{text}");
    }
}

#[tokio::test]
async fn a_key_that_leads_to_a_blank_node_is_asked_again() {
    let mock = Mock::sound(30).await.trusted();
    let context = probe_red(&mock).await;
    let with_address = |number| {
        let mut subquery = subquery("SELECT * { ?s :score ?n OPTIONAL { ?s :address ?a } }");
        subquery.variables.retain(|variable| variable.as_str() != "a");
        subquery.with_bindings(Bindings::new(vec![Variable::new_unchecked("s")], vec![vec![thing(number)]]))
    };
    assert_eq!(requests_for(&mock, with_address(3), &context).await, 0);
    assert_eq!(requests_for(&mock, with_address(0), &context).await, 1);
}

#[tokio::test]
async fn walks_that_find_too_much_bring_nothing() {
    let mock = Mock::sound(3300).await;
    let context = probe_red(&mock).await;
    assert!(context.report().members[0].bytes < 2000);
    assert_eq!(requests_for(&mock, bound_scores(1), &context).await, 1);
}

#[tokio::test]
async fn edges_whose_count_is_wrong_are_not_used() {
    // This server loses one score inside the probe, and its count still has it.
    let lose_a_score = |body: &mut Vec<u8>| {
        let mut answer: serde_json::Value = serde_json::from_slice(body).unwrap();
        let rows = answer["results"]["bindings"].as_array_mut().unwrap();
        rows.retain(|row| !row.to_string().contains("\"27\""));
        *body = answer.to_string().into_bytes();
    };
    let mock = Mock::start(30, move |request| Fault {
        spoil: (request.number == 0).then_some(lose_a_score),
        ..Fault::default()
    })
    .await;
    let context = probe_red(&mock).await;
    assert_eq!(requests_for(&mock, subquery(RED_SCORES), &context).await, 1);
}

#[tokio::test]
async fn a_server_that_refuses_walks_is_probed_without_them_from_then_on() {
    let mock = Mock::start(30, |request| Fault::refuse_if(request.query.contains("LIMIT 2001"), 400)).await;
    let context = probe_red(&mock).await;
    assert_eq!(requests_for(&mock, subquery(RED_SCORES), &context).await, 1);
    let before = mock.requests().len();
    probe_red(&mock).await;
    assert_eq!(mock.requests().len(), before + 1);
}

#[tokio::test]
async fn edges_serve_no_other_run_no_later_query_and_no_other_dataset() {
    let mock = Mock::sound(30).await;
    let context = probe_red(&mock).await;
    assert_eq!(requests_for(&mock, subquery(RED_SCORES), &Context::default()).await, 1);

    let other_graph = mock.endpoint.clone().with_default_graphs([NamedNode::new_unchecked("urn:x:g")]);
    assert_eq!(sent_for(&mock, &other_graph, subquery(RED_SCORES), &context).await.len(), 1);

    let scores = Probe::new(bound_scores(0).quads().unwrap().remove(0));
    mock.endpoint.estimate(&[scores], &context).await.unwrap();
    assert_eq!(requests_for(&mock, subquery(RED_SCORES), &context).await, 1);
}

#[tokio::test]
async fn a_member_that_needs_inputs_is_sent_no_walks() {
    let mock = Mock::sound(30).await;
    let score = NamedNode::new_unchecked("urn:x:score");
    let needy = RequiredInputs::new(mock.endpoint.clone()).for_predicate(score, InputPosition::Subject);
    needy.estimate(&[red_things()], &Context::default()).await.unwrap();
    assert!(!mock.requests()[0].query.contains("score"));
}

#[tokio::test]
async fn a_walk_may_start_at_all_rows_of_a_small_pattern() {
    let mock = Mock::sound(30).await;
    let mut probe = Probe::new(subquery("SELECT * { ?s :colour ?c }").quads().unwrap().remove(0));
    let coloured = Walk::new(None, hop("colour", Direction::Backward));
    probe.rows = 128;
    probe.walks = vec![coloured.clone(), coloured.then(hop("score", Direction::Forward))];
    let context = Context::default();
    mock.endpoint.estimate(&[probe], &context).await.unwrap();
    assert_eq!(requests_for(&mock, subquery("SELECT * { ?s :score ?n ; :colour ?c }"), &context).await, 0);
    assert_eq!(requests_for(&mock, subquery("SELECT * { ?s :score ?n }"), &context).await, 1);
}
