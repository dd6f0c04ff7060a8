//! One thing under many names, beside one store in which the IRIs are rewritten.

use std::collections::BTreeSet;

use fedcore::Member;
use fedexec::{Engine, Error, SameAs};
use oxrdf::{Dataset, GraphName, NamedNode, NamedOrBlankNode, Quad, Term};
use testbed::differential::{Queries, Rng, Skewed, TextEndpoint, World, ask_engine, ask_oracle, seeds};

use super::{Spy, endpoint, endpoints, query, repeated, rows, run};

const NAMESPACE: &str = "http://example.org/";
const OWL: &str = "PREFIX owl: <http://www.w3.org/2002/07/owl#> ";
const NODES: usize = 6;

/// Random links among the nodes `:n0` to `:n5` and their aliases `:z0` to `:z5`.
pub(super) struct Links {
    pairs: Vec<[String; 2]>,
}

impl Links {
    /// Renames some of the world's nodes to their aliases, and scatters the links over its members.
    pub(super) fn add_to(world: &mut World, rng: &mut Rng) -> Self {
        let mut pairs: Vec<[String; 2]> = (0..NODES).map(|node| [format!("n{node}"), format!("z{node}")]).collect();
        pairs.retain(|_| rng.u8(..5) > 0);
        pairs.extend(
            (0..rng.usize(..3)).map(|_| [format!("z{}", rng.usize(..NODES)), format!("n{}", rng.usize(..NODES))]),
        );
        for quad in world.members.iter_mut().flatten() {
            *quad = renamed(quad, |name| if rng.bool() { name.replace("/n", "/z") } else { name.to_owned() });
        }
        for pair in &pairs {
            let mut ends = pair.clone().map(|name| NamedNode::new_unchecked(format!("{NAMESPACE}{name}")));
            rng.shuffle(&mut ends);
            let [subject, object] = ends;
            let same_as = NamedNode::new_unchecked("http://www.w3.org/2002/07/owl#sameAs");
            let holder = rng.usize(..world.members.len());
            world.members[holder].push(Quad::new(subject, same_as, object, GraphName::DefaultGraph));
        }
        Self { pairs }
    }

    /// The least of the local names that are linked with this one.
    fn least(&self, name: &str) -> String {
        let mut class = BTreeSet::from([name.to_owned()]);
        for _ in 0..self.pairs.len() {
            for pair in &self.pairs {
                if pair.iter().any(|end| class.contains(end)) {
                    class.extend(pair.clone());
                }
            }
        }
        class.pop_first().unwrap()
    }

    fn rewrite_data(&self, world: &World) -> Dataset {
        let least = |iri: &str| format!("{NAMESPACE}{}", self.least(&iri[NAMESPACE.len()..]));
        world.members.iter().flatten().map(|quad| renamed(quad, least)).collect()
    }

    fn rewrite_query(&self, query: &str) -> String {
        let replace =
            |text: String, node| text.replace(&format!(":n{node}"), &format!(":{}", self.least(&format!("n{node}"))));
        (0..NODES).fold(query.to_owned(), replace)
    }
}

fn renamed(quad: &Quad, mut rename: impl FnMut(&str) -> String) -> Quad {
    let mut quad = quad.clone();
    if let NamedOrBlankNode::NamedNode(name) = &mut quad.subject {
        *name = NamedNode::new_unchecked(rename(name.as_str()));
    }
    if let Term::NamedNode(name) = &mut quad.object {
        *name = NamedNode::new_unchecked(rename(name.as_str()));
    }
    quad
}

/// Endpoints named `m0`, `m1` and so on, most of which withhold what their probes could tell.
pub(super) fn members_of(world: &World, rng: &mut Rng) -> Vec<Member> {
    let member = |(number, quads): (usize, &Vec<Quad>)| {
        let (name, endpoint) = (format!("m{number}"), TextEndpoint::new(quads.clone()));
        if rng.u8(..4) == 0 { Member::new(name, endpoint) } else { Member::new(name, Skewed::new(endpoint, rng)) }
    };
    world.members.iter().enumerate().map(member).collect()
}

#[tokio::test]
async fn answers_are_those_of_the_rewritten_graph() {
    let mut changed = 0;
    for seed in seeds(150) {
        let mut rng = Rng::with_seed(seed);
        let mut world = World::random(&mut rng, 1 + seed as usize % 4);
        let links = Links::add_to(&mut world, &mut rng);
        let (plain, rewritten) = (world.members.iter().flatten().collect(), links.rewrite_data(&world));
        let engine = Engine::builder().members(members_of(&world, &mut rng)).same_as(SameAs::new()).build().unwrap();
        let mut queries = Queries::new(seed);
        for _ in 0..8 {
            let query = queries.next_query();
            let expected = ask_oracle(&rewritten, &links.rewrite_query(&query)).unwrap();
            let actual =
                ask_engine(&engine, &query).await.unwrap_or_else(|error| panic!("seed {seed}: {query}\n{error}"));
            assert!(actual.answers(&query, &expected), "seed {seed}: {query}\nexpected {expected}\ngot {actual}");
            changed += usize::from(!ask_oracle(&plain, &query).unwrap().is_same_as(&expected));
        }
    }
    assert!(changed > 0, "the links must make a difference");
}

#[tokio::test]
async fn the_settings_choose_the_links_and_the_name_that_is_shown() {
    let links = format!("{OWL} :a owl:sameAs :b . :a :match :c .");
    let members = [":book :by :a .", ":b :born 1 . :c :born 2 . <https://example.org/a> :born 3 .", &links];
    let answer = async |same_as: SameAs| {
        let engine = endpoints(&members).same_as(same_as).build().unwrap();
        rows(&engine, "SELECT ?who ?year { :book :by ?who . ?who :born ?year } ORDER BY ?year").await
    };
    assert_eq!(answer(SameAs::new()).await, [":a 1"]);
    assert_eq!(answer(SameAs::new().with_preferred_namespace("http://example.org/b")).await, [":b 1"]);
    assert_eq!(
        answer(SameAs::new().with_predicates([NamedNode::new_unchecked("http://example.org/match")])).await,
        [":a 2"]
    );
    assert_eq!(answer(SameAs::new().with_trusted_members(["m0", "m1"])).await, [""; 0]);
    assert_eq!(answer(SameAs::new().with_equal_prefixes(["http://", "https://"])).await, [":a 1", ":a 3"]);
}

#[tokio::test]
async fn a_huge_class_is_an_error_that_names_the_member_with_the_links() {
    let links = format!("{OWL}{}", repeated(20, ":hub owl:sameAs :x# ."));
    let engine = endpoints(&[":x1 :p 1 .", &links]).same_as(SameAs::new().with_max_class_size(10)).build().unwrap();
    let error = run(&engine, query("SELECT * { ?s :p ?o }")).await.unwrap_err();
    assert!(matches!(&error, Error::TooManyNames { limit: 10, members, .. } if members == &["m1"]), "{error}");
}

#[test]
fn settings_that_would_match_nothing_are_refused() {
    for same_as in
        [SameAs::new().with_trusted_members(["typo"]), SameAs::new().with_equal_prefixes(["urn:a", "urn:ab"])]
    {
        assert!(matches!(endpoints(&[""]).same_as(same_as).build(), Err(Error::Unusable(_))));
    }
}

#[tokio::test]
async fn a_large_link_set_is_asked_only_for_the_keys_at_hand() {
    let links = Spy::new(endpoint(&format!("{OWL}{}", repeated(3000, ":a# owl:sameAs :b# ."))));
    let builder = endpoints(&[":book :by :a7 .", ":b7 :born 1797 ."]).member("links", links.clone());
    let engine = builder.same_as(SameAs::new()).build().unwrap();
    assert_eq!(rows(&engine, "SELECT ?year { :book :by/:born ?year }").await, ["1797"]);
    let blocks = links.blocks();
    assert!(!blocks.is_empty() && blocks.iter().all(|keys| (1..10).contains(keys)), "{blocks:?}");
}
