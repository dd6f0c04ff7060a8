//! Our own sources against the contract of `Source`.

use fedcore::Source;
use fedcore::testkit::TestKit;
use fedexec::{Engine, ServicePolicy};
use fedsource::server::RunningServer;
use fedsource::{BrTpf, MemorySource, SparqlEndpoint, Tpf};

fn memory() -> MemorySource {
    MemorySource::new(TestKit::new().quads())
}

fn engine(source: impl Source) -> Engine {
    Engine::builder().member("data", source).build().unwrap()
}

async fn serve(source: impl Source) -> RunningServer {
    engine(source).server(ServicePolicy::MembersOnly).spawn().await.unwrap()
}

async fn assert_keeps_contract(source: impl Source) {
    let violations: Vec<String> = TestKit::new().check(&source).await.iter().map(ToString::to_string).collect();
    assert!(violations.is_empty(), "{}", violations.join("\n"));
}

#[tokio::test]
async fn memory_source() {
    assert_keeps_contract(memory()).await;
}

#[tokio::test]
async fn endpoint() {
    let server = serve(memory()).await;
    assert_keeps_contract(SparqlEndpoint::new(&server.sparql_url()).unwrap()).await;
}

#[tokio::test]
async fn tpf() {
    let server = serve(memory()).await;
    assert_keeps_contract(Tpf::new(&server.tpf_url()).unwrap()).await;
}

#[tokio::test]
async fn brtpf() {
    let server = serve(memory()).await;
    assert_keeps_contract(BrTpf::new(&server.brtpf_url()).unwrap()).await;
}

#[tokio::test]
async fn engine_over_memory() {
    assert_keeps_contract(engine(memory())).await;
}

#[tokio::test]
async fn engine_over_overlapping_members() {
    let (with_blanks, plain) = (TestKit::new().quads(), TestKit::new().without_blank_nodes().quads());
    let server = serve(MemorySource::new(with_blanks.into_iter().skip(600))).await;
    let engine = Engine::builder()
        .member("remote", SparqlEndpoint::new(&server.sparql_url()).unwrap())
        .member("local", MemorySource::new(plain.into_iter().take(800)));
    assert_keeps_contract(engine.build().unwrap()).await;
}
