//! Which triples of a page are answers.

use fedcore::SourceErrorKind;

use super::*;
use crate::http::mock::Reply;

const FORMATS: [&str; 3] = ["application/n-quads", "text/turtle", "application/n-triples"];

#[tokio::test]
async fn controls_are_kept_apart_from_data_in_the_same_vocabulary() {
    let data = "<http://other.example/d#dataset> void:subset <http://other.example/d> ; hydra:search :form .
        <http://other.example/d> hydra:next <http://other.example/d?page=2> ; hydra:totalItems 7 ; void:triples 7 .
        :form hydra:template 'http://other.example/d{?s}' ; hydra:mapping :m . :m hydra:variable 's' .
        :list hydra:member :a , :b , :c ; hydra:next :more .";
    let names: [fn(String) -> String; 2] = [|url| url, |url| url.replace("127.0.0.1", "backend")];
    for (media_type, name) in FORMATS.into_iter().flat_map(|format| names.map(|name| (format, name))) {
        let server = Fragments { media_type, name, ..Fragments::of(data) };
        let mut expected = Batch::new(3);
        for quad in server.quads.clone() {
            expected.push([quad.subject.into(), quad.predicate.into(), quad.object].map(Some));
        }
        let mock = server.start().await;
        assert_eq!(rows(&tpf(&mock), subquery("?s ?p ?o")).await.unwrap(), written(&[expected]), "{media_type}");
        assert_eq!(estimate(&tpf(&mock), "?s ?p ?o", &Context::default()).await.count.value(), Some(12));
    }
}

#[tokio::test]
async fn strays_repeats_and_unequal_repeated_variables_are_dropped() {
    let data =
        format!(":a :p :a , :b . :b :q :b . {} :a :p :a . :c :p :c .", ":x :r 1 , 2 , 3 , 4 , 5 , 6 , 7 .".repeat(3));
    let mock = Fragments { is_sloppy: true, ..Fragments::of(&data) }.start().await;
    assert_eq!(rows(&tpf(&mock), subquery("?x :p ?x")).await.unwrap(), ["a", "c"]);
    assert_eq!(rows(&brtpf(&mock), bound(ALL, "s", ["a", "b"].map(iri))).await.unwrap(), ["a a", "a b"]);
    // Rows that look alike only without a column are still two.
    let mut narrow = subquery(ALL);
    narrow.variables.truncate(1);
    assert_eq!(rows(&tpf(&mock), narrow).await.unwrap(), ["a", "a", "c"]);
}

#[tokio::test]
async fn a_constant_matches_its_canonical_form_but_a_binding_does_not() {
    let mock =
        Fragments { is_sloppy: true, ..Fragments::of(":a :p 5 . :b :p 5.0 . :c :p '5' . :d :p 6 .") }.start().await;
    assert_eq!(
        rows(&tpf(&mock), subquery("?s :p '+05'^^<http://www.w3.org/2001/XMLSchema#integer>")).await.unwrap(),
        ["a"]
    );
    assert_eq!(rows(&tpf(&mock), subquery("?s :p 5.00")).await.unwrap(), ["b"]);
    let padded = oxrdf::Literal::new_typed_literal("05", oxrdf::vocab::xsd::INTEGER);
    assert_eq!(rows(&tpf(&mock), bound(ALL, "o", [padded.into()])).await.unwrap(), [""; 0]);
}

#[tokio::test]
async fn graphs_are_told_apart() {
    let data = ":a :p 0 . :g { :a :p 1 . :b :p 2 } :h { :a :p 1 . :c hydra:search :form ; void:subset :d }";
    for page_size in [2, 10] {
        let mock = Fragments { has_graphs: true, page_size, ..Fragments::of(data) }.start().await;
        assert_eq!(rows(&tpf(&mock), subquery("?s ?p ?o")).await.unwrap(), ["a p 0"]);
        assert_eq!(rows(&tpf(&mock), subquery("GRAPH :g { ?s :p ?o }")).await.unwrap(), ["a 1", "b 2"]);
        assert_eq!(rows(&tpf(&mock), subquery("GRAPH ?g { ?s ?p ?o }")).await.unwrap().len(), 5);
        let mut any = subquery("GRAPH ?g { ?s :p ?o }");
        any.variables = ["g", "s"].map(Variable::new_unchecked).into();
        assert_eq!(rows(&tpf(&mock), any.clone()).await.unwrap(), ["g a", "g b", "h a"]);
        let pairs = [["g", "a"], ["h", "b"], ["g", "b"], ["h", "a"]].map(|row| row.map(iri).to_vec());
        let pairs = any.clone().with_bindings(Bindings::new(any.variables, pairs.into()));
        assert_eq!(rows(&brtpf(&mock), pairs).await.unwrap(), ["g a", "g b", "h a"]);
    }
}

#[tokio::test]
async fn a_form_without_a_graph_means_no_named_graphs() {
    let mock = Fragments::numbers(3).start().await;
    let probes = ["GRAPH ?g { ?s :p ?o }", ALL, "GRAPH :g { ?s :p ?o }"].map(|text| Probe::new(pattern(text)));
    let estimates = tpf(&mock).estimate(&probes, &Context::default()).await.unwrap();
    assert_eq!(estimates.iter().map(Estimate::is_empty).collect::<Vec<_>>(), [true, false, true]);
    assert_eq!(mock.count(), 1);
}

#[tokio::test]
async fn skolem_iris_without_a_server_are_blank_nodes_that_can_come_back() {
    let data = ":a :p <genid:b0_é> , <genid:b1> , <http://example.org/.well-known/genid/b2> .
        <genid:b0_é> :q 0 . <genid:b1> :q 1 . <genid:b3> :q 3 .";
    let mock = Fragments::of(data).start().await;
    let found = batches(&tpf(&mock), subquery(":a :p ?o"), &Context::default()).await.unwrap();
    assert_eq!(written(&found), ["_", "_", "http://example.org/.well-known/genid/b2"]);
    let nodes = bound("?s :q ?o", "s", found.into_iter().flat_map(Batch::into_cells).flatten());
    assert_eq!(rows(&tpf(&mock), nodes.clone()).await.unwrap(), ["_ 0", "_ 1"]);
    assert_eq!(rows(&brtpf(&mock), nodes).await.unwrap(), ["_ 0", "_ 1"]);
    // Another server's node, or an IRI that just looks like this one's.
    assert_eq!(rows(&tpf(&mock), subquery("<genid:b1> :q ?o")).await.unwrap(), [""; 0]);
}

#[tokio::test]
async fn real_blank_nodes_come_from_one_page_unless_their_labels_are_said_to_be_stable() {
    let mock = Fragments::of(":a :p _:x . _:x :q 1 . _:y :q 2 .").start().await;
    let join = async |source: Tpf| {
        let context = Context::default();
        let found = batches(&source, subquery(":a :p ?o"), &context).await.unwrap();
        assert_eq!(written(&found), ["_"]);
        let nodes = bound("?s :q ?o", "s", found.into_iter().flat_map(Batch::into_cells).flatten());
        let all = batches(&source, subquery("?s :q ?o"), &context).await;
        [all, batches(&source, nodes, &context).await]
            .map(|found| found.map(|rows| written(&rows)).map_err(|e| e.kind()))
    };
    assert_eq!(join(tpf(&mock)).await, [Err(SourceErrorKind::Incomplete), Err(SourceErrorKind::Incomplete)]);
    let [all, joined] = join(tpf(&mock).with_stable_blank_labels(true)).await.map(Result::unwrap);
    assert_eq!((all, joined), (vec!["_ 1".to_owned(), "_ 2".to_owned()], vec!["_ 1".to_owned()]));
}

#[tokio::test]
async fn the_first_page_is_a_sample_of_the_fan_out() {
    let mock = Fragments::of(&(0..30).map(|n| format!(":s{n} :p {} .", n % 2)).collect::<String>()).start().await;
    let (mut probe, object) = (Probe::new(pattern(ALL)), Variable::new_unchecked("o"));
    probe.distinct.push(object.clone());
    let estimate = tpf(&mock).estimate(&[probe], &Context::default()).await.unwrap().remove(0);
    assert_eq!((estimate.stats(&object).unwrap().fan_out, estimate.rows), (Some(5.0), None));
}

#[tokio::test]
async fn a_term_has_a_limit_and_a_byte_order_mark_is_no_fault() {
    let marked = |_: &_, reply: Reply| Reply { body: [b"\xEF\xBB\xBF", &reply.body[..]].concat(), ..reply };
    let mock = Fragments::of(":a :p '0123456789' .").start_with(marked).await;
    let limited = |bytes| tpf(&mock).with_options(impatient().with_max_term_size(bytes));
    assert_eq!(rows(&limited(10), subquery(ALL)).await.unwrap(), ["a 0123456789"]);
    assert_eq!(rows(&limited(9), subquery(ALL)).await.unwrap_err().kind(), SourceErrorKind::TooLarge);
}

#[tokio::test]
async fn data_about_the_servers_own_dataset_is_not_lost_among_the_controls() {
    for (media_type, filler) in FORMATS.into_iter().flat_map(|format| [0, 25].map(|filler| (format, filler))) {
        let mock = crate::http::mock::Mock::start(move |request| {
            let base = &request.url[..url::Position::AfterPath];
            let mut server = Fragments::of(&format!("<{base}#dataset> :p 'set' ; :q 1 . <{base}> :p 'page' ."));
            server.quads.extend(Fragments::numbers(filler).quads);
            Fragments { media_type, ..server }.answer(request)
        })
        .await;
        assert_eq!(rows(&tpf(&mock), subquery("?s ?p ?o")).await.unwrap().len(), filler + 3, "{media_type}");
        assert_eq!(rows(&tpf(&mock), subquery("?s :q ?o")).await.unwrap().len(), 1, "{media_type}");
        assert!(!estimate(&tpf(&mock), "?s :q ?o", &Context::default()).await.is_empty(), "{media_type}");
    }
}
