//! Making a replica.

use fedsource::config::FederationConfig;
use fedsource::{MemorySource, RdfFormat, Replica, ReplicaError};

use super::*;

#[tokio::test]
async fn a_copy_and_its_description_make_a_member() {
    let origin = [Peer::endpoint("origin", r#":a :p :b, "say \"\\\n\u007F" ; :q :b . :c :p :d ; :q :e ."#)];
    let (mut data, patterns) = (Vec::new(), triples(r#"?s :p ?o . :a ?p ?o . ?s :p "say \"\\\n\u007F""#));
    let replica = Replica::copy(&origin[0], &patterns, &mut data).await.unwrap();
    assert_eq!((replica.triples, data.iter().filter(|&&byte| byte == b'\n').count()), (4, 4));

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("copy.nt"), data).unwrap();
    let toml = format!("[[member]]\nname = 'copy'\npath = 'copy.nt'\n{}", replica.to_toml());
    std::fs::write(folder.path().join("federation.toml"), toml).unwrap();
    let members = FederationConfig::from_path(folder.path().join("federation.toml")).unwrap().open().unwrap();
    assert_eq!(members[0].fragments(), replica.fragments);

    origin[0].fail_after(0);
    let engine = engine_of(&origin).members(members).build().unwrap();
    assert_eq!(count_right_rows(&engine, &origin, "SELECT * { ?s :p ?o . :a ?p ?o }").await, 3);
}

#[tokio::test]
async fn only_a_whole_mirror_copies_blank_nodes() {
    let origin = [Peer::endpoint("origin", ":a :p _:n . _:n :q 1 .")];
    let partial = Replica::copy(&origin[0], &triples("?s :p ?o"), Vec::new()).await;
    assert!(matches!(partial, Err(ReplicaError::BlankNode(_))), "{partial:?}");

    let mut data = Vec::new();
    Replica::copy(&origin[0], &triples("?s :p ?o . ?s ?p ?o"), &mut data).await.unwrap();
    let copy = MemorySource::from_reader(data.as_slice(), RdfFormat::NTriples).unwrap();
    let engine = Engine::builder().member("copy", copy).build().unwrap();
    assert_eq!(count_right_rows(&engine, &origin, "SELECT * { ?a :p ?b . ?b :q ?c }").await, 1);
}

#[tokio::test]
async fn a_short_copy_is_an_error() {
    let origin = Peer::endpoint("origin", ":a :p 1, 2, 3 .");
    origin.fail_after(2);
    assert!(matches!(Replica::copy(&origin, &triples("?s :p ?o"), Vec::new()).await, Err(ReplicaError::Origin(_))));
}
