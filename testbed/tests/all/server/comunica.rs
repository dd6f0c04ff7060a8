//! Comunica as a client of our server.
//!
//! `FED_COMUNICA` names the program `comunica-sparql`, from npm's `@comunica/query-sparql` 5.

use std::process::Command;

use fedexec::{Engine, ServicePolicy};
use fedsource::{MemorySource, RdfFormat};

const PREFIX: &str = "PREFIX : <http://test.example/> ";
/// More than the server sorts, so that its links name a reading.
const BOOKS: usize = 10_500;

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Comunica"]
async fn comunica_reads_all_three_routes() {
    let load =
        |trig: String| MemorySource::from_reader((PREFIX.to_owned() + &trig).as_bytes(), RdfFormat::TriG).unwrap();
    let books = (0..BOOKS).map(|n| format!(":book{n} :by :author{} . ", n % 100)).collect();
    let authors = r#":author1 :town "Évry"@fr ; :owns [ :tag 1 ] . :g { :author1 :town "Oslo" }"#.to_owned();
    let engine = Engine::builder().member("books", load(books)).member("authors", load(authors)).build().unwrap();
    let server = engine.server(ServicePolicy::MembersOnly).spawn().await.unwrap();

    for (kind, url) in [("sparql", server.sparql_url()), ("qpf", server.tpf_url()), ("brtpf", server.brtpf_url())] {
        for (query, rows) in [
            ("SELECT DISTINCT * { ?book :by ?author }", BOOKS),
            ("SELECT * { ?book :by ?author . ?author :town 'Évry'@fr }", BOOKS / 100),
            ("SELECT * { ?author :owns ?thing . ?thing :tag ?tag }", 1),
            ("SELECT * { :author1 ?p ?o }", 2),
            ("SELECT * { GRAPH ?g { ?s :town ?o } }", 1),
        ] {
            let mut comunica = Command::new(std::env::var("FED_COMUNICA").unwrap());
            let output = comunica
                .args([&format!("{kind}@{url}"), &format!("{PREFIX}{query}"), "-t", "text/csv"])
                .output()
                .unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            assert_eq!(String::from_utf8_lossy(&output.stdout).lines().count(), rows + 1, "{kind}: {query}");
        }
    }
}
