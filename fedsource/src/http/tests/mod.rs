mod bodies;
mod cache;
mod credentials;
mod pacing;

use std::sync::{Arc, Mutex};

use fedcore::{Context, Observer, RequestRecord};

use super::mock::{Mock, impatient};
use super::{Http, HttpFailure, HttpOptions, HttpRequest, MemberClient};

/// A client with host limits of its own, so that a port's next test inherits no pause.
fn client_with(url: &str, options: HttpOptions) -> MemberClient {
    MemberClient::new(url).unwrap().with_http(Http::builder().build().unwrap()).with_options(options)
}

fn client(mock: &Mock) -> MemberClient {
    client_with(mock.url.as_str(), impatient())
}

fn request(client: &MemberClient) -> HttpRequest {
    HttpRequest::get(client.url().clone(), "*/*")
}

async fn get_in(client: &MemberClient, context: &Context) -> Result<String, HttpFailure> {
    Ok(String::from_utf8(client.fetch(request(client), context).await?.body.into()).unwrap())
}

async fn get(client: &MemberClient) -> Result<String, HttpFailure> {
    get_in(client, &Context::default()).await
}

#[derive(Default)]
struct Log(Mutex<Vec<RequestRecord>>);

impl Log {
    fn start() -> (Arc<Self>, Context) {
        let log = Arc::<Self>::default();
        (Arc::clone(&log), Context::new(vec![log]))
    }

    fn records(&self) -> Vec<RequestRecord> {
        self.0.lock().unwrap().clone()
    }
}

impl Observer for Log {
    fn request(&self, record: &RequestRecord) {
        self.0.lock().unwrap().push(record.clone());
    }

    fn wants_bodies(&self) -> bool {
        true
    }
}
