//! Summaries: what they save, what they cover, and their file.

use std::time::Duration;

use axum::routing::get;
use fedcore::{Context, Count, Federation, Member, Notice, Report};
use fedexec::Engine;
use fedsource::{
    Http, HttpOptions, MemorySource, SelectionRequest, SourceSelector, Summarizer, Summary, SummaryError,
    SummarySelector,
};
use futures::TryStreamExt;
use testbed::differential::{PROLOGUE, TextEndpoint};
use testbed::host::{Host, Interface, Link, routes};

use crate::engine::{quads, repeated};

fn shop(number: usize) -> Member {
    let data = repeated(
        3,
        &format!("<http://shop{number}.example/offer/#> :price # ; :item <http://shop{number}.example/item/#> ."),
    );
    Member::new(format!("shop{number}"), TextEndpoint::new(quads(&(data + ":g { :a :hidden 1 }"))))
}

async fn summarize(members: &[Member], summarizer: Summarizer) -> (Summary, Report) {
    let context = Context::default();
    (summarizer.summarize(&Federation::new(members.to_vec()).unwrap(), &context).await.unwrap(), context.report())
}

async fn ask(members: &[Member], summary: Summary, pattern: &str) -> (usize, Report) {
    let engine = Engine::builder().members(members.to_vec()).selector(SummarySelector::new(summary)).build().unwrap();
    let mut rows = engine.select(format!("{PROLOGUE} SELECT * {{ {pattern} }}")).await.unwrap();
    ((&mut rows).try_collect::<Vec<_>>().await.unwrap().len(), rows.report())
}

#[tokio::test]
async fn a_summary_replaces_the_probes_and_is_reported() {
    let members = [shop(0), shop(1), shop(2)];
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let (rows, report) = ask(&members, summary.clone(), "<http://shop1.example/offer/2> :item ?i ; :price ?p").await;
    assert_eq!((rows, report.requests()), (1, 1));
    assert_eq!(report.notices, [Notice::SummaryUsed { created: summary.created() }]);
}

fn asked(report: &Report) -> Vec<&str> {
    let mut names: Vec<&str> = report.members.iter().map(|member| member.name.as_str()).collect();
    names.sort_unstable();
    names
}

fn named(members: [&str; 3]) -> Vec<Member> {
    let member = |(name, data)| Member::new(name, TextEndpoint::new(quads(data)));
    ["a", "b", "c"].into_iter().zip(members).map(member).collect()
}

#[tokio::test]
async fn a_member_does_not_stand_in_for_its_mirror() {
    let (summary, _) = summarize(&named([":s :p 1, 2 .", ":s :p 2, 1 .", ":s :q 1 ."]), Summarizer::default()).await;
    let (rows, report) = ask(&named(["", ":s :p 2, 1 .", ":s :q 1 ."]), summary.clone(), "?s :p ?o").await;
    assert_eq!((rows, asked(&report)), (2, vec!["a", "b"]));
    assert_eq!(report.complete_as_of(), Some(summary.created()));
}

#[tokio::test]
async fn a_member_without_the_object_is_not_asked() {
    let members = named([":s :p :x, 'one' .", ":s :p :y, 'two'@en .", ":s :p :z, 'três', 3 ."]);
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let everyone = vec!["a", "b", "c"];
    for (object, expected) in
        [(":x", vec!["a"]), ("'two'@EN", vec!["b"]), ("'três'", everyone.clone()), ("3", everyone)]
    {
        let (rows, report) = ask(&members, summary.clone(), &format!("?s :p {object}")).await;
        assert_eq!((rows, asked(&report)), (1, expected), "{object}");
    }
}

#[tokio::test]
async fn a_member_without_the_class_is_not_asked_unless_its_classes_are_many() {
    let members = [
        Member::new("towns", TextEndpoint::new(quads(":oslo a :Town ."))),
        Member::new("lakes", TextEndpoint::new(quads(":mjosa a :Lake , 'Town' ."))),
        Member::new("rivers", MemorySource::new(quads(":loire a :River ."))),
        Member::new("many", TextEndpoint::new(quads(&(repeated(300, ":s :p 1 ; a :C# .") + ":nantes a :Town .")))),
        Member::new("many more", MemorySource::new(quads(&(repeated(300, ":s a :C# .") + ":york a :Town .")))),
    ];
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let (rows, report) = ask(&members, summary.clone(), "?town a :Town").await;
    assert_eq!((rows, asked(&report)), (3, vec!["many", "many more", "rivers", "towns"]));
    assert_eq!(ask(&members, summary, "?lake a 'Town'").await.0, 1);
}

#[tokio::test]
async fn a_summary_spares_a_bare_url_its_detection() {
    let host = Host::publish(quads(&repeated(50, ":s# :p :o# . :o# :q # .")), 100, &Link::default()).await.unwrap();
    for (interface, requests) in [(Interface::Sparql, 1), (Interface::BrTpf, 2)] {
        let fresh = || [Member::new("m", fedsource::Detected::new(&host.url(interface)).unwrap())];
        let (summary, _) = summarize(&fresh(), Summarizer::default()).await;
        let (rows, report) = ask(&fresh(), summary, "?s :p ?o . ?o :q ?n").await;
        assert_eq!((rows, report.requests()), (50, requests));
    }
}

#[tokio::test]
async fn two_large_sides_of_a_join_are_each_fetched_once() {
    let edge = |n: usize| format!(":top{} a :Top ; :sub :mid{} . :mid{1} :sub :leaf{n} .\n", n / 1000, n / 200);
    let members = [
        Member::new("tree", TextEndpoint::new(quads(&(0..6000).map(edge).collect::<String>()))),
        Member::new("sizes", TextEndpoint::new(quads(&repeated(6000, ":leaf# :size # .")))),
    ];
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let (rows, report) = ask(&members, summary, "?top a :Top ; :sub/:sub ?leaf . ?leaf :size ?n").await;
    assert_eq!((rows, report.requests()), (6000, 2));
}

#[tokio::test]
async fn a_union_that_joins_inside_each_member_travels_with_its_group() {
    let members = [shop(0), shop(1)];
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let pattern =
        "?offer :item ?item { ?offer :price 1 } UNION { ?offer :price ?p FILTER(?p > 0) } UNION { ?offer :price 1 }";
    let engine = Engine::builder().members(members.clone()).selector(SummarySelector::new(summary.clone()));
    let plan = engine.build().unwrap().explain(format!("{PROLOGUE} SELECT * {{ {pattern} }}")).await.unwrap();
    assert!(!plan.to_string().contains("Join"), "{plan}");
    let (rows, report) = ask(&members, summary, pattern).await;
    assert_eq!((rows, report.requests()), (8, 2));
}

#[tokio::test]
async fn what_it_does_not_describe_is_probed() {
    let members = [shop(0), shop(1)];
    let (summary, _) = summarize(&members[..1], Summarizer::default()).await;
    assert!(summary.covers(&members[0]) && !summary.covers(&members[1]));
    assert_eq!(ask(&members, summary.clone(), "?offer :price ?p").await.0, 6);
    assert_eq!(ask(&members[..1], summary, "GRAPH ?g { ?s :hidden ?o }").await.0, 1);
}

#[tokio::test]
async fn an_expired_summary_is_not_used() {
    let (summary, _) = summarize(&[Member::new("m", TextEndpoint::new(Vec::new()))], Summarizer::default()).await;
    let grown = [Member::new("m", TextEndpoint::new(quads(":a :p 1 .")))];
    assert_eq!(ask(&grown, summary.clone().with_lifetime(Duration::from_secs(3600)), "?s :p ?o").await.0, 0);
    let (rows, report) = ask(&grown, summary.with_lifetime(Duration::ZERO), "?s :p ?o").await;
    assert!(rows == 1 && report.notices[0].to_string().contains("expired"));
}

/// The estimate that selection gives for `?s :p ?o` at an endpoint too large to summarise.
async fn estimate_of_uncovered(own_description: &str, well_known: Option<&'static str>) -> Count {
    let data = quads(&(repeated(1500, ":s# :p # .") + own_description));
    let mut routes = routes(data, 500).unwrap();
    if let Some(turtle) = well_known {
        routes = routes.route("/.well-known/void", get(async move || ([("content-type", "text/turtle")], turtle)));
    }
    let host = Host::serve(routes, &Link::default()).await.unwrap();
    let source = fedsource::SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap().with_aggregates(false);
    let members = [Member::new("large", source)];
    let (summary, report) = summarize(&members, Summarizer::default().with_budget(100)).await;
    assert!(!summary.covers(&members[0]) && report.notices[0].to_string().contains("not covered"));

    let query = fedcore::sparql::parse_query(&format!("{PROLOGUE} ASK {{ ?s :p ?o }}")).unwrap();
    let prepared = fedplan::PreparedQuery::new(&query);
    let (bgps, federation, context) =
        (fedplan::LogicalPlan::new(&prepared).bgps(), Federation::new(members).unwrap(), Context::default());
    let selection =
        SummarySelector::new(summary).select(&SelectionRequest::new(&federation, &bgps, &context)).await.unwrap();
    selection.candidates(&bgps[0][0])[0].estimate.count
}

#[tokio::test]
async fn void_refines_estimates_and_rules_nothing_out() {
    const VOID: &str = "PREFIX v: <http://rdfs.org/ns/void#> [] v:propertyPartition [ v:property <http://example.org/p> ; v:triples 70000 ] .";
    const OTHER: &str =
        "PREFIX v: <http://rdfs.org/ns/void#> [] v:propertyPartition [ v:property <urn:q> ; v:triples 5 ] .";
    assert_eq!(estimate_of_uncovered(VOID, None).await, Count::About(70_000));
    assert_eq!(estimate_of_uncovered("", Some(VOID)).await, Count::About(70_000));
    assert!(matches!(estimate_of_uncovered("", Some(OTHER)).await, Count::AtLeast(_)));
}

#[tokio::test]
async fn fragments_are_read_within_the_budget() {
    let link = Link::default();
    let host = Host::publish(quads(&repeated(900, ":s# :p # .")), 100, &link).await.unwrap();
    let members = [Member::new(
        "tpf",
        Interface::Tpf.client(&host.url(Interface::Tpf), Http::default(), HttpOptions::default()).unwrap(),
    )];
    assert!(summarize(&members, Summarizer::default().with_budget(900)).await.0.covers(&members[0]));
    link.take_counts();
    assert!(!summarize(&members, Summarizer::default().with_budget(899)).await.0.covers(&members[0]));
    assert!(link.take_counts().0 < 12);
}

const VERSION_1: &str = r#"{"summary-version":1,"created":"2026-01-02T03:04:05Z","lifetime-seconds":60.0,"members":[{"name":"m","location":null,"server":{"language":"sparql","software":"Virtuoso"},"complete":true,"predicates":{"http://www.w3.org/1999/02/22-rdf-syntax-ns#type":{"triples":1,"subjects":{"distinct":1,"prefixes":["urn:"],"literals":false},"objects":{"distinct":1,"prefixes":["urn:"],"literals":false},"classes":{"urn:C":1}},"urn:p":{"triples":2,"subjects":{"distinct":1,"prefixes":["urn:"],"literals":false},"objects":{"distinct":2,"prefixes":[],"literals":true}}}}]}
"#;

#[test]
fn version_1_opens_whole_and_a_later_one_is_named() {
    let summary = Summary::from_json(VERSION_1.as_bytes()).unwrap();
    assert_eq!((summary.to_json().as_str(), summary.lifetime()), (VERSION_1, Some(Duration::from_secs(60))));
    assert_eq!(Summary::from_json(format!("\u{feff}{VERSION_1}").as_bytes()), Ok(summary));
    assert_eq!(Summary::from_json(br#"{"summary-version":4,"other":[]}"#), Err(SummaryError::Version(4)));
}

const VERSION_2: &str = r#"{"summary-version":2,"created":"2026-12-25T04:39:53.748300899Z","lifetime-seconds":null,"members":[{"name":"m.ttl","location":"m.ttl","server":null,"complete":true,"predicates":{"http://www.w3.org/1999/02/22-rdf-syntax-ns#type":{"triples":1,"subjects":{"distinct":1,"prefixes":["urn:"],"literals":false},"objects":{"distinct":1,"prefixes":["urn:"],"literals":false,"filter":"045"},"classes":{"urn:C":1},"digest":"fdbb87c64e8253a44ea1f88ea8cddb60"},"urn:p":{"triples":1,"subjects":{"distinct":1,"prefixes":["urn:"],"literals":false},"objects":{"distinct":1,"prefixes":[],"literals":true,"filter":"160"},"digest":"49d85b1c90eb691dd366491525fce6a7"}}}]}
"#;
const VERSION_3: &str = r#"{"summary-version":3,"created":"2026-01-02T03:04:05Z","lifetime-seconds":null,"members":[{"name":"m","location":null,"server":null,"complete":true,"predicates":{"http://www.w3.org/1999/02/22-rdf-syntax-ns#type":{"triples":200,"subjects":{"distinct":200,"prefixes":["urn:"],"literals":false},"objects":{"distinct":2,"prefixes":["urn:"],"literals":false},"classes":{"urn:C":1,"urn:D":199},"class-rows":{"urn:C":[["<urn:s>","<urn:C>"]]}},"urn:p":{"triples":2,"subjects":{"distinct":1,"prefixes":["urn:"],"literals":false},"objects":{"distinct":2,"prefixes":[],"literals":true},"rows":[["<urn:s>","\"x\""],["<urn:s>","\"y\"@en"]]}}}]}
"#;

#[test]
fn versions_2_and_3_keep_all_that_rules_members_out() {
    for file in [VERSION_2, VERSION_3] {
        let mut stored: serde_json::Value = serde_json::from_str(file).unwrap();
        for predicate in stored["members"][0]["predicates"].as_object_mut().unwrap().values_mut() {
            predicate.as_object_mut().unwrap().retain(|key, _| !key.ends_with("rows") && key != "digest");
        }
        let read: serde_json::Value =
            serde_json::from_str(&Summary::from_json(file.as_bytes()).unwrap().to_json()).unwrap();
        assert_eq!(read["members"], stored["members"]);
    }
}

#[tokio::test]
async fn the_rows_in_an_old_summary_do_not_come_back() {
    let members = [Member::new("m", TextEndpoint::new(quads("<urn:s> <urn:p> 'x' .")))];
    assert_eq!(ask(&members, Summary::from_json(VERSION_3.as_bytes()).unwrap(), "?s <urn:p> ?o").await.0, 1);
}

#[test]
fn a_cut_or_misspelt_file_is_refused() {
    let whole = VERSION_1.trim_end().as_bytes();
    assert!((0..whole.len()).all(|end| Summary::from_json(&whole[..end]).is_err()));
    assert!(Summary::from_json(VERSION_1.replace("prefixes", "prefixs").as_bytes()).is_err());
    assert!(Summary::from_json(VERSION_1.replace("60.0", "-1").as_bytes()).is_err());
}

#[tokio::test]
async fn a_summary_holds_no_triple_and_is_not_used_for_a_file() {
    let file = |data| [Member::new("m", MemorySource::new(quads(data)))];
    let (summary, _) = summarize(&file(":ann :diagnosis :secret ."), Summarizer::default()).await;
    assert!(!summary.to_json().contains("ann") && !summary.to_json().contains("secret"));
    let (rows, report) = ask(&file(":ann :age 30 ."), summary, "?s :age ?o").await;
    assert_eq!((rows, report.complete_as_of()), (1, None));
}

#[tokio::test]
async fn cached_probes_are_reported_with_their_time() {
    let selector = fedsource::ProbeSelector::default().with_lifetime(Duration::from_secs(600));
    let engine = Engine::builder().members([shop(0)]).selector(selector).build().unwrap();
    let as_of =
        async || engine.ask(format!("{PROLOGUE} ASK {{ ?s :price ?p }}")).await.unwrap().report.complete_as_of();
    assert_eq!(as_of().await, None);
    let between = std::time::SystemTime::now();
    assert!(as_of().await.is_some_and(|time| time <= between));
}
