//! Members that fail or hang.

use std::sync::Arc;
use std::time::Duration;

use fedcore::{
    BatchStream, Capabilities, Context, Estimate, Language, Notice, Probe, Source, SourceError, SourceErrorKind,
    Subquery,
};
use fedexec::{Error, OnError};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};

use super::{endpoints, query, run};

struct Broken;

impl Source for Broken {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::Sparql)
    }

    fn description(&self) -> fedcore::Description {
        fedcore::Description::at("http://broken.example/")
    }

    fn evaluate(&self, _: Subquery, _: &Context) -> BatchStream {
        stream::iter([Err(SourceError::new(SourceErrorKind::Status(500), "status 500"))]).boxed()
    }
}

/// Fails its probes too.
struct Down;

#[fedcore::async_trait]
impl Source for Down {
    fn capabilities(&self) -> Capabilities {
        Broken.capabilities()
    }

    async fn estimate(&self, _: &[Probe], _: &Context) -> Result<Vec<Estimate>, SourceError> {
        Err(SourceError::new(SourceErrorKind::Unreachable, "cannot connect"))
    }

    fn evaluate(&self, subquery: Subquery, context: &Context) -> BatchStream {
        Broken.evaluate(subquery, context)
    }
}

/// Never answers. Each of its live streams holds a clone of the token.
struct Silent(Arc<()>);

impl Source for Silent {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new(Language::Sparql)
    }

    fn evaluate(&self, _: Subquery, _: &Context) -> BatchStream {
        let token = Arc::clone(&self.0);
        stream::pending().inspect(move |_| drop(Arc::clone(&token))).boxed()
    }
}

const JOIN: &str = "SELECT ?s ?n { ?s :p ?o OPTIONAL { ?o :q ?n } }";

#[tokio::test]
async fn a_failure_names_its_member() {
    let engine = endpoints(&[":a :p :b ."]).member("bad", Broken).build().unwrap();
    let error = run(&engine, query(JOIN)).await.unwrap_err();
    assert_eq!(error.to_string(), "member bad (http://broken.example/): status 500");
}

#[tokio::test]
async fn a_partial_answer_says_so_once() {
    let engine = endpoints(&[":a :p :b . :b :q 1 ."]).member("bad", Broken).on_error(OnError::Partial).build().unwrap();
    let (rows, report) = run(&engine, query(JOIN)).await.unwrap();
    assert_eq!(rows, [":a 1"]);
    assert!(!report.is_complete());
    assert!(matches!(report.notices.as_slice(), [Notice::MemberFailed(error)] if error.member == "bad"));
}

#[tokio::test]
async fn a_timeout_names_those_that_have_not_answered() {
    let builder = endpoints(&[":a :p :b ."]).member("slow", Silent(Arc::default()));
    let error = run(&builder.timeout(Duration::from_millis(300)).build().unwrap(), query(JOIN)).await.unwrap_err();
    assert!(matches!(&error, Error::Timeout { pending, .. } if pending == &["slow"]), "{error}");
}

#[tokio::test]
async fn a_timeout_also_ends_a_long_computation() {
    let values = |name: &str| format!("VALUES ?{name} {{ {} }}", super::repeated(1000, "#"));
    let text = format!("SELECT (COUNT(*) AS ?n) {{ {} {} {} {} }}", values("a"), values("b"), values("c"), values("d"));
    let engine = endpoints(&[]).timeout(Duration::from_millis(200)).build().unwrap();
    assert!(matches!(run(&engine, query(&text)).await, Err(Error::Timeout { .. })));
}

#[tokio::test]
async fn dropping_the_rows_cancels_every_request() {
    for text in
        [JOIN, "SELECT * { VALUES ?x { 1 } OPTIONAL { ?s :p ?o } }", "SELECT * { VALUES ?s { :a } ?s :p ?o ; :q ?n }"]
    {
        let token = Arc::new(());
        let engine = endpoints(&[":a :p :b ."]).member("slow", Silent(Arc::clone(&token))).build().unwrap();
        let mut solutions = engine.select(query(text)).await.unwrap();
        while Arc::strong_count(&token) == 2 {
            _ = solutions.try_next().now_or_never();
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        drop(solutions);
        assert_eq!(Arc::strong_count(&token), 2, "{text}");
    }
}

#[tokio::test]
async fn an_explanation_without_a_failed_member_claims_no_completeness() {
    let engine = endpoints(&[":a :p :b ."]).member("bad", Down).on_error(OnError::Partial).build().unwrap();
    let query = "SELECT * { ?a <http://example.org/p> ?b . ?b <http://example.org/q> ?c }";
    for explanation in [engine.explain(query).await.unwrap(), engine.analyze(query).await.unwrap()] {
        let text = explanation.to_string();
        let after_member = text.lines().skip_while(|line| !line.starts_with("  bad:")).nth(1).unwrap();
        assert_eq!(after_member, "    failed: cannot connect", "{text}");
        assert!(text.contains(", possibly incomplete") && !text.contains("proven complete"), "{text}");
        assert!(!explanation.to_json().contains(r#""complete": true"#));
    }
}

#[tokio::test(start_paused = true)]
async fn a_partial_answer_leaves_a_silent_member_behind_in_time() {
    let builder = endpoints(&[":a :p :b . :b :q 1 ."]).member("slow", Silent(Arc::default()));
    let engine = builder.on_error(OnError::Partial).timeout(Duration::from_secs(60)).build().unwrap();
    let (rows, report) = run(&engine, query(JOIN)).await.unwrap();
    assert_eq!(rows, [":a 1"]);
    assert!(
        matches!(report.notices.as_slice(), [.., Notice::MemberFailed(error)] if error.member == "slow"),
        "{report:?}"
    );
}
