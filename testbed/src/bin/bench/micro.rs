//! Reading and joining rows, beside the time that `sparesults` takes just to parse them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::response::Parts;
use axum::middleware::{self, Next};
use axum::response::Response;
use fedcore::algebra::in_scope_variables;
use fedcore::{Context, Source, Subquery};
use fedexec::Engine;
use fedsource::dialect::ResultFormat;
use fedsource::{MemorySource, SparqlEndpoint};
use futures::TryStreamExt;
use sparesults::{QueryResultsFormat, QueryResultsParser, SliceQueryResultsParserOutput};
use testbed::host::{Host, Interface, Link, routes};

use crate::data::{Layout, VOCABULARY};
use crate::print_header;

const ROWS: usize = 200_003;
const RUNS: usize = 15;

/// The answers given so far, by request, so that a repeated request costs the server nothing.
type Tape = Arc<Mutex<HashMap<(String, Bytes), (Parts, Bytes)>>>;

pub(crate) async fn run() -> Result<()> {
    print_header(&["Work on 200,000 rows", "Time (ms)", "Bare `sparesults` (ms)", "Ratio"]);
    let books = Layout::Vertical.members(ROWS).swap_remove(2).1;
    let titles = fedcore::sparql::parse_query(&format!("SELECT * {{ ?book <{VOCABULARY}title> ?title }}"))?;
    let spargebra::Query::Select { pattern, .. } = titles else { bail!("no SELECT") };
    let subquery = Subquery::new(pattern.clone(), in_scope_variables(&pattern));
    let tape = Tape::default();
    let routes = routes(books.clone(), 100)?.layer(middleware::from_fn_with_state(Arc::clone(&tape), replay));
    let host = Host::serve(routes, &Link::default()).await?;

    let mut body = Bytes::new();
    for (ours, theirs) in [
        (ResultFormat::Xml, QueryResultsFormat::Xml),
        (ResultFormat::Json, QueryResultsFormat::Json),
        (ResultFormat::Tsv, QueryResultsFormat::Tsv),
    ] {
        tape.lock().unwrap_or_else(PoisonError::into_inner).clear();
        let endpoint = SparqlEndpoint::new(&host.url(Interface::Sparql))?.with_format(ours);
        let read = || {
            endpoint
                .evaluate(subquery.clone(), &Context::default())
                .try_fold(0, async |rows, batch| Ok(rows + batch.len()))
        };
        read().await?;
        let recorded = tape
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .values()
            .map(|(_, body)| body.clone())
            .max_by_key(Bytes::len);
        body = recorded.unwrap_or_default();
        let (seconds, bare) = best(async || Ok(read().await?), || parse(theirs, &body)).await?;
        print_row(&format!("Fetch and parse {}", theirs.name()), seconds, bare);
    }

    let only = |property: &str| {
        MemorySource::new(books.iter().filter(|quad| quad.predicate.as_str().ends_with(property)).cloned())
    };
    let engine = Engine::builder().member("titles", only("title")).member("years", only("year")).build()?;
    let query = format!("PREFIX : <{VOCABULARY}> SELECT * {{ ?book :title ?title ; :year ?year }}");
    let join = async || Ok(engine.select(&query).await?.try_fold(0, async |rows, _| Ok(rows + 1)).await?);
    let (seconds, bare) = best(join, || parse(QueryResultsFormat::Tsv, &body)).await?;
    print_row("Join two members in memory, beside parsing both sides as TSV", seconds, 2.0 * bare);
    Ok(())
}

fn print_row(work: &str, seconds: f64, bare: f64) {
    println!("| {work} | {:.0} | {:.0} | {:.2} |", seconds * 1e3, bare * 1e3, seconds / bare);
}

/// The shortest times of two kinds of work that count the rows. They take turns, so that both meet the
/// same load on the machine.
async fn best(ours: impl AsyncFn() -> Result<usize>, bare: impl Fn() -> Result<usize>) -> Result<(f64, f64)> {
    let mut best = (f64::INFINITY, f64::INFINITY);
    for _ in 0..RUNS {
        best.0 = best.0.min(time(ours()).await?);
        best.1 = best.1.min(time(async { bare() }).await?);
    }
    Ok(best)
}

async fn time(work: impl Future<Output = Result<usize>>) -> Result<f64> {
    let start = Instant::now();
    // An answer on the wire may have a last row that marks its end.
    ensure!([ROWS, ROWS + 1].contains(&work.await?), "rows are missing");
    Ok(start.elapsed().as_secs_f64())
}

fn parse(format: QueryResultsFormat, body: &[u8]) -> Result<usize> {
    let SliceQueryResultsParserOutput::Solutions(mut rows) = QueryResultsParser::from_format(format).for_slice(body)?
    else {
        bail!("no rows")
    };
    rows.try_fold(0, |count, row| Ok(row.map(|_| count + 1)?))
}

async fn replay(State(tape): State<Tape>, request: Request, next: Next) -> Response {
    let (head, body) = request.into_parts();
    let key = (head.uri.to_string(), to_bytes(body, usize::MAX).await.unwrap_or_default());
    let known = tape.lock().unwrap_or_else(PoisonError::into_inner).get(&key).cloned();
    let (head, body) = match known {
        Some(answer) => answer,
        None => {
            let (head, body) = next.run(Request::from_parts(head, Body::from(key.1.clone()))).await.into_parts();
            let answer = (head, to_bytes(body, usize::MAX).await.unwrap_or_default());
            tape.lock().unwrap_or_else(PoisonError::into_inner).insert(key, answer.clone());
            answer
        }
    };
    Response::from_parts(head, Body::from(body))
}
