//! Members that need inputs, that may be asked only so much, or whose probe never ends.

use std::sync::Arc;
use std::time::Duration;

use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Probe, Source, SourceError, SourceErrorKind, Subquery, async_trait,
};
use fedexec::{Engine, Error};
use fedsource::config::FederationConfig;
use fedsource::{HttpOptions, MemorySource, ProbeSelector, SparqlEndpoint};
use testbed::differential::{PROLOGUE, ask_engine};
use testbed::host::{Host, Interface, Link};

use crate::engine::{quads, repeated};

async fn rows(engine: &Engine, pattern: &str) -> Result<usize, Error> {
    Ok(ask_engine(engine, &format!("{PROLOGUE}SELECT * {{ {pattern} }}")).await?.len())
}

#[tokio::test]
async fn a_required_input_is_bound_first_or_named_in_the_error() {
    let index = Host::publish(quads(":a :matches 'word 1' . :b :matches 'word 2' ; :rank 1 ."), 100, &Link::default())
        .await
        .unwrap();
    let words = Host::publish(quads(&repeated(2000, ":w# :text 'word #' .")), 100, &Link::default()).await.unwrap();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("federation.toml");
    let [index_url, words_url] = [&index, &words].map(|host| host.url(Interface::Sparql));
    let input = "[[member.input]]\npredicate = ':matches'\nposition = 'object'";
    let members = format!(
        "[[member]]\nname = 'words'\nurl = '{words_url}'\n[[member]]\nname = 'index'\nurl = '{index_url}'\n{input}"
    );
    std::fs::write(&file, format!("[prefixes]\n'' = 'http://example.org/'\n{members}")).unwrap();
    let members = fedexec::open_members(&FederationConfig::from_path(&file).unwrap()).unwrap();
    let engine = Engine::builder().members(members).build().unwrap();

    assert_eq!(rows(&engine, "?thing :matches ?text . ?word :text ?text").await, Ok(2));
    assert_eq!(rows(&engine, "?thing :matches 'word 2' ; :rank ?rank").await, Ok(1));
    let error = rows(&engine, "?thing :matches ?text ; :rank ?rank").await.unwrap_err().to_string();
    assert!(error.contains("member index") && error.contains("only for given values of ?text"), "{error}");
}

#[tokio::test]
async fn past_a_quota_the_error_names_the_member_and_the_pattern() {
    let host =
        Host::publish(quads(&format!(":a :small 1 . {}", repeated(5000, ":t# :large # ."))), 100, &Link::default())
            .await
            .unwrap();
    for (options, limit) in [
        (HttpOptions::default().with_max_query_bytes(20_000), "20000 bytes"),
        (HttpOptions::default().with_max_query_requests(1), "1 requests"),
    ] {
        let source = SparqlEndpoint::new(&host.url(Interface::Sparql)).unwrap().with_options(options);
        let engine = Engine::builder().member("store", source).build().unwrap();
        let Err(Error::Member(error)) = rows(&engine, "?s :large ?o").await else {
            panic!("{limit} were not enforced")
        };
        assert_eq!((error.member.as_str(), error.cause.kind()), ("store", SourceErrorKind::QuotaExceeded));
        assert!(
            error.to_string().contains(limit) && error.to_string().contains("?s <http://example.org/large> ?o"),
            "{error}"
        );
        assert_eq!(rows(&engine, "?s :small ?o").await, Ok(1), "the next query has a quota of its own");
    }
}

/// Its probe fails with this error, or never ends.
struct SlowToCount(MemorySource, Option<SourceErrorKind>);

#[async_trait]
impl Source for SlowToCount {
    fn capabilities(&self) -> Capabilities {
        self.0.capabilities().with_local(false)
    }

    async fn estimate(&self, _: &[Probe], _: &Context) -> Result<Vec<Estimate>, SourceError> {
        match self.1 {
            Some(kind) => Err(SourceError::new(kind, "too slow")),
            None => std::future::pending().await,
        }
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        self.0.evaluate(subquery, context)
    }
}

#[tokio::test]
async fn a_probe_that_times_out_costs_only_its_estimates() {
    for (failure, is_answered) in
        [(None, true), (Some(SourceErrorKind::Timeout), true), (Some(SourceErrorKind::Unreachable), false)]
    {
        let source = Arc::new(SlowToCount(MemorySource::new(quads(":a :p :b . :b :q :c .")), failure));
        let selector = ProbeSelector::default().with_timeout(Duration::from_millis(50));
        let engine = Engine::builder().member("slow", source).selector(selector).build().unwrap();
        assert_eq!(rows(&engine, "?a :p/:q ?c").await.ok(), is_answered.then_some(1), "{failure:?}");
    }
}
