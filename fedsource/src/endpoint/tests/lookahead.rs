//! Walks that travel with the probe.

use fedcore::{Context, Count, Direction, Hop, InputPosition, Probe, Source, Walk};
use oxrdf::{Literal, NamedNode};

use super::mock::{Fault, Mock};
use super::{subquery, thing};
use crate::RequiredInputs;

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

/// Sends that probe, and returns each walk's last predicate with the number of nodes that it leaves.
async fn walked(mock: &Mock, context: &Context) -> Vec<(String, usize)> {
    let estimate = mock.endpoint.estimate(&[red_things()], context).await.unwrap().remove(0);
    assert!(matches!(estimate.count, Count::Exact(1..) | Count::AtLeast(_)));
    estimate
        .edges
        .iter()
        .map(|own| (own.walk.hops.last().unwrap().predicate.to_string(), own.neighbours.len()))
        .collect()
}

#[tokio::test]
async fn a_walk_brings_its_edges_in_the_probe_unless_it_meets_a_blank_node() {
    let mock = Mock::sound(30).await;
    assert_eq!(walked(&mock, &Context::default()).await, [("<urn:x:score>".into(), 10)]);
    assert_eq!(mock.requests().len(), 1);
    let estimate = mock.endpoint.estimate(&[red_things()], &Context::default()).await.unwrap().remove(0);
    assert!(estimate.edges[0].neighbours.contains(&(thing(27), vec![Literal::from(27).into()])));
}

#[tokio::test]
async fn walks_that_find_too_much_bring_nothing() {
    let context = Context::default();
    assert_eq!(walked(&Mock::sound(3300).await, &context).await, []);
    assert!(context.report().members[0].bytes < 2000);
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
    let mock = Mock::start(30, move |_| Fault { spoil: Some(lose_a_score), ..Fault::default() }).await;
    assert_eq!(walked(&mock, &Context::default()).await, []);
}

#[tokio::test]
async fn a_server_that_refuses_walks_is_probed_without_them_until_that_is_forgotten() {
    let mock = Mock::start(30, |request| Fault::refuse_if(request.query.contains("LIMIT 2001"), 400)).await;
    let walks_again = async || {
        let before = mock.requests().len();
        assert_eq!(walked(&mock, &Context::default()).await, []);
        mock.requests()[before].query.contains("LIMIT 2001")
    };
    assert_eq!([walks_again().await, walks_again().await], [true, false]);
    mock.endpoint.renewed(std::time::Duration::ZERO);
    assert!(walks_again().await);
}

#[tokio::test]
async fn a_member_that_needs_inputs_is_sent_no_walks() {
    let mock = Mock::sound(30).await;
    let score = NamedNode::new_unchecked("urn:x:score");
    let needy = RequiredInputs::new(mock.endpoint.clone()).for_predicate(score, InputPosition::Subject);
    needy.estimate(&[red_things()], &Context::default()).await.unwrap();
    assert!(!mock.requests()[0].query.contains("score"));
}
