//! The JSON-LD contexts that a document names.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::sync::Mutex;

use fedcore::text::utf8_reader;
use serde_json::Value;
use url::Url;

use crate::mutex::lock;

const MAX_CONTEXT_BYTES: u64 = 8 << 20;

/// One source may name so many different contexts, with those that they name in turn.
const MAX_CONTEXTS: usize = 64;

/// Reads each context once.
#[derive(Default)]
pub(super) struct ContextLoader {
    /// Whether the document is from a server, which must not make us read a file.
    pub(super) is_remote: bool,
    #[cfg(feature = "http")]
    pub(super) http: crate::Http,
    #[cfg(feature = "http")]
    pub(super) run: fedcore::Context,
    pub(super) loaded: Mutex<HashMap<String, (Url, Vec<u8>)>>,
}

impl ContextLoader {
    /// The URL that has answered, and its text. It blocks.
    pub(super) fn load(&self, address: &str) -> Result<(Url, Vec<u8>), String> {
        let mut loaded = lock(&self.loaded);
        if let Some(known) = loaded.get(address) {
            return Ok(known.clone());
        }
        if loaded.len() == MAX_CONTEXTS {
            return Err(format!("there are more than {MAX_CONTEXTS} contexts"));
        }
        let url = Url::parse(address).map_err(|error| error.to_string())?;
        let context = match url.scheme() {
            "file" if self.is_remote => return Err(LOCAL_FILE.to_owned()),
            "file" => (url.clone(), read_file(&url)?),
            _ => self.fetch(&url)?,
        };
        let names_file = || serde_json::from_slice(&context.1).is_ok_and(|json| names_local_file(&json, false));
        if url.scheme() != "file" && names_file() {
            return Err(LOCAL_FILE.to_owned());
        }
        loaded.insert(address.to_owned(), context.clone());
        Ok(context)
    }

    /// The parser cannot wait, and its caller may be inside a runtime. So the request gets a thread and a runtime
    /// of its own. Its client is new too, and so has no member's credentials.
    #[cfg(feature = "http")]
    fn fetch(&self, url: &Url) -> Result<(Url, Vec<u8>), String> {
        use std::time::Duration;

        use crate::http::{HttpRequest, MemberClient};

        const TIMEOUT: Duration = Duration::from_secs(30);
        let get = async |url: &Url| {
            let client =
                MemberClient::new(url.as_str())?.with_http(self.http.clone()).with_size_limit(MAX_CONTEXT_BYTES);
            let request = HttpRequest::get(client.url().clone(), "application/ld+json, application/json;q=0.9");
            Ok::<_, fedcore::SourceError>(client.fetch(request, &self.run).await?)
        };
        let fetching = async {
            let mut document = get(url).await?;
            // A page for people may link to its context, as that of schema.org does.
            let links = document.head.header("link").filter(|_| !document.head.media_type().ends_with("json"));
            let alternate = links
                .unwrap_or_default()
                .split(',')
                .find(|link| link.contains("alternate") && link.contains("ld+json"));
            if let Some(target) = alternate.and_then(|link| document.head.url.join(link.split(['<', '>']).nth(1)?).ok())
            {
                document = get(&target).await?;
            }
            Ok::<_, fedcore::SourceError>((document.head.url, document.body.to_vec()))
        };
        let run = || {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()
                .map_err(|error| error.to_string())?;
            let outcome = runtime.block_on(async { tokio::time::timeout(TIMEOUT, fetching).await });
            outcome.map_err(|_| format!("no answer in {TIMEOUT:?}"))?.map_err(|error| error.to_string())
        };
        std::thread::scope(|scope| scope.spawn(run).join()).map_err(|_| "the request was stopped".to_owned())?
    }

    #[cfg(not(feature = "http"))]
    fn fetch(&self, _: &Url) -> Result<(Url, Vec<u8>), String> {
        Err("a context at a URL needs the feature http".to_owned())
    }
}

const LOCAL_FILE: &str = "a document from a server may not name a local file";

fn read_file(url: &Url) -> Result<Vec<u8>, String> {
    let path = url.to_file_path().ok().filter(|path| path.is_file()).ok_or("there is no such file")?;
    let mut text = Vec::new();
    let read = File::open(path).and_then(|file| utf8_reader(file).take(MAX_CONTEXT_BYTES + 1).read_to_end(&mut text));
    if read.map_err(|error| error.to_string())? as u64 > MAX_CONTEXT_BYTES {
        return Err(format!("it is larger than the limit of {MAX_CONTEXT_BYTES} bytes"));
    }
    Ok(text)
}

/// Whether a context refers to another one in a local file.
fn names_local_file(json: &Value, is_reference: bool) -> bool {
    match json {
        Value::String(text) => is_reference && Url::parse(text).is_ok_and(|url| url.scheme() == "file"),
        Value::Array(items) => items.iter().any(|item| names_local_file(item, is_reference)),
        Value::Object(entries) => {
            entries.iter().any(|(key, value)| names_local_file(value, key == "@context" || key == "@import"))
        }
        _ => false,
    }
}
