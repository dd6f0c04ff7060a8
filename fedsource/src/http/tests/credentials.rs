//! Where credentials go, and where redirects and proxies take a request.

use fedcore::{Context, SourceErrorKind};

use super::{Log, client, client_with, get, get_in};
use crate::http::mock::{Mock, Reply, impatient};
use crate::http::{Http, HttpRequest, MemberClient};

fn secretive(mock: &Mock) -> MemberClient {
    let url = format!("{}?set=films&api_key=hush%2Dhush", mock.url).replace("//", "//ann:open%20sesame@");
    client_with(&url, impatient().with_header("X-Token", "mum-word").unwrap())
}

#[tokio::test]
async fn credentials_reach_the_member_and_nothing_that_is_shown() {
    let mock =
        Mock::start(|request| Reply::new(401, format!("{} {:?} open sesame", request.url, request.headers))).await;
    let (client, (log, context)) = (secretive(&mock), Log::start());
    let failure = get_in(&client, &context).await.unwrap_err();
    let sent = &mock.received()[0];
    assert_eq!(sent.header("authorization"), Some("Basic YW5uOm9wZW4gc2VzYW1l"));
    assert_eq!((sent.header("x-token"), sent.parameter("api_key").as_deref()), (Some("mum-word"), Some("hush-hush")));
    assert_eq!(client.url().as_str(), format!("{}?set=films", mock.url));
    let records = log.records();
    let recorded = String::from_utf8_lossy(&records[0].exchange.as_ref().unwrap().response_body);
    let shown = format!("{client:?} {:?} {failure:?} {records:?} {recorded}", client.transport.options);
    for secret in ["sesame", "YW5uOm9wZW4", "hush", "mum-word"] {
        assert!(!shown.contains(secret), "{secret} in {shown}");
    }
}

#[test]
fn unusable_settings_are_refused_without_being_quoted() {
    let errors = [
        MemberClient::new("http://ann:sesame@[broken").unwrap_err(),
        MemberClient::new("ftp://ann:sesame@example.org").unwrap_err(),
        impatient().with_bearer_token("sesame\r\nX: y").unwrap_err(),
        impatient().with_header("X-Key: sesame", "").unwrap_err(),
        Http::builder().proxy("http://ann:sesame@[broken").build().unwrap_err(),
    ];
    for error in errors {
        assert!(error.kind() == SourceErrorKind::Invalid && !error.to_string().contains("sesame"), "{error}");
    }
}

#[tokio::test]
async fn a_redirect_to_another_origin_keeps_the_query_and_drops_the_credentials() {
    let other = Mock::start(|_| Reply::new(200, "ok")).await;
    let target = other.url.clone();
    let mock =
        Mock::start(move |r| Reply::new(301, "").with("location", format!("{target}?{}", r.url.query().unwrap())))
            .await;
    let client = secretive(&mock);
    for _ in 0..2 {
        assert_eq!(get(&client).await.unwrap(), "ok");
    }
    assert_eq!((mock.count(), other.count()), (1, 2));
    for sent in other.received() {
        assert_eq!(
            (sent.url.query(), sent.header("authorization"), sent.header("x-token")),
            (Some("set=films"), None, None)
        );
    }
}

#[tokio::test]
async fn redirects_keep_method_body_and_query_and_only_permanent_ones_are_remembered() {
    for (status, requests) in [(301, 3), (302, 4), (303, 4), (307, 4), (308, 3)] {
        let moved = Reply::new(status, "").with("location", "/new");
        let mock = Mock::start(move |r| if r.url.path() == "/new" { Reply::new(200, "") } else { moved.clone() }).await;
        let client = secretive(&mock);
        for _ in 0..2 {
            let request = HttpRequest::post(client.url().clone(), "*/*", "text/plain", "ASK {}");
            client.fetch(request, &Context::default()).await.unwrap();
        }
        assert_eq!(mock.count(), requests);
        for sent in mock.received() {
            assert_eq!((sent.method.as_str(), sent.body.as_str()), ("POST", "ASK {}"));
            assert_eq!(sent.url.query(), Some("api_key=hush%2Dhush&set=films"));
            assert!(sent.header("authorization").is_some());
        }
    }
}

#[tokio::test]
async fn redirects_in_a_circle_or_out_of_http_are_errors() {
    for location in ["/data", "data:text/plain,x"] {
        let mock = Mock::start(move |_| Reply::new(301, "").with("location", location)).await;
        assert_eq!(get(&client(&mock)).await.unwrap_err().error.kind(), SourceErrorKind::Malformed);
    }
}

#[tokio::test]
async fn a_proxy_gets_the_request() {
    let (proxy, origin) = (Mock::start(|_| Reply::new(200, "proxy")).await, Mock::start(|_| Reply::new(200, "")).await);
    let http = Http::builder().proxy(proxy.url.as_str()).user_agent("tester/1").build().unwrap();
    assert_eq!(get(&client(&origin).with_http(http)).await.unwrap(), "proxy");
    let sent = &proxy.received()[0];
    assert_eq!((&sent.url, sent.header("user-agent"), origin.count()), (&origin.url, Some("tester/1"), 0));
}

#[tokio::test]
async fn a_post_that_the_callers_client_turned_into_a_get_is_sent_again() {
    let moved = Reply::new(302, "").with("location", "/new");
    let mock =
        Mock::start(move |r| if r.url.path() == "/new" { Reply::new(200, r.body.clone()) } else { moved.clone() })
            .await;
    let own = reqwest::Client::builder().tls_backend_preconfigured(crate::tls_config().unwrap()).build();
    let client = client(&mock).with_http(Http::builder().client(own.unwrap()).build().unwrap());
    let request = HttpRequest::post(mock.url.clone(), "*/*", "text/plain", "ASK {}");
    assert_eq!(client.fetch(request, &Context::default()).await.unwrap().body, "ASK {}");
}

fn digest_challenge() -> Reply {
    Reply::new(401, "").with("www-authenticate", r#"Digest realm="SPARQL", nonce="abc""#)
}

#[tokio::test]
async fn a_digest_challenge_is_answered_and_remembered() {
    // MD5(MD5("ann:SPARQL:sesame") + ":abc:" + MD5("GET:/data")), as RFC 7616 has it without `qop`.
    let is_signed = |header: &str| header.starts_with("Digest ") && header.contains("ef671db014c6cb42f1763f317511bc1d");
    let mock = Mock::start(move |r| match r.header("authorization").is_some_and(is_signed) {
        true => Reply::new(200, "ok"),
        false => digest_challenge(),
    })
    .await;
    let url = mock.url.join("/data").unwrap();
    let client = client_with(url.as_str(), impatient().with_basic_auth("ann", "sesame"));
    for _ in 0..2 {
        assert_eq!(get(&client).await.unwrap(), "ok");
    }
    assert_eq!(mock.count(), 3);
}

#[tokio::test]
async fn a_wrong_digest_password_is_soon_given_up() {
    let mock = Mock::start(|_| digest_challenge()).await;
    let client = client_with(mock.url.as_str(), impatient().with_basic_auth("ann", "wrong"));
    assert_eq!(get(&client).await.unwrap_err().status(), Some(401));
    assert_eq!(mock.count(), 3);
}
