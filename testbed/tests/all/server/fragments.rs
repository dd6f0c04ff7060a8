use std::collections::BTreeSet;

use fedcore::{Batch, BatchStream, Capabilities, Context, Language, Subquery};
use fedsource::RdfParser;
use fedsource::server::ServerLimits;
use futures::{StreamExt, TryStreamExt, stream};
use oxrdf::{Quad, Term};

use super::*;

struct Page {
    data: Vec<String>,
    count: u64,
    next: Option<String>,
}

async fn page(url: &str) -> Page {
    let (status, body) = send(client().get(url)).await;
    assert_eq!(status, 200, "{body}");
    let quads = RdfParser::from(RdfFormat::TriG).for_slice(&body).map(Result::unwrap);
    let (about, data): (Vec<Quad>, _) = quads.partition(|quad| quad.graph_name.to_string().ends_with("#metadata>"));
    let control = |name: &str| {
        let is_it =
            |quad: &&Quad| quad.subject.to_string() == format!("<{url}>") && quad.predicate.as_str().ends_with(name);
        about.iter().find(is_it).map(|quad| match &quad.object {
            Term::Literal(literal) => literal.value().to_owned(),
            other => other.to_string().trim_matches(['<', '>']).to_owned(),
        })
    };
    let data = data.iter().map(|quad| quad.to_string().replace("urn:x:", "")).collect();
    Page { data, count: control("#triples").unwrap().parse().unwrap(), next: control("#next") }
}

/// Gives its rows in another order each time, as a federation does.
struct Shuffled(MemorySource);

impl Source for Shuffled {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::TriplePattern)
    }

    fn evaluate(&self, mut subquery: Subquery, context: &Context) -> BatchStream {
        subquery.bindings = None;
        let shuffle = |batch: Batch| {
            let mut rows: Vec<_> = batch.rows().map(<[_]>::to_vec).collect();
            fastrand::shuffle(&mut rows);
            stream::iter(rows).map(move |row| {
                let mut one = Batch::new(batch.width());
                one.push(row);
                Ok(one)
            })
        };
        self.0.evaluate(subquery, context).map_ok(shuffle).try_flatten().boxed()
    }
}

fn numbers(count: usize) -> Shuffled {
    Shuffled(data(&(0..count).map(|n| format!(":n{n} :is {n} . ")).collect::<String>()))
}

#[tokio::test]
async fn pages_hold_each_triple_once_however_the_source_orders_them() {
    for (count, kept) in [(300, 0), (2500, 5000)] {
        let limits = ServerLimits::default().with_kept_triples(kept);
        let server = Server::new(numbers(count)).with_limits(limits).spawn().await.unwrap();
        let (mut next, mut seen) = (Some(server.tpf_url()), Vec::new());
        while let Some(this) = next {
            let got = page(&this).await;
            assert_eq!((got.data.len(), got.count > 0), (100, true));
            // Another client's fragment, which takes the place of ours if there is no room.
            page(&url(&server.tpf_url(), &[("predicate", "urn:x:is")])).await;
            seen.extend(got.data);
            next = got.next;
        }
        assert_eq!((seen.len(), BTreeSet::from_iter(&seen).len()), (count, count));
    }
}

#[tokio::test]
async fn a_page_whose_reading_has_expired_is_gone() {
    let limits = ServerLimits::default().with_kept_triples(0);
    let server = Server::new(numbers(2500)).with_limits(limits).spawn().await.unwrap();
    let next = page(&server.tpf_url()).await.next.unwrap();
    page(&url(&server.tpf_url(), &[("predicate", "urn:x:is")])).await;
    assert_eq!(send(client().get(next)).await.0, 410);
}

#[tokio::test]
async fn selectors_pick_their_quads() {
    let trig = r#":a :p :a, :b . :b :p "say \"hi\""@en . :b :q 1 . :g { :a :p :c }"#;
    for server in [Server::new(data(trig)), Server::new(Shuffled(data(trig))), server(data(trig))] {
        let server = server.spawn().await.unwrap();
        let spo = |values| vec![("subject", "?x"), ("predicate", "urn:x:p"), ("object", "?y"), ("values", values)];
        for (parameters, expected) in [
            (vec![("subject", "urn:x:a")], &["<a> <p> <a>", "<a> <p> <b>", "<a> <p> <c> <g>"][..]),
            (vec![("subject", "urn:x:a"), ("graph", "urn:ldf:defaultGraph")], &["<a> <p> <a>", "<a> <p> <b>"]),
            (vec![("graph", "urn:x:g")], &["<a> <p> <c> <g>"]),
            (vec![("subject", "?x"), ("object", "?x")], &["<a> <p> <a>"]),
            (vec![("object", "\"say \"hi\"\"@EN")], &[r#"<b> <p> "say \"hi\""@en"#]),
            (vec![("subject", "\"a\"")], &[]),
            (spo("?y { <urn:x:b> <urn:x:b> <urn:x:c> }"), &["<a> <p> <b>", "<a> <p> <c> <g>"]),
            (spo("(?x ?y ?z) { (UNDEF <urn:x:b> 1) (<urn:x:a> <urn:x:b> 2) (1 UNDEF 3) }"), &["<a> <p> <b>"]),
            (spo("(?x) {}"), &[]),
        ] {
            let got = page(&url(&server.brtpf_url(), &parameters)).await;
            assert_eq!(got.data, expected, "{parameters:?}");
            assert_eq!(got.count, expected.len() as u64);
        }
        let (_, turtle) = send(client().get(server.tpf_url()).header("accept", "text/turtle")).await;
        assert!(turtle.contains("<urn:x:b>") && !turtle.contains("<urn:x:c>") && !turtle.contains("graph"), "{turtle}");
    }
}

#[tokio::test]
async fn blank_nodes_can_be_asked_for_if_their_labels_last() {
    let trig = ":a :owns [ :tag 1 ] . :b :owns [ :tag 2 ] .";
    for server in [Server::new(data(trig)), server(data(trig))] {
        let server = server.spawn().await.unwrap();
        let owns = page(&url(&server.tpf_url(), &[("subject", "urn:x:b")])).await.data.remove(0);
        let thing = owns.rsplit(' ').next().unwrap().trim_matches(['<', '>']);
        let tags = page(&url(&server.tpf_url(), &[("subject", thing)])).await.data;
        assert!(thing.contains("/.well-known/genid/") && tags.len() == 1 && tags[0].contains("\"2\""), "{tags:?}");
    }
    let server = Server::new(Shuffled(data(trig))).spawn().await.unwrap();
    assert!(page(&url(&server.tpf_url(), &[("subject", "urn:x:b")])).await.data[0].contains(" _:"));
}

#[tokio::test]
async fn damaged_parameters_are_answered_or_refused() {
    let server = server(data(":a :p :b .")).spawn().await.unwrap();
    let (client, mut random, mut statuses) = (client(), fastrand::Rng::with_seed(5), BTreeSet::new());
    let pieces =
        ["\"", "?x", "_:", "<", "}", "{", "#", "^^", "@", "é", "\0", "%", "-1", "99999999999999999", " ?s ?p ?o "];
    for _ in 0..400 {
        let mut parameters =
            [("subject", "?x"), ("object", "\"b\"@en"), ("graph", "?g"), ("page", "1"), ("values", "?x { <urn:x:a> }")]
                .map(|(name, value)| (name, value.to_owned()));
        let value = &mut parameters[random.usize(..5)].1;
        let at = random.usize(..value.len());
        value.replace_range(at..at + random.usize(..2), pieces[random.usize(..pieces.len())]);
        statuses.insert(send(client.get(Url::parse_with_params(&server.brtpf_url(), parameters).unwrap())).await.0);
    }
    assert_eq!(statuses, [200, 400].into());
}
