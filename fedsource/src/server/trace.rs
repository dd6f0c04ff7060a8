//! Records of the requests that are served.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use axum::body::Body;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderMap, header};
use axum::middleware::Next;
use axum::response::Response;
use fedcore::{Exchange, Observer, RequestRecord};
use futures::TryStreamExt;

use super::state::ServerState;
use crate::mutex::lock;

/// Only these parameters are recorded. Any other may be a credential that is meant for a proxy.
const PARAMETERS: [&str; 10] = [
    "query",
    "default-graph-uri",
    "named-graph-uri",
    "subject",
    "predicate",
    "object",
    "graph",
    "values",
    "page",
    "reading",
];
const FORM: &str = "application/x-www-form-urlencoded";

/// Passes its record to the observer when it is dropped, which is when the response has ended or the
/// client has left.
struct ServedRequestRecorder {
    record: Mutex<RequestRecord>,
    started: Instant,
    observer: Arc<dyn Observer>,
}

pub(super) async fn observe(
    State((state, observer)): State<(Arc<ServerState>, Arc<dyn Observer>)>,
    request: Request,
    next: Next,
) -> Response {
    let base = state.settings.base_url.resolve(request.headers()).unwrap_or_else(|_| "http://invalid".into());
    let query = protocol_parameters(request.uri().query().unwrap_or_default());
    let url = format!("{base}{}{}{query}", request.uri().path(), if query.is_empty() { "" } else { "?" });
    let mut record = RequestRecord::new(request.method().as_str(), url);
    record.client = request.extensions().get::<ConnectInfo<SocketAddr>>().map(|peer| peer.ip().to_string());
    record.exchange = observer.wants_bodies().then(Exchange::default);
    let recorder = Arc::new(ServedRequestRecorder { record: Mutex::new(record), started: Instant::now(), observer });

    recorder.exchange(|exchange| exchange.request_type = content_type(request.headers()));
    let own = Arc::clone(&recorder);
    let request = request.map(|body| inspect_body(body, move |bytes| own.exchange(|it| it.request_body.extend(bytes))));
    let response = next.run(request).await;

    recorder.update(|record| {
        record.status = Some(response.status().as_u16());
        record.latency = Some(recorder.started.elapsed());
    });
    recorder.exchange(|exchange| exchange.response_type = content_type(response.headers()));
    response.map(|body| {
        inspect_body(body, move |bytes| {
            recorder.update(|record| record.bytes += bytes.len() as u64);
            recorder.exchange(|exchange| exchange.response_body.extend(bytes));
        })
    })
}

impl ServedRequestRecorder {
    fn update(&self, change: impl FnOnce(&mut RequestRecord)) {
        change(&mut lock(&self.record));
    }

    fn exchange(&self, change: impl FnOnce(&mut Exchange)) {
        self.update(|record| _ = record.exchange.as_mut().map(change));
    }
}

impl Drop for ServedRequestRecorder {
    fn drop(&mut self) {
        self.exchange(|exchange| {
            if exchange.request_type.as_ref().is_some_and(|kind| kind.to_ascii_lowercase().starts_with(FORM)) {
                exchange.request_body = protocol_parameters(&String::from_utf8_lossy(&exchange.request_body)).into();
            }
        });
        self.update(|record| {
            record.duration = self.started.elapsed();
            self.observer.request(record);
        });
    }
}

fn inspect_body(body: Body, see: impl Fn(&[u8]) + Send + 'static) -> Body {
    Body::from_stream(body.into_data_stream().inspect_ok(move |bytes| see(bytes)))
}

fn content_type(headers: &HeaderMap) -> Option<String> {
    Some(headers.get(header::CONTENT_TYPE)?.to_str().ok()?.to_owned())
}

fn protocol_parameters(form: &str) -> String {
    let is_known = |pair: &&str| pair.split('=').next().is_some_and(|name| PARAMETERS.contains(&name));
    form.split('&').filter(is_known).collect::<Vec<_>>().join("&")
}
