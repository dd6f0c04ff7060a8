//! How many requests a query takes. Each count includes one probe a member.

use std::time::Duration;

use fedcore::{Capabilities, Language};
use fedexec::Engine;
use fedsource::{MemorySource, ProbeSelector};
use futures::TryStreamExt;

use super::{Spy, endpoint, endpoints, quads, query, repeated, rows, run};

async fn counts(members: &[&str], text: &str) -> (usize, Vec<u64>) {
    let (rows, report) = run(&endpoints(members).build().unwrap(), query(text)).await.unwrap();
    (rows.len(), report.members.iter().map(|member| member.requests).collect())
}

fn picked(count: usize) -> String {
    repeated(count, ":s# :picked true .")
}

#[tokio::test]
async fn small_patterns_come_with_the_probe() {
    let members = [":a :p :b .", ":b :q 1 ."];
    assert_eq!(counts(&members, "SELECT * { ?a :p ?b . ?b :q ?c }").await, (1, vec![1, 1]));
}

#[tokio::test]
async fn all_patterns_that_the_keys_reach_share_a_request() {
    let shard = repeated(300, ":s# :a # ; :b # ; :c # .");
    let text = "SELECT * { ?s :picked true ; :a ?a ; :b ?b ; :c ?c }";
    assert_eq!(counts(&[&picked(5), &shard, &shard], text).await, (5, vec![1, 2, 2]));
}

#[tokio::test]
async fn optional_and_minus_travel_with_the_last_round() {
    let shard = repeated(300, ":s# :a # ; :b # . :t# :c # .");
    let text = "SELECT * { ?s :picked true ; :a ?a OPTIONAL { ?s :b ?b } MINUS { ?s :c ?c } }";
    assert_eq!(counts(&[&picked(5), &shard, &shard], text).await, (5, vec![1, 2, 2]));
}

#[tokio::test]
async fn exists_is_asked_for_all_rows_at_once() {
    let other = repeated(3000, ":s#0 :a # .");
    let text = "SELECT * { ?s :picked true FILTER NOT EXISTS { ?s :a ?a } }";
    assert_eq!(counts(&[&picked(100), &other], text).await, (91, vec![1, 2]));
}

#[tokio::test]
async fn a_path_takes_a_round_for_each_frontier() {
    let filler = repeated(12_000, ":x# :next :y# .");
    let (first, second) =
        (repeated(50, ":top :next :mid# .") + &filler, repeated(50, ":mid# :next :leaf# .") + &filler);
    let (rows, requests) = counts(&[&first, &second], "SELECT * { :top :next+ ?node }").await;
    assert_eq!((rows, requests), (100, vec![4, 4]));
}

#[tokio::test]
async fn one_member_gets_the_whole_query() {
    let spy = Spy::new(endpoint(&repeated(300, ":s# :in :g ; :size # .")));
    let engine = Engine::builder().member("all", spy.clone()).member("other", endpoint(":x :y :z .")).build().unwrap();
    let text = "SELECT ?g (SUM(?n) AS ?sum) { ?s :in ?g OPTIONAL { ?s :size ?n } } GROUP BY ?g ORDER BY ?g LIMIT 1";
    let (rows, report) = run(&engine, query(text)).await.unwrap();
    assert_eq!((rows, spy.calls().len(), report.members[0].rows), (vec![":g 44850".to_owned()], 1, 1));
}

#[tokio::test]
async fn a_filter_goes_with_its_group() {
    let sizes = repeated(300, ":s# :box :b# . :b# :size # .");
    let text = "SELECT * { ?s :box ?b . ?b :size ?n . ?s :picked true FILTER(?n < 2) }";
    let (rows, report) = run(&endpoints(&[&sizes, &picked(900)]).build().unwrap(), query(text)).await.unwrap();
    assert_eq!((rows.len(), report.members[0].rows, report.members[1].rows), (2, 2, 2));
}

#[tokio::test]
async fn no_member_is_sent_a_cartesian_product() {
    let data = repeated(200, ":s# :a # . :t# :b # .");
    let text = "SELECT (COUNT(*) AS ?n) { ?s :a ?a . ?t :b ?b }";
    let (rows, report) = run(&endpoints(&[&data]).build().unwrap(), query(text)).await.unwrap();
    assert_eq!((rows, report.members[0].rows), (vec!["40000".to_owned()], 400));
}

#[tokio::test]
async fn prefixes_keep_joins_inside_many_members() {
    let shop =
        |n: usize| repeated(200, &format!("<urn:shop{n}:#> :item <urn:shop{n}:i#> . <urn:shop{n}:i#> :price # ."));
    let shops: Vec<String> = (0..9).map(shop).collect();
    let members: Vec<&str> = shops.iter().map(String::as_str).collect();
    let (rows, requests) = counts(&members, "SELECT * { <urn:shop3:7> :item ?item . ?item :price ?price }").await;
    assert_eq!((rows, requests.iter().sum::<u64>()), (1, 10));
}

#[tokio::test]
async fn each_interface_gets_keys_in_its_own_blocks() {
    let data = quads(&repeated(20_000, ":s# :a # ."));
    let spies = [Language::TriplePattern, Language::TriplePatternValues]
        .map(|language| Spy::claiming(Capabilities::new(language), MemorySource::new(data.clone())));
    let builder = endpoints(&[&picked(60)]).member("tpf", spies[0].clone()).member("brtpf", spies[1].clone());
    let (rows, _) = run(&builder.build().unwrap(), query("SELECT * { ?s :picked true ; :a ?a }")).await.unwrap();
    assert_eq!((rows.len(), spies[0].blocks(), spies[1].blocks()), (60, vec![1; 60], vec![30, 30]));
}

#[tokio::test]
async fn a_small_pattern_is_fetched_rather_than_sent_many_keys() {
    let tpf = Spy::claiming(
        Capabilities::new(Language::TriplePattern),
        MemorySource::new(quads(&repeated(500, ":s# :a # ."))),
    );
    let engine = endpoints(&[&picked(120)]).member("tpf", tpf.clone()).build().unwrap();
    let (rows, _) = run(&engine, query("SELECT * { ?s :picked true ; :a ?a }")).await.unwrap();
    assert_eq!((rows.len(), tpf.blocks()), (120, vec![0]));
}

#[tokio::test]
async fn a_limit_stops_the_keys() {
    let tpf = Spy::claiming(
        Capabilities::new(Language::TriplePattern),
        MemorySource::new(quads(&repeated(90_000, ":s# :a # ."))),
    );
    let engine = endpoints(&[&picked(600)]).member("tpf", tpf.clone()).build().unwrap();
    let (rows, _) = run(&engine, query("SELECT * { ?s :picked true ; :a ?a } LIMIT 3")).await.unwrap();
    assert_eq!(rows.len(), 3);
    assert!(tpf.blocks().len() <= 16, "{} requests", tpf.blocks().len());
}

#[tokio::test]
async fn a_reader_that_pauses_pauses_the_members() {
    let engine =
        Engine::builder().member("big", MemorySource::new(quads(&repeated(60_000, ":s# :a # .")))).build().unwrap();
    let mut solutions = engine.select(query("SELECT * { ?s :a ?a }")).await.unwrap();
    solutions.try_next().await.unwrap();
    tokio::time::sleep(Duration::from_millis(20)).await;
    assert!(solutions.report().members[0].rows < 20_000);
}

#[tokio::test]
async fn only_blank_nodes_cost_a_snapshot() {
    let text = "SELECT ?n { :x :has ?part . ?part :size ?n }";
    let other = repeated(200, ":s# :size # .");
    let with = |part: &str| format!(":x :has {part} . {part} :size 7 . {other}");
    let other = format!(":x :has :nothing . {other}");
    let (named, blank) =
        (counts(&[&with(":part"), &other], text).await, counts(&[&with("_:part"), &other], text).await);
    assert_eq!((named.0, blank.0), (1, 1));
    assert_eq!((named.1[0], blank.1[0]), (2, 3));
}

#[tokio::test]
async fn by_default_only_the_size_of_a_large_pattern_is_cached() {
    let requests = async |engine: &Engine, text| run(engine, query(text)).await.unwrap().1.requests();
    let engine = endpoints(&[&repeated(200, ":s# :p # .")]).build().unwrap();
    for (text, first, second) in [("SELECT * { ?s :q ?o }", 1, 1), ("SELECT * { ?s :p ?o }", 2, 1)] {
        assert_eq!([requests(&engine, text).await, requests(&engine, text).await], [first, second], "{text}");
    }
}

#[tokio::test]
async fn with_a_lifetime_probes_are_cached_until_they_expire_or_are_cleared() {
    let requests = async |engine: &Engine, text| run(engine, query(text)).await.unwrap().1.requests();
    let lasting = ProbeSelector::default().with_lifetime(Duration::from_secs(3600));
    let engine = endpoints(&[":a :p 1 ."]).selector(lasting).build().unwrap();
    assert_eq!(requests(&engine, "SELECT * { ?s :q ?o }").await, 1);
    assert_eq!(requests(&engine, "SELECT * { ?x :q ?y }").await, 0);
    engine.clear_cache();
    assert_eq!(requests(&engine, "SELECT * { ?s :q ?o }").await, 1);

    let brief = ProbeSelector::default().with_lifetime(Duration::from_millis(1));
    let engine = endpoints(&[":a :p 1 ."]).selector(brief).build().unwrap();
    requests(&engine, "SELECT * { ?s :q ?o }").await;
    tokio::time::sleep(Duration::from_millis(5)).await;
    assert_eq!(requests(&engine, "SELECT * { ?s :q ?o }").await, 1);
}

/// An endpoint sets no window on a subquery whose blank nodes must all come in one answer.
#[tokio::test]
async fn under_a_limit_a_large_first_pattern_may_be_read_in_windows() {
    let people = Spy::new(endpoint(&repeated(6000, ":p# :born # .")));
    let links = repeated(12_000, ":t# :same :p# .");
    let engine = endpoints(&[&links]).member("people", people.clone()).build().unwrap();
    assert_eq!(rows(&engine, "SELECT * { ?thing :same ?who . ?who :born ?year } LIMIT 10").await.len(), 10);
    let first = &people.calls()[0][0];
    assert!(first.bindings.is_none() && first.demand.is_some() && !first.needs_blank_identity, "{first:?}");
}

#[tokio::test]
async fn patterns_of_one_shape_share_a_probe_and_keep_their_own_variables() {
    let engine = endpoints(&[":a :p :b . :b :p :c ; :q 1 .", ":c :p :d ."]).build().unwrap();
    let (rows, report) = run(&engine, query("SELECT ?x ?z { ?y :p ?z . ?x :p ?y . ?y :q ?n }")).await.unwrap();
    assert_eq!((rows, report.requests()), (vec![":a :c".to_owned()], 2));
}

/// A source of the plainest kind, which has no `estimate` and counts the lookups that it is asked.
struct Plain(fedsource::MemorySource, fedcore::Description, std::sync::Arc<std::sync::atomic::AtomicUsize>);

impl fedcore::Source for Plain {
    fn capabilities(&self) -> fedcore::Capabilities {
        fedcore::Capabilities::new(fedcore::Language::TriplePattern)
    }

    fn description(&self) -> fedcore::Description {
        self.1.clone()
    }

    fn evaluate(&self, subquery: fedcore::Subquery, context: &fedcore::Context) -> fedcore::BatchStream {
        self.2.fetch_add(fedcore::Lookup::of(&subquery).unwrap().len(), std::sync::atomic::Ordering::Relaxed);
        self.0.evaluate(subquery, context)
    }
}

#[tokio::test]
async fn a_source_without_estimates_is_asked_only_what_the_answer_needs() {
    let memory = |trig: &str| fedsource::MemorySource::new(super::quads(trig));
    let towns = repeated(1500, ":t# :name 'town #' ; :in :c# .") + ":t1 :in :north . :t2 :in :north . :t3 :in :north .";
    let by_subject = fedcore::Description::default()
        .with_predicates([oxrdf::NamedNode::new_unchecked("http://example.org/rain")])
        .with_required_input(None, fedcore::InputPosition::Subject);
    for (description, expected) in [(fedcore::Description::default(), 6), (by_subject, 3)] {
        let lookups = std::sync::Arc::default();
        let weather = Plain(memory(&repeated(1500, ":t# :rain # .")), description, std::sync::Arc::clone(&lookups));
        let engine =
            fedexec::Engine::builder().member("towns", memory(&towns)).member("weather", weather).build().unwrap();
        assert_eq!(super::rows(&engine, "SELECT * { ?t :rain ?r ; :name ?n ; :in :north }").await.len(), 3);
        assert_eq!(lookups.load(std::sync::atomic::Ordering::Relaxed), expected);
    }
}
