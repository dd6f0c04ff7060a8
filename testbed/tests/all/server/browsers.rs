//! What browsers need: CORS, more graph formats, and the query page.

use super::{data, get, send, server, url};

#[tokio::test]
async fn only_listed_origins_may_read_answers() {
    for (listed, allowed) in
        [(vec![], None), (vec!["https://b.example"], None), (vec!["https://a.example/"], Some("https://a.example"))]
    {
        let running = server(data(":a :p :b .")).with_cors_origins(listed).unwrap().spawn().await.unwrap();
        let request = get(&running.sparql_url(), &[("query", "ASK {}")]).header("origin", "https://a.example");
        let response = request.send().await.unwrap();
        assert_eq!(response.headers().get("access-control-allow-origin").map(|value| value.to_str().unwrap()), allowed);
    }
    assert!(server(data("")).with_cors_origins(["a.example/page"]).is_err());
}

#[tokio::test]
async fn graphs_come_as_rdf_xml_and_json_ld() {
    let running = server(data(":a :p :b .")).spawn().await.unwrap();
    for media_type in ["application/rdf+xml", "application/ld+json"] {
        let request =
            get(&running.sparql_url(), &[("query", "CONSTRUCT WHERE { ?s ?p ?o }")]).header("accept", media_type);
        let format = fedsource::RdfFormat::from_media_type(media_type).unwrap();
        let graph = fedsource::MemorySource::from_reader(send(request).await.1.as_bytes(), format).unwrap();
        assert_eq!(graph.quads().map(|quad| quad.to_string()).collect::<Vec<_>>(), ["<urn:x:a> <urn:x:p> <urn:x:b>"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium"]
async fn the_page_shows_markup_in_the_data_as_text() {
    let running =
        server(data(":a :p '<img src=x onerror=document.title=1>' .")).with_query_page().spawn().await.unwrap();
    let page = url(&running.sparql_url().replace("/sparql", "/"), &[("query", "SELECT ?o { ?s ?p ?o }")])
        .replacen('?', "#", 1);
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = std::process::Command::new("chromium");
    chromium.args(["--headless", "--no-sandbox", "--disable-background-networking", "--no-proxy-server"]);
    chromium.arg(format!("--user-data-dir={}", profile.path().display()));
    chromium.args(["--virtual-time-budget=10000", "--dump-dom", &page]);
    let output = tokio::task::spawn_blocking(move || chromium.output()).await.unwrap().unwrap();
    let dom = String::from_utf8(output.stdout).unwrap();
    for shown in ["<td>\"&lt;img src=x", "<td>data</td>", "Access at data", "1 row."] {
        assert!(dom.contains(shown), "{shown} is not in {dom}");
    }
    assert!(!dom.contains("<img"));
}
