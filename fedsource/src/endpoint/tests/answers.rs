//! Subqueries to a sound server.

use std::collections::HashSet;

use fedcore::{Bindings, Context, Language, ServerInfo, Source, Subquery};
use futures::TryStreamExt;
use oxrdf::{NamedNode, Variable};

use super::mock::{Asked, Fault, Mock};
use super::{ask, bound_scores, subquery, thing};
use crate::Dialect;
use crate::dialect::ResultFormat;

fn of_all_shapes() -> Vec<Subquery> {
    let mut colours = subquery("SELECT * { ?s :colour ?c }");
    colours.variables = ["c", "absent", "c"].map(Variable::new_unchecked).to_vec();
    vec![
        bound_scores(7),
        colours,
        subquery("SELECT * { :t1 :score 1 }"),
        subquery("SELECT * { :t1 :score 2 }"),
        subquery("SELECT * { OPTIONAL { ?s :score -1 } }"),
        subquery("SELECT * { { ?a :score 1 } UNION { ?b :score 2 } }"),
        subquery("SELECT ?c (SUM(?n) AS ?sum) { ?s :colour ?c ; :score ?n } GROUP BY ?c"),
        subquery("SELECT * { :t10 (:address/:town)+ ?t FILTER NOT EXISTS { ?t :score 0 } }"),
    ]
}

#[tokio::test]
async fn subqueries_of_all_shapes_share_one_request_in_every_format() {
    for (format, accept) in [(ResultFormat::Json, "json,"), (ResultFormat::Xml, "xml,"), (ResultFormat::Tsv, "values,")]
    {
        let mut mock = Mock::sound(30).await.trusted();
        mock.endpoint = mock.endpoint.with_format(format);
        let requests = mock.assert_complete(&of_all_shapes()).await;
        assert!(requests.len() == 1 && requests[0].accept.contains(accept));
    }
}

#[tokio::test]
async fn a_round_number_of_rows_costs_no_second_request() {
    let mock = Mock::sound(1000).await;
    for count in [99, 100, 999, 1000] {
        assert_eq!(mock.assert_complete(&[bound_scores(count)]).await.len(), 1);
    }
}

#[tokio::test]
async fn tsv_is_asked_of_oxigraph_once_it_is_known() {
    let mock = Mock::start(5, |_| Fault { headers: vec![("server", "Oxigraph/0.5")], ..Fault::default() }).await;
    assert!(!mock.assert_complete(&[bound_scores(2)]).await[0].accept.contains("tab-separated"));
    assert!(mock.assert_complete(&[bound_scores(2)]).await[0].accept.starts_with("text/tab-separated"));
}

#[tokio::test]
async fn expected_software_is_used_at_once_and_dropped_if_the_answer_denies_it() {
    for (expected, accept) in [("Oxigraph", "text/tab-separated"), ("Virtuoso", "application/sparql-results+xml")] {
        for (actual, requests) in [(expected, 1), ("Jetty", 2)] {
            let mock = Mock::start(5, move |_| Fault { headers: vec![("server", actual)], ..Fault::default() }).await;
            mock.endpoint.description().expect_server(&ServerInfo::new(Language::Sparql, Some(expected.into())));
            let asked = mock.assert_complete(&[bound_scores(2)]).await;
            assert!(asked.len() == requests && asked[0].accept.starts_with(accept), "{expected}, {actual}");
        }
    }
}

#[tokio::test]
async fn virtuoso_says_beforehand_what_it_does_not_take() {
    let mock = Mock::sound(5).await;
    let virtuoso = mock.endpoint.clone().with_dialect(Dialect::Virtuoso);
    assert!(virtuoso.description().accepts(&subquery("SELECT (COUNT(*) AS ?n) { ?s :score ?o }")));
    assert!(!virtuoso.description().accepts(&subquery("SELECT * { ?s :town+ ?o }")));
    let keys = Bindings::new(vec![Variable::new_unchecked("copy")], vec![vec![thing(1)]]);
    let copies = subquery("SELECT ?copy { ?s :score ?n BIND(?s AS ?copy) }").with_bindings(keys);
    assert!(ask(&virtuoso, &[copies]).await.unwrap()[0].contains(&"<urn:x:t1>".to_owned()));
    assert_eq!(virtuoso.capabilities().language, Language::Sparql);
}

#[tokio::test]
async fn bindings_travel_in_blocks() {
    let mock = Mock::sound(4500).await.trusted();
    let requests = mock.assert_complete(&[bound_scores(4400)]).await;
    let mut blocks: Vec<_> = requests.iter().map(|request| request.query.matches("VALUES").count()).collect();
    blocks.sort_unstable();
    assert_eq!(blocks, [1, 2, 2]);
    assert!(mock.assert_complete(&[bound_scores(0)]).await.is_empty());
}

#[tokio::test]
async fn a_binding_that_no_query_may_hold_still_matches() {
    let mock = Mock::sound(1).await;
    let rows = ["not an IRI", "urn:x:> } #"].map(|iri| vec![NamedNode::new_unchecked(iri).into()]);
    let bindings = Bindings::new(vec![Variable::new_unchecked("s")], [&rows[..], &[vec![thing(0)]]].concat());
    let odd = subquery("SELECT * { ?s :odd ?o }").with_bindings(bindings);
    assert_eq!(ask(&mock.endpoint, &[odd]).await.unwrap(), [["<not an IRI> <urn:x:t0>"]]);
}

#[tokio::test]
async fn order_is_kept_also_across_pages() {
    for cap in [7, 37, 50] {
        let mock = Mock::start(130, move |_| Fault { row_cap: Some(cap), reverses: true, ..Fault::default() }).await;
        for text in [
            "SELECT ?s { ?s :score ?n } ORDER BY DESC(?n)",
            "SELECT DISTINCT ?n ?c { ?s :score ?n ; :colour ?c } ORDER BY ?c DESC(?n) LIMIT 110 OFFSET 3",
        ] {
            let ordered = subquery(text);
            let answers = ask(&mock.endpoint, &[bound_scores(3), ordered.clone()]).await.unwrap();
            assert_eq!(answers[1], mock.expected(&ordered), "cap {cap}");
        }
    }
}

#[tokio::test]
async fn a_slice_that_drops_the_end_row_is_no_cut() {
    let mock = Mock::sound(20).await;
    mock.assert_complete(&[bound_scores(9)]).await;
    for text in [
        "SELECT ?s { ?s :score ?n } ORDER BY ?n OFFSET 21",
        "SELECT ?s { SELECT ?s ?n { ?s :score ?n } ORDER BY ?n LIMIT 3 OFFSET 50 }",
        "SELECT DISTINCT ?s { SELECT ?s ?n { ?s :score ?n } ORDER BY ?n LIMIT 3 }",
        "SELECT ?s { SELECT ?s ?n { ?s :score ?n } ORDER BY ?n LIMIT 3 } LIMIT 5",
    ] {
        mock.assert_complete(&[subquery(text)]).await;
    }
}

#[tokio::test]
async fn an_empty_answer_after_an_offset_is_not_taken_on_trust() {
    let gives_up = |asked: &Asked| Fault { row_cap: asked.query.contains("OFFSET 7").then_some(0), ..Fault::default() };
    let mock = Mock::start(20, gives_up).await;
    let error = ask(&mock.endpoint, &[subquery("SELECT ?s { ?s :score ?n } ORDER BY ?n OFFSET 7")]).await.unwrap_err();
    assert!(error.to_string().contains("stops after 0 rows"), "{error}");
}

#[tokio::test]
async fn a_limit_is_sent() {
    let mock = Mock::sound(100).await;
    let answers =
        ask(&mock.endpoint, &[subquery("SELECT * { ?s :score ?n }").with_limit(7), bound_scores(9)]).await.unwrap();
    assert_eq!((answers[0].len(), answers[1].len()), (7, 9));
    assert!(matches!(&mock.requests()[..], [request] if request.query.contains("LIMIT 7")));
}

#[tokio::test]
async fn a_small_demand_takes_a_window_and_the_rest_only_when_it_is_read() {
    let mock = Mock::start(1500, |asked| Fault { reverses: asked.number == 2, ..Fault::default() }).await;
    let mut scores = subquery("SELECT * { ?s :score ?n }");
    scores.demand = Some(10);
    mock.endpoint.evaluate(scores.clone(), &Context::default()).try_next().await.unwrap();
    assert!(matches!(&mock.requests()[..], [request] if request.query.contains("LIMIT 1000")));
    assert_eq!(mock.assert_complete(&[scores]).await.len(), 2);
}

#[tokio::test]
async fn blank_nodes_are_one_within_an_answer_and_apart_between_answers() {
    let mut mock = Mock::sound(40).await;
    let blanks = |rows: &[String]| -> HashSet<String> {
        rows.iter().flat_map(|row| row.split(' ')).filter(|cell| cell.starts_with("_:")).map(str::to_owned).collect()
    };
    let both =
        ["SELECT * { ?s :address ?a }", "SELECT * { ?a :town ?t }"].map(|text| subquery(text).with_blank_identity());
    let answers = ask(&mock.endpoint, &both).await.unwrap();
    assert_eq!((blanks(&answers[0]).len(), blanks(&answers[0])), (4, blanks(&answers[1])));

    mock.endpoint = mock.endpoint.with_block_size(10);
    let addresses = subquery("SELECT * { ?s :address ?a }").with_bindings(bound_scores(40).bindings.unwrap());
    assert_eq!(blanks(&ask(&mock.endpoint, &[addresses]).await.unwrap()[0]).len(), 4);
}

#[tokio::test]
async fn default_graphs_are_sent_before_the_query() {
    let mut mock = Mock::sound(1).await;
    mock.endpoint = mock.endpoint.with_default_graphs([NamedNode::new_unchecked("urn:g#a&b")]);
    let requests = mock.assert_complete(&[bound_scores(1)]).await;
    assert!(requests[0].url.starts_with("/sparql?default-graph-uri=urn%3Ag%23a%26b&query="));
}
