//! `fedq serve`.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use fedexec::ServicePolicy;
use fedsource::server::ServerLimits;

use crate::args::{EngineArgs, SourceArgs, check_outputs, units};
use crate::outcome::{Completeness, Failure, Outcome};
use crate::output::{TraceFile, say};

const EXAMPLES: &str = "\
Examples:
  fedq serve books.ttl tpf@https://fragments.dbpedia.org/2016-04/en
  fedq serve --federation federation.toml --bind 0.0.0.0:8080 --timeout 30
  curl http://127.0.0.1:7878/sparql --data-urlencode query@q.rq --header 'Accept: text/csv'";

/// Publish all sources as one graph, at /sparql, /tpf and /brtpf, with a query page at /
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    sources: SourceArgs,

    /// The address to listen on; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7878", value_parser = address)]
    bind: SocketAddr,

    /// The URL under which clients see the routes, as behind a proxy
    #[arg(long, value_name = "URL")]
    base_url: Option<String>,

    /// Let a client's SERVICE reach any server that this machine can reach, not only members
    #[arg(long)]
    allow_service: bool,

    /// Let pages from this origin read the answers, as YASGUI needs; * allows every page
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',')]
    cors: Vec<String>,
    /// Leave out the query page at /, which shows visitors the members and the plans
    #[arg(long)]
    no_page: bool,
    /// Write the requests that are served, their answers and their clients' addresses, without credentials
    #[arg(long, value_name = "FILE.har")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    engine: EngineArgs,

    #[command(flatten)]
    limits: ServerLimitArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
struct ServerLimitArgs {
    /// Requests that are worked on at once
    #[arg(long, value_name = "N", default_value_t = ServerLimits::default().concurrency, value_parser = units::count)]
    max_concurrency: usize,

    /// Requests that wait for their turn
    #[arg(long, value_name = "N", default_value_t = ServerLimits::default().queue)]
    max_queue: usize,

    /// Size of a request's body [default: 4M]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    max_request_size: Option<usize>,

    /// Size of the answer to a query [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = units::bytes)]
    max_response_size: Option<usize>,

    /// Triples on a page of a fragment
    #[arg(long, value_name = "N", default_value_t = ServerLimits::default().page_size, value_parser = units::count)]
    page_size: usize,

    /// Triples kept between requests so that pages stay stable
    #[arg(long, value_name = "N", default_value_t = ServerLimits::default().kept_triples)]
    kept_triples: usize,
}

impl Args {
    fn limits(&self) -> ServerLimits {
        let (given, usual) = (&self.limits, ServerLimits::default());
        usual
            .with_timeout(self.engine.timeout.unwrap_or(usual.timeout))
            .with_concurrency(given.max_concurrency)
            .with_queue(given.max_queue)
            .with_request_size(given.max_request_size.unwrap_or(usual.request_size))
            .with_response_size(given.max_response_size.map_or(usual.response_size, |bytes| bytes as u64))
            .with_page_size(given.page_size)
            .with_kept_triples(given.kept_triples)
    }
}

pub(crate) async fn run(args: Args) -> Outcome {
    let policy = if args.allow_service { ServicePolicy::Any } else { ServicePolicy::MembersOnly };
    let config = args.sources.config()?;
    check_outputs(args.sources.files(&config).chain(args.engine.summary.as_deref()), &args.trace)?;
    let engine = args.engine.builder(&config)?.build()?;
    let mut server = engine.server(policy).with_limits(args.limits());
    server = server.with_cors_origins(&args.cors).map_err(|error| Failure::input(format_args!("--cors: {error}")))?;
    if !args.no_page {
        server = server.with_query_page();
    }
    if let Some(url) = &args.base_url {
        server = server.with_base_url(url).map_err(Failure::input)?;
    }
    let trace = args.trace.map(TraceFile::create).transpose()?;
    if let Some(trace) = &trace {
        server = server.with_observer(trace.observer());
    }
    let cannot_listen = |error| Failure::Run(format!("cannot listen on {}: {error}", args.bind));
    let stop = stop_signal().map_err(cannot_listen)?;
    let running = server.spawn_on(args.bind).await.map_err(cannot_listen)?;
    say(format_args!("Serving {}, {} and {}", running.sparql_url(), running.tpf_url(), running.brtpf_url()));
    stop.await;
    running.stop().await;
    TraceFile::finish(trace).await?;
    Ok(Completeness::Complete)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found.ok_or_else(|| "expected a host and a port, such as 127.0.0.1:7878".into())
}

/// Listens from now on, so that a signal right after the start is a clean stop too.
#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(windows)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move { _ = interrupt.recv().await })
}
