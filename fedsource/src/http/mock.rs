//! A loopback server whose every byte a test decides.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio_util::task::AbortOnDropHandle;
use url::Url;

use crate::HttpOptions;

#[derive(Debug, Clone)]
pub(crate) struct Received {
    /// How many came before.
    pub(crate) number: usize,
    pub(crate) at: Instant,
    pub(crate) method: String,
    pub(crate) url: Url,
    pub(crate) headers: HashMap<String, String>,
    pub(crate) body: String,
}

impl Received {
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        self.url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Reply {
    pub(crate) status: u16,
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Vec<u8>,
    pub(crate) delay: Duration,
    /// After so many bytes of the body, the connection is closed.
    pub(crate) cut_at: Option<usize>,
    /// It stays open instead.
    pub(crate) stalls: bool,
    pub(crate) omits_length: bool,
}

impl Reply {
    pub(crate) fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self { status, body: body.into(), ..Self::default() }
    }

    pub(crate) fn with(mut self, name: &'static str, value: impl ToString) -> Self {
        self.headers.push((name, value.to_string()));
        self
    }
}

pub(crate) struct Mock {
    pub(crate) url: Url,
    shared: Arc<MockState>,
    _task: AbortOnDropHandle<()>,
}

struct MockState {
    answer: Box<dyn Fn(&Received) -> Reply + Send + Sync>,
    received: Mutex<Vec<Received>>,
    busy: AtomicUsize,
    busiest: AtomicUsize,
}

impl Mock {
    pub(crate) async fn start(answer: impl Fn(&Received) -> Reply + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = Url::parse(&format!("http://{}/data", listener.local_addr().unwrap())).unwrap();
        let shared =
            MockState { answer: Box::new(answer), received: Mutex::default(), busy: 0.into(), busiest: 0.into() };
        let shared = Arc::new(shared);
        let state = Arc::clone(&shared);
        let task = tokio::spawn(async move {
            let mut connections = JoinSet::new();
            while let Ok((stream, _)) = listener.accept().await {
                connections.spawn(serve(stream, Arc::clone(&state)));
            }
        });
        Self { url, shared, _task: AbortOnDropHandle::new(task) }
    }

    pub(crate) fn received(&self) -> Vec<Received> {
        self.shared.received.lock().unwrap().clone()
    }

    pub(crate) fn count(&self) -> usize {
        self.shared.received.lock().unwrap().len()
    }

    /// The most requests that waited for their answers at one time.
    pub(crate) fn busiest(&self) -> usize {
        self.shared.busiest.load(Ordering::SeqCst)
    }
}

/// Options that hardly wait between retries.
pub(crate) fn impatient() -> HttpOptions {
    HttpOptions::default().with_backoff(Duration::from_millis(1))
}

async fn serve(stream: TcpStream, shared: Arc<MockState>) -> Option<()> {
    stream.set_nodelay(true).ok()?;
    let mut stream = BufReader::new(stream);
    loop {
        let mut request = read(&mut stream).await?;
        {
            let mut received = shared.received.lock().unwrap();
            request.number = received.len();
            received.push(request.clone());
        }
        let reply = (shared.answer)(&request);
        shared.busiest.fetch_max(shared.busy.fetch_add(1, Ordering::SeqCst) + 1, Ordering::SeqCst);
        if !reply.delay.is_zero() {
            tokio::time::sleep(reply.delay).await;
        }
        shared.busy.fetch_sub(1, Ordering::SeqCst);
        let length = (!reply.omits_length).then(|| ("content-length", reply.body.len().to_string()));
        let headers: String = reply.headers.iter().chain(&length).map(|(k, v)| format!("{k}: {v}\r\n")).collect();
        let head = format!("HTTP/1.1 {} X\r\n{headers}\r\n", reply.status);
        let body = &reply.body[..reply.cut_at.unwrap_or(reply.body.len())];
        stream.write_all(&[head.as_bytes(), body].concat()).await.ok()?;
        if reply.stalls {
            std::future::pending::<()>().await;
        }
        if reply.cut_at.is_some() || reply.omits_length {
            return None;
        }
    }
}

async fn read(stream: &mut BufReader<TcpStream>) -> Option<Received> {
    let mut lines = Vec::new();
    loop {
        let mut line = String::new();
        stream.read_line(&mut line).await.ok().filter(|length| *length > 0)?;
        match line.trim_end() {
            "" => break,
            line => lines.push(line.to_owned()),
        }
    }
    let header = |line: &String| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()));
    let headers: HashMap<_, _> = lines[1..].iter().filter_map(header).collect();
    let mut body = vec![0; headers.get("content-length").map_or(Some(0), |length| length.parse().ok())?];
    stream.read_exact(&mut body).await.ok()?;
    let mut words = lines[0].split(' ');
    let (method, target) = (words.next()?.to_owned(), words.next()?);
    let url = Url::parse(&format!("http://{}", headers["host"])).ok()?.join(target).ok()?;
    Some(Received { number: 0, at: Instant::now(), method, url, headers, body: String::from_utf8(body).ok()? })
}
