//! The rows that members send for small answers from large patterns.

use fedcore::Report;
use fedexec::{Engine, TryStreamExt};
use fedsource::{SparqlEndpoint, Tpf};
use testbed::differential::{PROLOGUE, check, merged};
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

/// Each pattern has more rows than this, and more than a probe counts.
const THINGS: usize = 4000;

/// Two endpoints with this Turtle, in which `#` stands for each thing's number.
struct TwoEndpoints {
    engine: Engine,
    data: oxrdf::Dataset,
    hosts: Vec<Host>,
}

impl TwoEndpoints {
    async fn new(first: &str, second: &str) -> Self {
        let own = ":me :likes :t7, :t8 ; :wants 7, 8.0 ; :calls 'name 7' .";
        let data = [quads(&format!("{own} {}", repeated(THINGS, first))), quads(&repeated(THINGS, second))];
        let mut hosts = Vec::new();
        let mut builder = Engine::builder();
        for (name, quads) in ["first", "second"].into_iter().zip(&data) {
            let host = Host::publish(quads.clone(), 100, &Link::default()).await.unwrap();
            builder = builder.member(name, SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap());
            hosts.push(host);
        }
        Self { engine: builder.build().unwrap(), data: merged(&data), hosts }
    }

    async fn report(&self, query: &str) -> Report {
        self.engine.analyze(format!("{PROLOGUE}{query}")).await.unwrap().report().clone()
    }

    /// The answer must be the oracle's, and members must send less than a tenth of one pattern.
    async fn assert_cheap(&self, query: &str) {
        assert!(!check(&self.engine, &self.data, &format!("{PROLOGUE}{query}")).await.unwrap().is_empty(), "{query}");
        self.assert_few_rows(query).await;
    }

    async fn assert_few_rows(&self, query: &str) {
        let sent: u64 = self.report(query).await.members.iter().map(|member| member.rows).sum();
        assert!(sent < THINGS as u64 / 10, "{sent} rows for {query}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn blank_nodes_are_asked_for_by_the_keys_that_led_to_them() {
    let members =
        TwoEndpoints::new(":t# :name 'name #' .", ":t# :event [ :name 'event #' ; :at [ :name 'place #' ] ] .").await;
    members
        .assert_cheap("SELECT * { :me :likes ?thing . ?thing :event ?event . ?event :name ?name ; :at/:name ?place }")
        .await;
    members.assert_cheap("SELECT * { :t7 (:event|:at|:name)+ ?reached }").await;
    members.assert_few_rows("DESCRIBE :t7").await;
    let service = members.hosts[1].url(Interface::Sparql);
    members.assert_few_rows(&format!("SELECT * {{ :me :likes ?thing SERVICE <{service}> {{ ?thing ?p ?o }} }}")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_list_is_crossed_in_a_few_requests() {
    let items: String = (0..40).map(|item| format!(":item{item} ")).collect();
    let members = TwoEndpoints::new(":t# :list (#) .", ":u# :list (#) .").await;
    let data = quads(&format!(":me :list ({items}) . {}", repeated(THINGS, ":v# :list (#) .")));
    let host = Host::publish(data, 100, &Link::default()).await.unwrap();
    let sources = [&host, &members.hosts[0]].map(|host| SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap());
    let [own, other] = sources;
    let engine = Engine::builder().member("own", own).member("other", other).build().unwrap();
    let query = format!(
        "{PROLOGUE}PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> SELECT ?item {{ :me :list/rdf:rest*/rdf:first ?item }}"
    );
    let mut rows = engine.select(query).await.unwrap();
    assert_eq!((&mut rows).try_collect::<Vec<_>>().await.unwrap().len(), 40);
    let own = &rows.report().members.into_iter().find(|member| member.name == "own").unwrap();
    assert!(own.requests < 10 && own.rows < 1000, "{own:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn equalities_send_keys_or_a_filter() {
    let members = TwoEndpoints::new(":t# :other # .", ":t# :size # ; :name 'name #' .").await;
    members.assert_cheap("SELECT * { :me :calls ?wanted . ?thing :name ?name FILTER(?name = ?wanted) }").await;
    members.assert_cheap("SELECT * { :me :wants ?wanted . ?thing :size ?size FILTER(?size = ?wanted) }").await;
    members.assert_cheap("SELECT * { :me :likes ?liked . ?thing :size ?size FILTER(STR(?thing) = STR(?liked)) }").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_sort_reads_only_the_first_values() {
    let members = TwoEndpoints::new(":t# :name 'name #' .", ":t# :size # .").await;
    for order in ["DESC(?size)", "?name", "DESC(?thing)"] {
        members
            .assert_cheap(&format!("SELECT * {{ ?thing :size ?size ; :name ?name }} ORDER BY {order} LIMIT 5"))
            .await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn members_count_and_a_replicated_triple_counts_once() {
    let first = ":t# a :Thing . <http://one.example/#> a :Shared . [] a :Blank .";
    let members =
        TwoEndpoints::new(first, ":t7 a :Thing . :u a :Thing . <http://two.example/#> a :Shared . [] a :Blank .").await;
    members.assert_cheap("SELECT ?class (COUNT(*) AS ?n) { ?thing a ?class } GROUP BY ?class").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn members_count_everything_although_they_overlap() {
    let members = TwoEndpoints::new(
        ":t# a :Thing ; :name 'name #'@en . :t1 :size 1 . GRAPH :g1 { :t# :in # }",
        ":t# a :Other ; :size # . :t1 a :Thing ; :name 'name 1'@en, 'Name'@de . GRAPH :g2 { :t# :in # }",
    )
    .await;
    for query in [
        "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }",
        "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p",
        "SELECT (COUNT(*) AS ?n) { ?s a ?class }",
        "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g",
        "SELECT ?language (COUNT(*) AS ?n) { ?s :name ?name BIND(LANG(?name) AS ?language) } GROUP BY ?language",
    ] {
        members.assert_cheap(query).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn disjoint_members_are_not_compared() {
    let members = TwoEndpoints::new(":t# :size # .", ":u# :size # .").await;
    let disjoint = members.engine.federation().iter().map(|(_, member)| member.clone().with_disjoint(true));
    let engine = Engine::builder().members(disjoint).build().unwrap();
    TwoEndpoints { engine, ..members }.assert_cheap("SELECT (COUNT(*) AS ?n) { ?thing :size ?size }").await;
}

#[tokio::test(flavor = "multi_thread")]
async fn keys_reach_patterns_behind_other_operators() {
    let members = TwoEndpoints::new(":t# :born 2# .", ":t# :size # . :e# :from :t# ; :to :t1# .").await;
    for pattern in [
        ":me :likes ?thing { SELECT DISTINCT ?thing ?size { ?thing :size ?size } }",
        ":me :likes ?thing . ?edge :from ?from ; :to ?to FILTER(?thing = ?from || ?thing = ?to)",
        ":me :likes ?thing OPTIONAL { ?other :size ?size FILTER(?other = ?thing) }",
        ":me :likes ?thing, ?other { ?edge :from ?thing } UNION { ?edge :to ?other }",
        ":me :calls ?name BIND(IRI(CONCAT(STR(:t), STRAFTER(?name, ' '))) AS ?thing) ?thing :size ?size",
        "?thing :born ?year ; :size ?size FILTER(?year < 23)",
    ] {
        members.assert_cheap(&format!("SELECT * {{ {pattern} }}")).await;
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fragments_server_is_not_asked_much_more_often_than_it_has_pages() {
    // Each step of the path is a request of its own, and no single one is worth a download.
    let data = [quads(&(0..900).map(|n| format!(":t{n} :next :t{} . :t{n} :size {n} .", n + 1)).collect::<String>())];
    let link = Link::default();
    let host = Host::publish(data[0].clone(), 100, &link).await.unwrap();
    let engine = Engine::builder().member("pages", Tpf::new(&host.url(Interface::Tpf)).unwrap()).build().unwrap();
    for pattern in [":t0 (:next|!:size)+ ?thing . ?thing ?p ?o", "?s ?p ?o . ?o ?q ?size"] {
        check(&engine, &merged(&data), &format!("{PROLOGUE}SELECT * {{ {pattern} }}")).await.unwrap();
        let (requests, _) = link.take_counts();
        assert!(requests <= 4 * 18, "{requests} requests for {pattern}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_silent_service_takes_keys_and_fails_for_all_rows() {
    let members = TwoEndpoints::new(":t# :other # .", ":t# :size # .").await;
    let query =
        |service: &str| format!("SELECT * {{ :me :likes ?thing SERVICE SILENT <{service}> {{ ?thing :size ?size }} }}");
    let service = members.hosts[1].url(Interface::Sparql);
    members.assert_few_rows(&query(&service)).await;
    for (service, is_bound) in [(service.clone(), true), (format!("{service}/missing"), false)] {
        let rows: Vec<_> =
            members.engine.select(format!("{PROLOGUE}{}", query(&service))).await.unwrap().try_collect().await.unwrap();
        assert_eq!(rows.iter().map(|row| row.get("size").is_some()).collect::<Vec<_>>(), [is_bound; 2]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wrong_guess_at_the_first_pattern_is_given_up() {
    let long = ":t# :long :a#, :b#, :c#, :d#, :e#, :f#, :g#, :h#, :i#, :j# .";
    let members = TwoEndpoints::new(long, ":u# :short :v# .").await;
    for body in ["?s :long ?x . ?x :short ?o", "?x :short ?o . ?s :long ?x"] {
        let report = members.report(&format!("ASK {{ {body} }}")).await;
        let sent: u64 = report.members.iter().map(|member| member.rows).sum();
        assert!(sent < 5 * THINGS as u64, "{sent} rows for {body}");
    }
}
