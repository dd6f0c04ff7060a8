//! TPF, with the graph field of QPF, and brTPF.

mod links;
mod page;
mod reading;
mod request;
mod selector;
mod shelf;
mod skolem;

use std::sync::Arc;

use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Response};
use oxrdfio::RdfFormat;
pub(super) use shelf::Shelf;

use self::links::Links;
use self::request::PageRequest;
use self::skolem::Skolem;
use super::builder::Shared;
use super::negotiate;
use super::parameters::Parameters;
use super::refusal::Refusal;

/// Those that keep the controls apart from the data come first.
const FORMATS: [RdfFormat; 4] = [RdfFormat::TriG, RdfFormat::NQuads, RdfFormat::Turtle, RdfFormat::NTriples];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Interface {
    Tpf,
    BrTpf,
}

pub(super) async fn tpf(State(shared): State<Arc<Shared>>, uri: Uri, headers: HeaderMap) -> Result<Response, Refusal> {
    handle(Interface::Tpf, &shared, &uri, &headers).await
}

pub(super) async fn brtpf(
    State(shared): State<Arc<Shared>>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    handle(Interface::BrTpf, &shared, &uri, &headers).await
}

async fn handle(interface: Interface, shared: &Shared, uri: &Uri, headers: &HeaderMap) -> Result<Response, Refusal> {
    let server = &shared.server;
    let base = server.site.base(headers)?;
    let format = negotiate::choose(headers, &FORMATS, RdfFormat::media_type)?;
    let skolem = Skolem::new(&base, server.source.capabilities().stable_blank_nodes);
    let request = PageRequest::parse(&Parameters::of_url(uri)?, interface, format.supports_datasets(), &skolem)?;
    let turn = shared.enter().await?;
    let page = turn.within(shared.shelf.page(&request, server, &turn.context)).await?;
    let body = page::write(page, request.number, &Links::new(&base, uri), &skolem, format)?;
    Ok((negotiate::headers(format.media_type()), body).into_response())
}
