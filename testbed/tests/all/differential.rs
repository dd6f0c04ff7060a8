//! Random queries over random federations give what `spareval` gives over the merged data.

use std::sync::Arc;

use fastrand::Rng;
use fedcore::{Context, Federation, Member, Source};
use fedexec::Engine;
use fedplan::Strategy;
use fedsource::{MemorySource, Summarizer, SummarySelector};
use oxrdf::Quad;
use testbed::differential::{Queries, Skewed, TextEndpoint, World, check, merged, seeds};

const QUERIES_A_WORLD: usize = 8;

pub(crate) fn in_process(rng: &mut Rng, quads: &[Quad]) -> Arc<dyn Source> {
    let (memory, endpoint) = (|| MemorySource::new(quads.to_vec()), || TextEndpoint::new(quads.to_vec()));
    match rng.u8(..10) {
        0 => Arc::new(memory()),
        1 => Arc::new(endpoint()),
        2 | 3 => Arc::new(Skewed::new(memory(), rng)),
        4 => {
            let inner = in_process(rng, quads);
            Arc::new(Skewed::new(Engine::builder().member("inner", inner).build().unwrap(), rng))
        }
        _ => Arc::new(Skewed::new(endpoint(), rng)),
    }
}

pub(crate) fn members(sources: impl IntoIterator<Item = Arc<dyn Source>>) -> Vec<Member> {
    sources.into_iter().enumerate().map(|(number, source)| Member::new(format!("m{number}"), source)).collect()
}

/// Every strategy that promises complete answers; the default one for every other seed.
pub(crate) fn strategy(seed: u64) -> Strategy {
    let others: Vec<_> = Strategy::all().into_iter().filter(|s| !["adaptive", "pruned"].contains(&s.name())).collect();
    if seed.is_multiple_of(2) { Strategy::adaptive() } else { others[seed as usize / 2 % others.len()].clone() }
}

#[tokio::test]
async fn sources_in_process() {
    let (mut failures, mut answered, mut asked) = (Vec::new(), 0, 0);
    for seed in seeds(120) {
        let mut rng = Rng::with_seed(seed);
        let size = [1, 2, 3, 3, 4, 9][rng.usize(..6)];
        let world = World::random(&mut rng, size);
        let members = members(world.members.iter().map(|quads| in_process(&mut rng, quads)));
        let engine = Engine::builder().members(members).strategy(strategy(seed)).build().unwrap();
        let (data, mut queries) = (merged(&world.members), Queries::new(seed));
        for _ in 0..QUERIES_A_WORLD {
            asked += 1;
            match check(&engine, &data, &queries.next_query()).await {
                Ok(rows) => answered += usize::from(!rows.is_empty()),
                Err(failure) => failures.push(format!("seed {seed}, {}: {failure}", strategy(seed).name())),
            }
        }
    }
    failures.sort_by_key(|failure| failure.find("\nexpected"));
    assert!(
        failures.is_empty(),
        "{} of {asked} differ:\n{}",
        failures.len(),
        failures[..failures.len().min(6)].join("\n\n")
    );
    assert!(answered * 3 > asked, "only {answered} of {asked} queries have rows, which tests too little");
}

/// A summary proves these joins local, so groups, OPTIONALs and UNIONs go to several members whole.
#[tokio::test]
async fn members_with_their_own_prefixes() {
    for seed in seeds(60) {
        let world = World::with_own_prefixes(&mut Rng::with_seed(seed), 3);
        let members = members(world.members.iter().map(|quads| Arc::new(TextEndpoint::new(quads.clone())) as _));
        let federation = Federation::new(members.clone()).unwrap();
        let summary = Summarizer::default().summarize(&federation, &Context::default()).await.unwrap();
        let strategy = if seed.is_multiple_of(3) { Strategy::fedup() } else { Strategy::adaptive() };
        let engine = Engine::builder()
            .members(members)
            .strategy(strategy)
            .selector(SummarySelector::new(summary))
            .build()
            .unwrap();
        let (data, mut queries) = (merged(&world.members), Queries::new(seed));
        for _ in 0..QUERIES_A_WORLD {
            if let Err(failure) = check(&engine, &data, &queries.next_query()).await {
                panic!("seed {seed}: {failure}");
            }
        }
    }
}
