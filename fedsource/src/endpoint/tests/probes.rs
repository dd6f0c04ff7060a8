//! Estimates.

use fedcore::{Context, Count, Estimate, Probe, Source};
use oxrdf::Variable;

use super::faults::is_sparql_1_1;
use super::mock::{Fault, Mock};
use super::subquery;

const PATTERNS: [&str; 6] =
    ["?s :score ?o", "?s :address ?o", "?s :colour 'red'", "?s :none ?o", ":t1 :score 1", "?s :town ?o"];

async fn estimates(mock: &Mock, rows: usize) -> Vec<Estimate> {
    let probes = PATTERNS.map(|pattern| {
        let subquery = subquery(&format!("SELECT * {{ {pattern} }}"));
        let mut probe = Probe::new(subquery.quads().unwrap().remove(0));
        (probe.cap, probe.rows) = (100, rows);
        (probe.distinct, probe.iri_prefixes) = (subquery.variables.clone(), subquery.variables);
        probe
    });
    mock.endpoint.estimate(&probes, &Context::default()).await.unwrap()
}

fn assert_counts_and_rows(estimates: &[Estimate]) {
    assert!(matches!(estimates[0].count, Count::AtLeast(100..)));
    let counts: Vec<_> = estimates[1..].iter().map(|estimate| estimate.count).collect();
    assert_eq!(counts, [15, 50, 0, 1, 15].map(Count::Exact));
    let rows: Vec<_> = estimates.iter().map(|estimate| estimate.rows.as_ref().map(fedcore::Batch::len)).collect();
    assert_eq!(rows, [None, Some(15), None, Some(0), Some(1), Some(15)]);
}

#[tokio::test]
async fn all_probes_take_one_request() {
    for rows in [15, 49] {
        let mock = Mock::sound(150).await;
        assert_counts_and_rows(&estimates(&mock, rows).await);
        assert_eq!(mock.requests().len(), 1);
    }
}

#[tokio::test]
async fn a_count_or_an_order_that_fails_its_test_is_not_used() {
    let rewrite = |from, to| {
        move |asked: &super::mock::Asked| Fault { query: Some(asked.query.replace(from, to)), ..Fault::default() }
    };
    let miscounts = Mock::start(150, rewrite("COUNT(*)", "SUM(0)")).await;
    assert_counts_and_rows(&estimates(&miscounts, 20).await);
    let missorts = Mock::start(150, rewrite("MIN(", "MAX(")).await;
    let variable_stats = estimates(&missorts, 0).await.into_iter().flat_map(|estimate| estimate.variable_stats);
    assert!(variable_stats.map(|stats| stats.iri_prefixes).all(|iri_prefixes| iri_prefixes.is_none()));
}

#[tokio::test]
async fn reach_is_given_only_where_it_is_certain() {
    let estimates = estimates(&Mock::sound(150).await, 0).await;
    let stats = |index: usize, name: &str| estimates[index].stats(&Variable::new_unchecked(name)).unwrap();
    assert_eq!((stats(0, "s").fan_out, &stats(0, "s").iri_prefixes), (Some(1.0), &None));
    let subjects = stats(1, "s").iri_prefixes.as_ref().unwrap();
    assert_eq!((subjects.prefixes(), subjects.has_literals()), (&["urn:x:".to_owned()][..], false));
    assert!(stats(1, "o").iri_prefixes.as_ref().unwrap().prefixes().is_empty());
}

#[tokio::test]
async fn a_cap_or_sparql_1_0_changes_no_count() {
    let capped = Mock::start(150, |_| Fault { row_cap: Some(4), ..Fault::default() }).await;
    assert_eq!(estimates(&capped, 0).await, estimates(&Mock::sound(150).await, 0).await);
    // These rows hold blank nodes, which several pages could not keep apart.
    let addresses = estimates(&capped, 20).await.remove(1);
    assert_eq!((addresses.count, addresses.rows), (Count::Exact(15), None));
    let old = Mock::start(150, |asked| Fault::refuse_if(is_sparql_1_1(&asked.query), 400)).await;
    assert_counts_and_rows(&estimates(&old, 20).await);
}

#[test]
fn an_endpoint_with_a_quota_for_each_query_shares_no_calls() {
    let plain = crate::SparqlEndpoint::new("http://127.0.0.1:1/sparql").unwrap();
    let options = crate::HttpOptions::default;
    assert!(plain.capabilities().shared_calls);
    for limited in [options().with_max_query_requests(5), options().with_max_query_bytes(5)] {
        assert!(!plain.clone().with_options(limited).capabilities().shared_calls);
    }
}
