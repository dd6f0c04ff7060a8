//! The examples and algorithms of Heling and Acosta.

use fedcore::Language::{Sparql, TriplePattern, TriplePatternValues};
use fedcore::{Count, Federation, MemberId, Notice, Selection};
use fedplan::strategy::{Decomposer, FewestRequests, InterfaceAware, PopularSources, Pruner};
use fedplan::{Bgp, Decomposition, Part, Strategy};

use super::*;
use crate::engine::repeated;

const PRESIDENTS: &str = "?x :post :p . ?x :party ?party . ?y :sameAs ?x . ?next :after ?y";
const RELEVANT: [&[usize]; 4] = [&[0], &[0], &[0, 1], &[1]];

/// Patterns over members of these languages, each with its relevant members.
struct Scene(Vec<QuadPattern>, Federation, Selection);

impl Scene {
    fn new(bgp: &str, languages: &[Language], relevant: &[&[usize]]) -> Self {
        let members =
            languages.iter().zip(1..).map(|(&language, n)| Peer::new(&format!("c{n}"), language, vec![]).member());
        let (patterns, mut selection) = (patterns(bgp), Selection::default());
        for (pattern, members) in patterns.iter().zip(relevant) {
            members.iter().for_each(|&m| selection.insert(pattern, MemberId(m), Estimate::new(Count::Exact(1))));
        }
        Self(patterns, Federation::new(members).unwrap(), selection)
    }

    fn bgp(&self) -> Bgp<'_> {
        Bgp::new(&self.0, &self.1, &self.2)
    }
}

fn decomposition(parts: &[(&[usize], &[usize])]) -> Decomposition {
    Decomposition::new(parts.iter().map(|(patterns, at)| Part::new(patterns.to_vec(), at.iter().map(|&m| MemberId(m)))))
}

/// D*, D1, D2 and D3 of example 4.10.
fn examples() -> [Decomposition; 4] {
    [
        decomposition(&[(&[0], &[0]), (&[1], &[0]), (&[2], &[0, 1]), (&[3], &[1])]),
        decomposition(&[(&[0, 1], &[0]), (&[2], &[0, 1]), (&[3], &[1])]),
        decomposition(&[(&[0, 1], &[0]), (&[2, 3], &[1])]),
        decomposition(&[(&[0, 1, 2], &[0]), (&[3], &[1])]),
    ]
}

#[test]
fn the_table_of_example_4_14() {
    for (first, costs) in [(Sparql, [5, 4, 2, 2]), (TriplePattern, [5, 5, 3, 4])] {
        let scene = Scene::new(PRESIDENTS, &[first, Sparql], &RELEVANT);
        let bgp = scene.bgp();
        assert_eq!(Decomposition::atomic(&bgp), examples()[0]);
        assert_eq!(examples().map(|d| d.member_edges(&bgp).len() + d.pattern_edges(&bgp).len()), [11, 11, 9, 8]);
        assert_eq!(examples().map(|d| d.density(&bgp)), [1.0, 1.0, 9.0 / 11.0, 8.0 / 11.0]);
        assert_eq!(examples().map(|d| d.cost(&bgp)), costs);
    }
}

#[test]
fn the_pareto_front_depends_on_the_interfaces() {
    let all = examples();
    for (first, front) in [(Sparql, vec![&all[1], &all[2]]), (TriplePattern, vec![&all[0], &all[1], &all[2]])] {
        let scene = Scene::new(PRESIDENTS, &[first, Sparql], &RELEVANT);
        assert_eq!(Decomposition::pareto_front(&all, &scene.bgp()), front);
    }
}

#[test]
fn one_part_at_one_member_keeps_the_edges_between_its_patterns() {
    let scene = Scene::new("?a :p ?b . ?b :q ?c", &[Sparql, Sparql], &[&[0, 1], &[0, 1]]);
    assert_eq!(decomposition(&[(&[0, 1], &[0])]).density(&scene.bgp()), 3.0 / 5.0);
    assert_eq!(decomposition(&[(&[0, 1], &[0, 1])]).density(&scene.bgp()), 4.0 / 5.0);
}

#[test]
fn algorithm_1_merges_what_is_connected_and_within_the_language() {
    let merged = |bgp, first, relevant: &[&[usize]]| {
        let scene = Scene::new(bgp, &[first, Sparql], relevant);
        InterfaceAware.decompose(&scene.bgp(), Decomposition::atomic(&scene.bgp()))
    };
    assert_eq!(merged(PRESIDENTS, Sparql, &RELEVANT), examples()[1]);
    assert_eq!(merged(PRESIDENTS, TriplePatternValues, &RELEVANT), examples()[0]);
    let bridged_late = merged("?a :p ?b . ?c :p ?d . ?x :p ?y . ?b :q ?c", Sparql, &[&[0], &[0], &[0], &[0]]);
    assert_eq!(bridged_late, decomposition(&[(&[2], &[0]), (&[0, 1, 3], &[0])]));
}

#[test]
fn pruning_keeps_the_most_popular_member_unless_the_subject_is_shared() {
    let pruned = |bgp| {
        let scene = Scene::new(bgp, &[Sparql, Sparql], &[&[1], &[0, 1]]);
        PopularSources.prune(&scene.bgp(), Decomposition::atomic(&scene.bgp()))
    };
    assert_eq!(pruned("?a :p ?b . ?b :q ?c"), decomposition(&[(&[0], &[1]), (&[1], &[1])]));
    assert_eq!(pruned("?a :p ?b . ?a :q ?c"), decomposition(&[(&[0], &[1]), (&[1], &[0, 1])]));
}

#[tokio::test]
async fn a_pruned_run_says_whom_it_left_out() {
    let peers = [
        Peer::endpoint("c1", ":x1 :post :p ; :party :r . :x2 :post :p ; :party :d . :y1 :sameAs :x1 ."),
        Peer::endpoint("c2", ":y2 :sameAs :x2 . :a :after :y1 . :b :after :y2 ."),
    ];
    let engine = engine_of(&peers).strategy(Strategy::pruned()).build().unwrap();
    let run = engine.analyze(text(&format!("SELECT * {{ {PRESIDENTS} }}"))).await.unwrap();
    assert_eq!(run.decompositions()[0].decomposition, examples()[3]);
    assert_eq!((run.report().rows, run.report().is_complete()), (1, false));
    let members = vec![peers[1].member().label()];
    assert_eq!(run.report().notices, [Notice::Pruned { density: 8.0 / 11.0, members }]);
}

#[tokio::test]
async fn algorithm_2_takes_the_smallest_connected_pattern_next() {
    let data = [
        (1, ":a# :p :b# ."),
        (2, ":x# :apart :y# ."),
        (3, ":c# :far :d# ."),
        (4, ":b# :near :c# ."),
        (5, ":a# :q :e# ."),
    ];
    let peers = [Peer::endpoint("c", &data.map(|(count, triple)| repeated(count, triple)).concat())];
    let engine = engine_of(&peers).strategy(Strategy::atomic()).build().unwrap();
    let query = "SELECT * { ?a :q ?e . ?c :far ?d . ?x :apart ?y . ?b :near ?c . ?a :p ?b }";
    assert_eq!(access_order(&explained(&engine, query).await), [":p", ":near", ":far", ":q", ":apart"]);
    assert_eq!(count_right_rows(&engine, &peers, query).await, 2);
}

const CHAIN: &str = "SELECT * { ?a :p ?b . ?b :q ?c }";

#[tokio::test]
async fn the_bind_join_is_chosen_only_where_it_saves_requests() {
    // Reading 250 matches takes 3 pages of a fragment, and one request to an endpoint.
    let cases = [
        (TriplePattern, 2, true),
        (TriplePattern, 3, false),
        (TriplePatternValues, 60, true),
        (TriplePatternValues, 61, false),
        (Sparql, 1, false),
    ];
    for (language, keys, binds) in cases {
        let inner = Peer::new("inner", language, quads(&repeated(250, ":b# :q :c# .")));
        let peers = [Peer::endpoint("outer", &repeated(keys, ":a# :p :b# .")), inner];
        let explanation = explained(&engine_of(&peers).strategy(Strategy::atomic()).build().unwrap(), CHAIN).await;
        let found = ["BindJoin", "HashJoin"].map(|name| operators(&explanation, name).len() == 1);
        assert_eq!(found, [binds, !binds], "{keys} keys for {language}");
    }
}

#[tokio::test]
async fn the_bind_join_sends_each_interface_its_own_blocks() {
    let small_pages = FewestRequests::default().with_pages(1, 1);
    for (choice, requests) in [(small_pages, [70, 3, 2]), (small_pages.with_blocks(1, 1), [70, 70, 70])] {
        let inner =
            |name: &str, language| Peer::new(name, language, quads(&repeated(80, &format!(":b# :q :{name} ."))));
        let outer = Peer::endpoint("outer", &repeated(70, ":a# :p :b# ."));
        let peers = [inner("tpf", TriplePattern), inner("brtpf", TriplePatternValues), inner("sparql", Sparql), outer];
        let engine = engine_of(&peers).strategy(Strategy::atomic()).operator_choice(choice).build().unwrap();
        assert_eq!(count_right_rows(&engine, &peers, CHAIN).await, 210);
        assert_eq!([0, 1, 2].map(|at| peers[at].asked().len()), requests);
    }
}

struct ByHand(Decomposition);

impl Decomposer for ByHand {
    fn decompose(&self, _: &Bgp<'_>, _: Decomposition) -> Decomposition {
        self.0.clone()
    }
}

#[tokio::test]
async fn a_part_is_split_for_a_member_that_cannot_take_it_whole() {
    let peers = [
        Peer::endpoint("sparql", ":a1 :p :b1 . :b1 :q :c1 . :a3 :p :b3 ."),
        Peer::new("tpf", TriplePattern, quads(":a1 :p :b1 . :b1 :q :c1 . :a2 :p :b2 . :b2 :q :c2 . :b3 :q :c3 .")),
    ];
    let whole = ByHand(decomposition(&[(&[0, 1], &[0, 1])]));
    let engine = engine_of(&peers).strategy(Strategy::atomic()).decomposer(whole).build().unwrap();
    let run = engine.analyze(text(CHAIN)).await.unwrap();
    // Both members have :a1; :a3 needs a triple of each.
    assert_eq!((run.report().rows, run.report().is_complete(), run.decompositions()[0].cost), (2, false, 3));
    // The endpoint counts the group, and then answers it.
    assert_eq!(peers.map(|peer| peer.asked().len()), [2, 2]);
}
