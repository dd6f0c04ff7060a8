//! The server, over real HTTP.

mod browsers;
mod comunica;
mod fragments;
mod limits;
mod operations;
mod protocol;
mod shared_calls;

use fedcore::Source;
use fedexec::{Engine, ServicePolicy};
use fedsource::reqwest::{Client, RequestBuilder, Url};
use fedsource::server::Server;
use fedsource::{MemorySource, RdfFormat};

fn data(trig: &str) -> MemorySource {
    MemorySource::from_reader(format!("PREFIX : <urn:x:> {trig}").as_bytes(), RdfFormat::TriG).unwrap()
}

fn server(source: impl Source) -> Server {
    Engine::builder().member("data", source).build().unwrap().server(ServicePolicy::MembersOnly)
}

fn client() -> Client {
    Client::builder().no_proxy().tls_certs_only([]).build().unwrap()
}

fn url(base: &str, parameters: &[(&str, &str)]) -> String {
    Url::parse_with_params(base, parameters).unwrap().into()
}

fn get(base: &str, parameters: &[(&str, &str)]) -> RequestBuilder {
    client().get(url(base, parameters))
}

async fn send(request: RequestBuilder) -> (u16, String) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}
