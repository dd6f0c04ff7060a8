//! An Oxigraph store of your program as a member. Queries see its changes at once.

#![allow(clippy::print_stdout)]

use fedexec::Engine;
use fedexec::fedsource::oxigraph::store::Store;
use fedexec::fedsource::{MemorySource, OxigraphStore, RdfFormat};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let store = Store::new()?;
    let names = MemorySource::from_reader("<urn:mary> <urn:name> 'Mary' .".as_bytes(), RdfFormat::Turtle)?;
    let engine = Engine::builder().member("store", OxigraphStore::new(store.clone())).member("names", names).build()?;

    let question = "ASK { ?book <urn:author>/<urn:name> 'Mary' }";
    println!("Before: {}", engine.ask(question).await?.value);
    store.update("INSERT DATA { <urn:frankenstein> <urn:author> <urn:mary> }")?;
    println!("After: {}", engine.ask(question).await?.value);
    Ok(())
}
