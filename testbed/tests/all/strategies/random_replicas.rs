//! Random queries over random declared replicas, one of which may fail, give the oracle's answer.

use fastrand::Rng;
use fedcore::Lookup;
use testbed::differential::{Queries, World, seeds};

use super::*;
use crate::differential::strategy;

fn fragment(rng: &mut Rng) -> String {
    let (p, n) = (rng.usize(..4), rng.usize(..6));
    match rng.u8(..12) {
        0 => "?s ?p ?o".into(),
        1 => format!(":n{n} ?p ?o"),
        2 => format!("?s :p{p} :n{n}"),
        3 => format!(":n{n} :p{p} ?o"),
        4 => format!("?s :p{p} ?s"),
        _ => format!("?s :p{p} ?o"),
    }
}

/// Some fragments of some origins, and their triples.
fn replica(rng: &mut Rng, name: &str, origins: &[Arc<Peer>]) -> (Arc<Peer>, Member) {
    let (mut data, mut fragments) = (Vec::new(), Vec::new());
    for _ in 0..rng.usize(1..5) {
        let (origin, pattern) = (&origins[rng.usize(..origins.len())], fragment(rng));
        let lookup = Lookup::new(&patterns(&pattern)[0], &[]);
        data.extend(origin.data.iter().filter(|quad| lookup.solution(quad.as_ref()).is_some()).cloned());
        fragments.push(Fragment::new(url(&origin.name), triples(&pattern).remove(0)));
    }
    let peer =
        Peer::new(name, [Language::Sparql, Language::Sparql, Language::TriplePatternValues][rng.usize(..3)], data);
    let member = peer.member().with_fragments(fragments);
    (peer, member)
}

#[tokio::test]
async fn declared_replicas() {
    let (mut failures, mut answered, mut asked, mut from_replicas) = (Vec::new(), 0, 0, 0);
    for seed in seeds(48) {
        let mut rng = Rng::with_seed(seed);
        let world = World::random(&mut rng, 2);
        let origin = |(mut data, number): (Vec<Quad>, usize)| {
            data.retain(|quad| !quad.subject.is_blank_node() && !quad.object.is_blank_node());
            Peer::new(&format!("origin{number}"), Language::Sparql, data)
        };
        let origins: Vec<_> = world.members.into_iter().zip(0..).map(origin).collect();
        let (mut peers, mut members): (Vec<_>, Vec<_>) =
            (0..rng.usize(2..7)).map(|number| replica(&mut rng, &format!("replica{number}"), &origins)).unzip();
        // With the origins at hand, any replica may fail.
        let has_origins = rng.bool();
        if has_origins {
            peers[0].fail_after(0);
            members.extend(origins.iter().map(Peer::member));
            peers.extend(origins);
        }
        let engine = Engine::builder().members(members).strategy(strategy(seed)).build().unwrap();
        let (data, mut queries) = (merged(peers.iter().map(|peer| &peer.data)), Queries::new(seed));
        for _ in 0..6 {
            asked += 1;
            match check(&engine, &data, &queries.next_query()).await {
                Ok(rows) => answered += usize::from(!rows.is_empty()),
                Err(failure) => failures.push(format!("seed {seed}, {}: {failure}", strategy(seed).name())),
            }
        }
        from_replicas += usize::from(has_origins && !peers[1].asked().is_empty());
    }
    failures.sort_by_key(|failure| failure.find("\nexpected"));
    assert!(
        failures.is_empty(),
        "{} of {asked} differ:\n{}",
        failures.len(),
        failures[..failures.len().min(4)].join("\n\n")
    );
    assert!(asked < 100 || (answered * 3 > asked && from_replicas > 0), "{answered} of {asked} queries have rows");
}
