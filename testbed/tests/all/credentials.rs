//! Callers' credentials, tokens that change, signatures and certificates, over real HTTP.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use fedcore::{Context, Headers, Observer, RequestRecord};
use fedexec::{Engine, Error, QueryRequest, TryStreamExt};
use fedsource::{
    AwsSigV4, Http, HttpOptions, OAuthClient, ProbeSelector, SharedCalls, SparqlEndpoint, Summarizer, SummarySelector,
};
use hyper_util::service::TowerToHyperService;
use testbed::host::{Host, Interface, Link, routes};
use tracing_subscriber::registry::LookupSpan;

use crate::engine::{quads, repeated};

const SECRETS: &str = "SELECT ?secret { ?s a <http://example.org/Note> ; ?p ?secret FILTER(isLiteral(?secret)) }";

async fn secrets(engine: &Engine, request: QueryRequest) -> Result<Vec<(String,)>, Error> {
    engine.select(request).await?.typed().try_collect().await
}

/// A server that gives each `Authorization` the notes of the user that `user_of` finds, and lets them be cached.
fn guarded(user_of: impl Fn(&str) -> Option<&'static str> + Clone + Send + Sync + 'static) -> Router {
    let own = |user: &'static str| {
        (user, routes(quads(&repeated(120, &format!(":n# a :Note ; :{user} '{user}' ."))), 50).unwrap())
    };
    let users = ["ann", "bob"].map(own);
    Router::new().fallback(move |request: Request| {
        let login = request.headers().get("authorization").map_or("", |value| value.to_str().unwrap()).to_owned();
        let routes = users.iter().find(|(user, _)| Some(*user) == user_of(&login)).map(|(_, routes)| routes.clone());
        async move {
            let Some(routes) = routes else {
                return (StatusCode::UNAUTHORIZED, format!("not {login}")).into_response();
            };
            let mut response: Response =
                hyper::service::Service::call(&TowerToHyperService::new(routes), request).await.unwrap();
            response.headers_mut().insert("cache-control", HeaderValue::from_static("max-age=600"));
            response
        }
    })
}

fn by_token(login: &str) -> Option<&'static str> {
    ["ann", "bob"].into_iter().find(|user| login == format!("Bearer token-of-{user}"))
}

fn engine(url: &str, options: HttpOptions) -> Engine {
    Engine::builder()
        .member("notes", SparqlEndpoint::new(url).unwrap().with_options(options.with_retries(0)))
        .build()
        .unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn under_load_no_user_gets_the_rows_of_another() {
    let host = Host::serve(guarded(by_token), &Link::default()).await.unwrap();
    for interface in Interface::ALL {
        // Everything that keeps or shares is on, and is filled with Ann's data.
        let http = Http::builder().cache(1 << 24).max_in_flight(4).build().unwrap();
        let options = HttpOptions::default().with_bearer_token("token-of-ann").unwrap();
        let source = SharedCalls::new(interface.client(&host.url(interface), http, options).unwrap(), Vec::new());
        let builder = || Engine::builder().member("notes", source.clone());
        let summary = Summarizer::default()
            .summarize(builder().build().unwrap().federation(), &Context::default())
            .await
            .unwrap();
        let probes = ProbeSelector::default().with_lifetime(Duration::from_secs(600));
        let engine = builder().selector(SummarySelector::new(summary).with_fallback(probes)).build().unwrap();
        let ask = |number: usize| {
            let engine = engine.clone();
            tokio::spawn(async move {
                let user = ["ann", "bob", "ann"][number % 3];
                let own = format!("SELECT ?secret {{ <http://example.org/n7> <http://example.org/{user}> ?secret }}");
                let (mut request, rows) =
                    if number.is_multiple_of(4) { (QueryRequest::new(SECRETS), 120) } else { (own.into(), 1) };
                if number % 3 != 2 {
                    request = request.with_credentials("notes", Headers::bearer(&format!("token-of-{user}")));
                }
                assert_eq!(secrets(&engine, request).await.unwrap(), vec![(user.to_owned(),); rows], "{interface:?}");
            })
        };
        futures::future::try_join_all((0..60).map(ask)).await.unwrap();
        let stranger = QueryRequest::new(SECRETS).with_credentials("notes", Headers::bearer("stolen-token"));
        let error = secrets(&engine, stranger).await.unwrap_err();
        assert_eq!((error.member_status(), error.http_status()), (Some(401), 502));
        assert!(
            !error.to_string().contains("stolen-token")
                && !error.public_message(engine.federation()).contains("127.0.0.1"),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_token_is_kept_until_it_is_refused() {
    let (issued, oldest_valid) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let (count, oldest) = (issued.clone(), oldest_valid.clone());
    let notes = guarded(move |login| {
        login
            .strip_prefix("Bearer number-")?
            .parse()
            .ok()
            .filter(|number: &usize| *number >= oldest.load(Ordering::Relaxed))
            .map(|_| "bob")
    });
    let issue = async move |headers: axum::http::HeaderMap, form: String| {
        assert_eq!(
            (headers["authorization"].to_str().unwrap(), &*form),
            ("Basic aWQ6cw==", "grant_type=client_credentials&scope=a+b")
        );
        format!(r#"{{"access_token": "number-{}", "expires_in": 3600}}"#, count.fetch_add(1, Ordering::Relaxed))
    };
    let host = Host::serve(notes.route("/token", axum::routing::post(issue)), &Link::default()).await.unwrap();
    let url = host.url(Interface::Sparql);
    // The one place at the host is taken by the request that waits for the token.
    let http = Http::builder().max_in_flight(1).build().unwrap();
    let oauth =
        OAuthClient::new(&url.replace("sparql", "token"), "id", "s").unwrap().with_scope("a b").with_http(http.clone());
    let source = Interface::Sparql.client(&url, http, HttpOptions::default().with_credentials(oauth)).unwrap();
    let engine = Engine::builder().member("notes", source).build().unwrap();
    for (oldest, tokens) in [(0, 1), (0, 1), (1, 2)] {
        oldest_valid.store(oldest, Ordering::Relaxed);
        assert_eq!(secrets(&engine, SECRETS.into()).await.unwrap().len(), 120);
        assert_eq!(issued.load(Ordering::Relaxed), tokens);
    }
}

#[tokio::test]
async fn requests_are_signed_for_neptune() {
    let is_signed = |login: &str| {
        login.starts_with("AWS4-HMAC-SHA256 Credential=AKID/")
            && login.contains("/eu-west-1/neptune-db/aws4_request, SignedHeaders=host;x-amz-date")
    };
    let host = Host::serve(guarded(move |login| is_signed(login).then_some("ann")), &Link::default()).await.unwrap();
    let keys = fedsource::aws_credential_types::Credentials::new("AKID", "secret", None, None, "test");
    let engine = engine(
        &host.url(Interface::Sparql),
        HttpOptions::default().with_credentials(AwsSigV4::neptune("eu-west-1", keys)),
    );
    assert_eq!(secrets(&engine, SECRETS.into()).await.unwrap().len(), 120);
}

#[tokio::test]
async fn a_private_authority_and_a_client_certificate_are_settings() {
    let [server, client] =
        ["localhost", "client"].map(|name| rcgen::generate_simple_self_signed([name.to_owned()]).unwrap());
    let mut clients = rustls::RootCertStore::empty();
    clients.add(client.cert.der().clone()).unwrap();
    let provider = fedsource::tls_config().unwrap().crypto_provider().clone();
    let verifier =
        rustls::server::WebPkiClientVerifier::builder_with_provider(clients.into(), provider.clone()).build().unwrap();
    let key = server.signing_key.serialize_der().try_into().unwrap();
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_client_cert_verifier(verifier)
        .with_single_cert(vec![server.cert.der().clone()], key)
        .unwrap();
    let (acceptor, notes) = (tokio_rustls::TlsAcceptor::from(Arc::new(config)), guarded(|_| Some("ann")));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://localhost:{}/sparql", listener.local_addr().unwrap().port());
    tokio::spawn(async move {
        loop {
            if let Ok(stream) = acceptor.accept(listener.accept().await.unwrap().0).await {
                let (stream, notes) = (hyper_util::rt::TokioIo::new(stream), TowerToHyperService::new(notes.clone()));
                tokio::spawn(hyper::server::conn::http1::Builder::new().serve_connection(stream, notes));
            }
        }
    });
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        [("ca.pem", server.cert.pem()), ("me.pem", client.cert.pem()), ("me.key", client.signing_key.serialize_pem())]
    {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let (authority, identity) =
        ("ca-certificates = 'ca.pem'\n", "client-certificate = 'me.pem'\nclient-key = 'me.key'\n");
    for (settings, rows) in [([authority, identity], Some(120)), ([authority, ""], None), (["", identity], None)] {
        let file = folder.path().join("federation.toml");
        std::fs::write(
            &file,
            format!(
                "[http]\nproxy = false\n[[member]]\nkind = 'sparql'\nretries = 0\nurl = '{url}'\n{}",
                settings.concat()
            ),
        )
        .unwrap();
        let members = fedsource::config::FederationConfig::from_path(file).unwrap().open().unwrap();
        let answer = secrets(&Engine::builder().members(members).build().unwrap(), SECRETS.into()).await;
        assert_eq!(answer.as_ref().ok().map(Vec::len), rows, "{settings:?}: {:?}", answer.as_ref().err());
    }
}

#[test]
fn a_client_of_the_users_own_needs_no_set_up() {
    assert!(Http::builder().client(fedsource::reqwest::Client::new()).build().is_ok());
}

#[tokio::test]
async fn each_request_names_its_member_and_lies_in_its_query() {
    #[derive(Clone, Default)]
    struct Seen(Arc<Mutex<Vec<String>>>);
    impl Observer for Seen {
        fn request(&self, record: &RequestRecord) {
            self.0.lock().unwrap().push(record.member.clone().unwrap());
        }
    }
    impl<S: tracing::Subscriber + for<'a> LookupSpan<'a>> tracing_subscriber::Layer<S> for Seen {
        fn on_new_span(
            &self,
            attributes: &tracing::span::Attributes<'_>,
            id: &tracing::Id,
            spans: tracing_subscriber::layer::Context<'_, S>,
        ) {
            if attributes.metadata().name() == "request" {
                self.0
                    .lock()
                    .unwrap()
                    .push(spans.span(id).unwrap().parent().map_or("none", |parent| parent.name()).to_owned());
            }
        }
    }
    let host = Host::serve(guarded(|_| Some("ann")), &Link::default()).await.unwrap();
    let (members, parents) = (Seen::default(), Seen::default());
    let _guard = crate::spans::listen(parents.clone());
    let member = |interface: Interface| {
        fedcore::Member::new(
            interface.name(),
            interface.client(&host.url(interface), Http::default(), HttpOptions::default()).unwrap(),
        )
    };
    let engine =
        Engine::builder().members(Interface::ALL.map(member)).observer(Arc::new(members.clone())).build().unwrap();
    secrets(&engine, SECRETS.into()).await.unwrap();
    let distinct = |seen: Seen| Vec::from_iter(std::collections::BTreeSet::from_iter(seen.0.lock().unwrap().clone()));
    assert_eq!(distinct(members), ["brtpf", "sparql", "tpf"]);
    assert_eq!(distinct(parents), ["query"]);
}
