use std::time::Duration;

use fedcore::{Context, MemberError, Notice, SourceError, SourceErrorKind, async_trait};
use fedsource::reqwest::Response;
use fedsource::server::{QueryResults, QueryService, RunningServer, ServerLimits, ServiceError};
use futures::channel::mpsc;
use futures::{SinkExt, StreamExt};
use spargebra::Query;

use super::*;

type Rows = mpsc::Sender<Result<Vec<Option<oxrdf::Term>>, ServiceError>>;

/// Hands each query to the test, which answers it row by row.
struct Puppet(mpsc::UnboundedSender<(Rows, Context)>);

#[async_trait]
impl QueryService for Puppet {
    async fn answer(&self, _: Query, context: &Context) -> Result<QueryResults, ServiceError> {
        let (sender, rows) = mpsc::channel(0);
        self.0.unbounded_send((sender, context.clone())).unwrap();
        Ok(QueryResults::Solutions(vec![oxrdf::Variable::new_unchecked("a")], rows.boxed()))
    }
}

struct Stage {
    server: RunningServer,
    queries: mpsc::UnboundedReceiver<(Rows, Context)>,
}

impl Stage {
    async fn new(limits: ServerLimits) -> Self {
        let (sender, queries) = mpsc::unbounded();
        let server = Server::new(data("")).with_queries(Puppet(sender)).with_limits(limits);
        Self { server: server.spawn().await.unwrap(), queries }
    }

    fn request(&self) -> RequestBuilder {
        get(&self.server.sparql_url(), &[("query", "SELECT ?a {}")])
    }

    /// A response that has begun with what `start` does.
    async fn begin(&mut self, start: impl FnOnce(&mut Rows, &Context)) -> (Response, Rows, Context) {
        let response = tokio::spawn(self.request().send());
        let (mut rows, context) = self.queries.next().await.unwrap();
        start(&mut rows, &context);
        (response.await.unwrap().unwrap(), rows, context)
    }
}

fn one_row(rows: &mut Rows, _: &Context) {
    rows.try_send(Ok(vec![None])).unwrap();
}

fn lose_member(context: &Context) {
    context.notify(Notice::MemberFailed(MemberError::new("m", SourceError::new(SourceErrorKind::Unreachable, "down"))));
}

async fn cancelled(rows: &Rows) {
    let wait = async {
        while !rows.is_closed() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(Duration::from_secs(30), wait).await.unwrap();
}

#[tokio::test]
async fn an_early_failure_has_a_status_and_a_late_one_breaks_the_response() {
    let mut stage = Stage::new(ServerLimits::default()).await;
    let failure = || Err(ServiceError::Upstream("down".into()));
    assert_eq!(stage.begin(|rows, _| rows.try_send(failure()).unwrap()).await.0.status(), 502);
    let (response, mut rows, _) = stage.begin(one_row).await;
    rows.send(failure()).await.unwrap();
    assert_eq!(response.status(), 200);
    assert!(response.bytes().await.is_err());
}

#[tokio::test]
async fn a_partial_answer_is_marked_or_broken() {
    let mut stage = Stage::new(ServerLimits::default()).await;
    let (response, ..) = stage
        .begin(|rows, context| {
            lose_member(context);
            rows.close_channel();
        })
        .await;
    assert_eq!(response.headers()["x-sql-state"], "S1TAT");
    assert!(response.bytes().await.is_ok());
    let (response, rows, context) = stage.begin(one_row).await;
    lose_member(&context);
    drop(rows);
    assert!(response.bytes().await.is_err());
}

#[tokio::test]
async fn a_client_that_leaves_cancels_its_query() {
    let mut stage = Stage::new(ServerLimits::default()).await;
    let (response, rows, _) = stage.begin(one_row).await;
    drop(response);
    cancelled(&rows).await;
    let waiting = tokio::spawn(stage.request().send());
    let (rows, _) = stage.queries.next().await.unwrap();
    waiting.abort();
    cancelled(&rows).await;
}

#[tokio::test]
async fn time_is_limited_also_for_a_client_that_does_not_read() {
    let mut stage = Stage::new(ServerLimits::default().with_timeout(Duration::from_millis(500))).await;
    assert_eq!(stage.begin(|_, _| {}).await.0.status(), 504);
    let (response, mut rows, _) = stage.begin(one_row).await;
    while rows.send(Ok(vec![Some(oxrdf::Literal::from("x".repeat(1 << 16)).into())])).await.is_ok() {}
    assert!(response.bytes().await.is_err());
}

#[tokio::test]
async fn a_client_that_never_ends_its_request_is_let_go() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let stage = Stage::new(ServerLimits::default().with_timeout(Duration::from_millis(200))).await;
    let mut connection = tokio::net::TcpStream::connect(stage.server.address()).await.unwrap();
    connection.write_all(b"GET /sparql HTTP/1.1\r\nHost: local").await.unwrap();
    let end = tokio::time::timeout(Duration::from_secs(60), connection.read_to_end(&mut Vec::new())).await;
    assert!(end.is_ok(), "the connection is still open");
}

#[tokio::test]
async fn concurrency_and_sizes_are_limited() {
    let limits = ServerLimits::default().with_concurrency(1).with_queue(0).with_request_size(5).with_response_size(99);
    let mut stage = Stage::new(limits).await;
    let (response, mut rows, _) = stage.begin(one_row).await;
    assert_eq!(send(stage.request()).await.0, 503);
    while rows.send(Ok(vec![None])).await.is_ok() {}
    assert!(response.bytes().await.is_err());
    let request = client().post(stage.server.sparql_url()).header("content-type", "application/sparql-query");
    assert_eq!(send(request.body("ASK {}")).await.0, 413);
}

#[tokio::test]
async fn stopping_lets_an_answer_end_and_dropping_breaks_it() {
    let mut stage = Stage::new(ServerLimits::default()).await;
    let (response, rows, _) = stage.begin(one_row).await;
    let ((), (), body) = tokio::join!(biased; stage.server.stop(), async { drop(rows) }, response.text());
    assert!(body.unwrap().ends_with("]}}\n"));
    let mut stage = Stage::new(ServerLimits::default()).await;
    let (response, _rows, _) = stage.begin(one_row).await;
    drop(stage.server);
    assert!(response.bytes().await.is_err());
}
