//! `fedq serve`.

use futures::FutureExt;
use futures::future::{FusedFuture, OptionFuture};

use crate::args::StrategyArg;
mod signals;
mod telemetry;

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use fedcore::Context;
use fedexec::{Engine, LiveEngine, ServicePolicy};
use fedsource::explore::Explorer;
use fedsource::server::{MemberMetrics, ServerLimits};

use self::signals::{Signal, Signals};
use self::telemetry::LogFormat;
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
    /// Ask clients for the bearer token in this environment variable, on every route but /health
    #[arg(long, value_name = "NAME")]
    token_env: Option<String>,
    /// Describe the members' classes and predicates at /.well-known/void
    #[arg(long)]
    void: bool,
    /// The form of the log on standard error
    #[arg(long, value_name = "FORMAT", default_value = "text", ignore_case = true)]
    log_format: LogFormat,
    /// On SIGTERM, give the requests in progress this time to finish
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = units::seconds)]
    shutdown_timeout: Duration,
    /// Write the requests that are served, their answers and their clients' addresses, without credentials
    #[arg(long, value_name = "FILE.har")]
    trace: Option<PathBuf>,

    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    planning: StrategyArg,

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
    /// Reads the federation file and the members' files, which blocks.
    fn open(&self, is_again: bool) -> Outcome<Engine> {
        let config = self.sources.config()?;
        if is_again && config.reads_standard_input() {
            return Err(Failure::input("standard input cannot be read again"));
        }
        check_outputs(self.sources.files(&config).chain(self.engine.summary.as_deref()), &self.trace)?;
        Ok(self
            .engine
            .builder(&config)?
            .strategy(self.planning.strategy.clone())
            .observer(Arc::new(MemberMetrics))
            .build()?)
    }

    /// The engine, and its VoID if that is published.
    async fn load(self: Arc<Self>, is_again: bool) -> Outcome<(Engine, String)> {
        let args = Arc::clone(&self);
        let opening = tokio::task::spawn_blocking(move || args.open(is_again));
        let engine = opening.await.map_err(|_| Failure::Run("internal error".into()))??;
        if !self.void {
            return Ok((engine, String::new()));
        }
        let explorer = Explorer::default().skipping_failures(self.engine.is_partial());
        let map = explorer.explore(engine.federation(), &Context::default()).await.map_err(fedexec::Error::from)?;
        Ok((engine, map.to_void()))
    }

    fn token(&self) -> Outcome<Option<String>> {
        // The name is not quoted, since the token in its place is a likely mistake.
        let unset = || Failure::input("--token-env: the variable is not set, or is empty");
        let read = |name| std::env::var(name).ok().filter(|token| !token.trim().is_empty()).ok_or_else(unset);
        self.token_env.as_ref().map(read).transpose()
    }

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
    let (args, started) = (Arc::new(args), |error| Failure::Run(format!("cannot start: {error}")));
    let token = args.token()?;
    let (engine, void) = Arc::clone(&args).load(false).await?;
    let (engine, void) = (LiveEngine::new(engine), Arc::new(RwLock::new(void)));
    let _log = telemetry::start_log(args.log_format);
    let metrics = telemetry::start_metrics().map_err(|error| started(error.to_string()))?;
    let policy = if args.allow_service { ServicePolicy::Any } else { ServicePolicy::MembersOnly };
    let mut server = engine.server(policy).with_limits(args.limits()).with_compression();
    server = server.with_document("/metrics", "text/plain; version=0.0.4", move || metrics.render());
    server = token.iter().fold(server, |server, token| server.with_bearer_token(token));
    if args.void {
        let void = Arc::clone(&void);
        server = server.with_document("/.well-known/void", "text/turtle", move || {
            void.read().unwrap_or_else(PoisonError::into_inner).clone()
        });
    }
    server = server.with_cors_origins(&args.cors).map_err(|error| Failure::input(format_args!("--cors: {error}")))?;
    if !args.no_page {
        server = server.with_query_page();
    }
    if let Some(url) = &args.base_url {
        server = server.with_base_url(url).map_err(Failure::input)?;
    }
    let trace = args.trace.clone().map(TraceFile::create).transpose()?;
    if let Some(trace) = &trace {
        server = server.with_observer(trace.observer());
    }
    let cannot_listen = |error| Failure::Run(format!("cannot listen on {}: {error}", args.bind));
    let mut signals = Signals::listen().map_err(|error| started(error.to_string()))?;
    let running = server.spawn_on(args.bind).await.map_err(cannot_listen)?;
    let greeting = format!("Serving {}, {} and {}", running.sparql_url(), running.tpf_url(), running.brtpf_url());
    match args.log_format {
        LogFormat::Text => say(format_args!("{greeting}")),
        LogFormat::Json => tracing::info!("{greeting}"),
    }
    let mut loading = OptionFuture::default();
    loop {
        tokio::select! {
                            signal = signals.next() => match signal {
                                Signal::Stop => break,
                                Signal::Reload => loading = Some(Arc::clone(&args).load(true).boxed_local().fuse()).into(),
                            },
                            Some(loaded) = &mut loading, if !loading.is_terminated() => match loaded {
                                Ok((new, text)) => {
                                    let members = new.federation().len();
                                    engine.set(new);
                                    *void.write().unwrap_or_else(PoisonError::into_inner) = text;
                                    tracing::info!(members, "the federation was read again");
                                }
                                Err(failure) => tracing::error!(cause = failure.to_string(), "the old federation stays in force"),
        },
                        }
    }
    running.stop_within(args.shutdown_timeout).await;
    TraceFile::finish(trace).await?;
    Ok(Completeness::Complete)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found.ok_or_else(|| "expected a host and a port, such as 127.0.0.1:7878".into())
}
