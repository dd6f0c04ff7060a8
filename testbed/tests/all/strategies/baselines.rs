//! Exact counts, safe pruning, FedX and FedUP, and the bench that measures them.

use std::time::Duration;

use fedbench::{Bench, BenchQuery};
use fedcore::{Context, Federation, Member};
use fedexec::{Engine, EngineBuilder};
use fedplan::Strategy;
use fedsource::{MemorySource, SparqlEndpoint, Summarizer, SummarySelector};
use testbed::differential::PROLOGUE;
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

async fn hosts(members: &[String]) -> Vec<Host> {
    futures::future::join_all(
        members.iter().map(async |trig| Host::publish(quads(trig), 100, &Link::default()).await.unwrap()),
    )
    .await
}

fn members(hosts: &[Host]) -> Vec<Member> {
    let member = |(number, host): (usize, &Host)| {
        Member::new(format!("m{number}"), SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap())
    };
    hosts.iter().enumerate().map(member).collect()
}

fn engine(hosts: &[Host], strategy: Strategy) -> EngineBuilder {
    Engine::builder().members(members(hosts)).strategy(strategy)
}

async fn plan(builder: EngineBuilder, pattern: &str) -> fedplan::Explanation {
    builder.build().unwrap().explain(format!("{PROLOGUE}SELECT * {{ {pattern} }}")).await.unwrap()
}

#[tokio::test]
async fn published_planners_order_by_exact_counts() {
    let hosts =
        hosts(&[repeated(4000, ":s# :large 1 ."), repeated(1500, ":s# :small 1 . :t# :other 1 .") + ":s7 :other 1 ."])
            .await;
    for strategy in [Strategy::hybrid(), Strategy::atomic()] {
        let text = plan(engine(&hosts, strategy), "?s :large ?a ; :small ?b").await.to_plan_text();
        assert!(text.find("small") < text.find("large") && text.contains("estimated 4000 rows"), "{text}");
    }
    let text =
        plan(engine(&hosts, Strategy::interface_aware()), "?s :large ?a ; :small ?b ; :other ?c").await.to_plan_text();
    assert!(text.lines().any(|line| line.contains("other") && line.contains("estimated 1 row]")), "{text}");
}

#[tokio::test]
async fn pruning_loses_rows_and_makes_no_false_ones() {
    let data = [":a :p :x . :b :p :y . :x :q 1 .", ":y :q 2 . :c :p :x ."].map(String::from);
    let hosts = hosts(&data).await;
    let queries = [
        "SELECT * { ?s :p ?o . ?o :q ?n }",
        "SELECT * { :b :p ?o OPTIONAL { ?o :q ?n } }",
        "SELECT * { :b :p ?o MINUS { ?o :q ?n } }",
        "SELECT * { :b :p ?o FILTER NOT EXISTS { ?o :q ?n } }",
        "SELECT (COUNT(*) AS ?c) { ?s :p ?o }",
        "SELECT * { ?o :q ?n } ORDER BY DESC(?n) LIMIT 1",
        "SELECT * { ?o :q ?n } OFFSET 1",
    ];
    let reference = Engine::builder().member("all", MemorySource::new(quads(&data.concat()))).build().unwrap();
    let bench =
        Bench::new(queries.map(|text| BenchQuery::new(text, format!("{PROLOGUE}{text}")))).reference(reference).runs(1);
    let results = bench.contender("pruned", || engine(&hosts, Strategy::pruned()).build()).run().await.unwrap();
    assert!(results.measurements.iter().all(|own| own.wrong_rows == Some(0)), "{results}");
    assert_eq!(results.measurements[0].completeness, Some(1.0 / 3.0));
}

#[tokio::test]
async fn fedx_binds_in_blocks_of_25_and_the_bench_sees_it() {
    let data = [repeated(100, ":s# a :Picked ."), repeated(300, ":s# :n # .")];
    let hosts = hosts(&data).await;
    let everything = |trig: &str| Engine::builder().member("all", MemorySource::new(quads(trig))).build();
    let results = Bench::new([BenchQuery::new("=q<", format!("{PROLOGUE}SELECT * {{ ?s :n ?n ; a :Picked }}"))])
        .contender("fedx", || engine(&hosts, Strategy::fedx()).build())
        .contender("false", || everything(":s1 a :Picked ; :n 1 , 99 ."))
        .reference(everything(&data.concat()).unwrap())
        .round_trip(Duration::from_millis(1))
        .run()
        .await
        .unwrap();
    let [fedx, wrong] = &results.measurements[..] else { panic!() };
    // Two probes, one read and four blocks.
    assert_eq!((fedx.requests, fedx.selected_sources, fedx.runs.len(), fedx.is_right()), (7, 2, 3, true));
    assert_eq!((wrong.completeness, wrong.wrong_rows), (Some(0.01), Some(1)));
    let mut csv = Vec::new();
    results.write_csv(&mut csv).unwrap();
    assert!(String::from_utf8(csv).unwrap().contains("\n'=q<,fedx,") && results.time_chart().contains("=q&lt;"));
}

#[tokio::test]
async fn fedup_joins_only_the_members_that_a_summary_allows() {
    let shop = |name: usize| {
        format!(
            "<http://shop{name}.example/offer> :of <http://shop{name}.example/item> . <http://shop{name}.example/item> :price 1 ."
        )
    };
    let hosts = hosts(&Vec::from_iter((0..20).map(shop))).await;
    let federation = Federation::new(members(&hosts)).unwrap();
    let summary = Summarizer::default().summarize(&federation, &Context::default()).await.unwrap();
    let contents = summary.predicates(&federation[fedcore::MemberId(3)]).unwrap();
    assert!(
        contents[0].objects.prefixes.prefixes()[0].starts_with("http://shop3.example/") && contents[0].triples == 1
    );

    let pattern = "?offer :of ?item . ?item :price ?price";
    let explanation = plan(engine(&hosts, Strategy::fedup()).selector(SummarySelector::new(summary)), pattern).await;
    let text = explanation.to_string();
    assert!(
        text.contains("a union of 20 joins, density 0.98, cost 20, proven complete") && text.contains("and 16 more"),
        "{text}"
    );
    let folded = plan(engine(&hosts, Strategy::fedx()), pattern).await.to_plan_text();
    assert!(
        folded.lines().any(|line| line.trim().starts_with("Access {") && line.contains("at m0, m1, m2 and 17 more")),
        "{folded}"
    );
}
