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

async fn summarize_with_rows(members: &[Member], summarizer: Summarizer) -> (Summary, Report) {
    let context = Context::default();
    (summarizer.summarize(&Federation::new(members.to_vec()).unwrap(), &context).await.unwrap(), context.report())
}

/// The summary as it would be if no pattern were small, so that a test can see which members are asked.
async fn summarize(members: &[Member], summarizer: Summarizer) -> (Summary, Report) {
    let (summary, report) = summarize_with_rows(members, summarizer).await;
    let mut file: serde_json::Value = serde_json::from_str(&summary.to_json()).unwrap();
    for member in file["members"].as_array_mut().unwrap() {
        for predicate in member["predicates"].as_object_mut().unwrap().values_mut() {
            predicate.as_object_mut().unwrap().retain(|key, _| !key.ends_with("rows"));
        }
    }
    (Summary::from_json(file.to_string().as_bytes()).unwrap(), report)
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
async fn of_members_with_the_same_triples_only_one_is_asked() {
    let members = named([":s :p 1, 2 ; :q [] .", ":s :p 2, 1 ; :q [] .", ":s :p 1, 3 ."]);
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    let summary = Summary::from_json(summary.to_json().as_bytes()).unwrap();
    let (rows, report) = ask(&members, summary.clone(), "?s :p ?o").await;
    assert_eq!((rows, asked(&report)), (3, vec!["a", "c"]));
    let (rows, report) = ask(&members, summary, "?s :q ?blank").await;
    assert_eq!((rows, asked(&report)), (2, vec!["a", "b"]));

    let (beyond_budget, _) = summarize(&members, Summarizer::default().with_budget(1)).await;
    assert_eq!(asked(&ask(&members, beyond_budget, "?s :p ?o").await.1), ["a", "b", "c"]);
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
    assert_eq!((rows, asked(&report)), (3, vec!["many", "many more", "towns"]));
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
    let (summary, _) = summarize(&[Member::new("m", MemorySource::default())], Summarizer::default()).await;
    let grown = [Member::new("m", MemorySource::new(quads(":a :p 1 .")))];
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
fn versions_2_and_3_open_whole() {
    for file in [VERSION_2, VERSION_3] {
        assert_eq!(Summary::from_json(file.as_bytes()).unwrap().to_json(), file);
    }
}

#[tokio::test]
async fn small_predicates_and_classes_need_no_request() {
    let many = repeated(200, ":t# a :Large ; :big # .");
    let members =
        named([":s :p :x, 'one', 1 ; a :Small .", ":s :p :x, 'two'@en . :u :p :u .", &(many + ":u a :Small .")]);
    let (summary, _) = summarize_with_rows(&members, Summarizer::default()).await;
    let summary = Summary::from_json(summary.to_json().as_bytes()).unwrap();
    for (pattern, expected) in [("?s :p ?o", 5), ("?s :p 'two'@EN", 1), ("?s :p ?s", 1), ("?s a :Small ; :p :x", 1)] {
        let (rows, report) = ask(&members, summary.clone(), pattern).await;
        assert_eq!((rows, report.requests()), (expected, 0), "{pattern}");
    }
    // Which literals a number matches is the member's decision.
    for (pattern, expected) in [("?s :p 1", 1), ("?s a :Large", 200), ("?s :big ?o", 200)] {
        let (rows, report) = ask(&members, summary.clone(), pattern).await;
        assert!(rows == expected && report.requests() > 0, "{pattern}");
    }
}

#[tokio::test]
async fn rows_are_left_out_if_one_member_has_many_or_a_blank_node() {
    let members = named([":s :p 1 ; :q 1 .", ":s :q [] .", &repeated(129, ":s :p # .")]);
    let (summary, _) = summarize_with_rows(&members, Summarizer::default()).await;
    assert!(summary.to_json().starts_with(r#"{"summary-version":2,"#));
}

#[tokio::test]
async fn damaged_rows_are_left_to_the_member() {
    let members = [Member::new("m", TextEndpoint::new(quads("<urn:s> <urn:p> 'x', 'y'@en .")))];
    let first = r#"["<urn:s>","\"x\""]"#;
    let last = r#"["<urn:s>","\"y\"@en"]"#;
    let both = format!("{first},{last}");
    for (rows, requests) in
        [(both.clone(), 0), (first.into(), 1), (format!("{last},{last}"), 1), (both.replace("@en", "@"), 1)]
    {
        let summary = Summary::from_json(VERSION_3.replace(&both, &rows).as_bytes()).unwrap();
        let (found, report) = ask(&members, summary, "?s <urn:p> ?o").await;
        assert_eq!((found, report.requests()), (2, requests), "{rows}");
    }
}

#[test]
fn a_cut_or_misspelt_file_is_refused() {
    let whole = VERSION_1.trim_end().as_bytes();
    assert!((0..whole.len()).all(|end| Summary::from_json(&whole[..end]).is_err()));
    assert!(Summary::from_json(VERSION_1.replace("prefixes", "prefixs").as_bytes()).is_err());
    assert!(Summary::from_json(VERSION_1.replace("60.0", "-1").as_bytes()).is_err());
}

/// The rows for 100 of 4,000 towns at a TPF server with pages of 20, and the requests that they take.
async fn counties_of_towns(county_of: impl Fn(usize) -> String) -> (Vec<String>, u64) {
    let towns: String = (0..4000).map(|town| format!(":t{town} :in {} . ", county_of(town))).collect();
    let link = Link::default();
    let host = Host::publish(quads(&towns), 20, &link).await.unwrap();
    let source =
        Interface::Tpf.client(&host.url(Interface::Tpf), Http::builder().build().unwrap(), HttpOptions::default());
    let wanted = MemorySource::new(quads(&repeated(100, ":t# :is :wanted .")));
    let members = [Member::new("towns", source.unwrap()), Member::new("wanted", wanted)];
    let (summary, _) = summarize(&members, Summarizer::default()).await;
    link.take_counts();
    let engine = Engine::builder().members(members).selector(SummarySelector::new(summary)).build().unwrap();
    let query = format!(
        "{PROLOGUE} SELECT ?town ?county {{ {{ ?town :is :wanted }} UNION {{ VALUES ?town {{ :t9999 }} }} ?town :in ?county }}"
    );
    let rows: Vec<_> = engine.select(query).await.unwrap().try_collect().await.unwrap();
    let mut found: Vec<String> = rows.iter().map(|row| format!("{} {}", row["town"], row["county"])).collect();
    found.iter_mut().for_each(|row| *row = row.replace("<http://example.org/", ":").replace('>', ""));
    found.sort();
    (found, link.take_counts().0)
}

fn expected_counties(counties_of: impl Fn(usize) -> Vec<usize>) -> Vec<String> {
    let rows_of = |town| counties_of(town).into_iter().map(move |county| format!(":t{town} :c{county}"));
    let mut rows: Vec<String> = (0..100).flat_map(rows_of).collect();
    rows.sort();
    rows
}

#[tokio::test]
async fn keys_with_one_value_each_are_settled_by_their_siblings() {
    let (rows, requests) = counties_of_towns(|town| format!(":c{}", town / 10)).await;
    assert_eq!(rows, expected_counties(|town| vec![town / 10]));
    assert!(requests < 50, "{requests} requests");
}

#[tokio::test]
async fn keys_that_are_no_siblings_cost_one_wave_more() {
    let (rows, requests) = counties_of_towns(|town| format!(":c{}", town % 400)).await;
    assert_eq!(rows, expected_counties(|town| vec![town]));
    assert_eq!(requests, 101 + 8);
}

#[tokio::test]
async fn a_key_with_two_values_rules_siblings_out() {
    let (rows, requests) =
        counties_of_towns(|town| format!(":c{}{}", town / 10, if town == 7 { ", :c300" } else { "" })).await;
    assert_eq!(rows, expected_counties(|town| if town == 7 { vec![0, 300] } else { vec![town / 10] }));
    assert_eq!(requests, 101);
}
