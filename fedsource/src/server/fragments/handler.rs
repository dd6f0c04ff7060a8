//! The handlers of `/tpf` and `/brtpf`.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Response};
use oxrdfio::RdfFormat;

use super::links::PageLinks;
use super::page;
use super::request::{FragmentInterface, PageRequest};
use super::skolem::Skolemizer;
use crate::server::error_response::ErrorResponse;
use crate::server::journal::JournalEntry;
use crate::server::negotiate;
use crate::server::parameters::RequestParameters;
use crate::server::state::ServerState;

/// The formats on offer. Those that keep the controls apart from the data are preferred.
const FORMATS: [RdfFormat; 4] = [RdfFormat::TriG, RdfFormat::NQuads, RdfFormat::Turtle, RdfFormat::NTriples];

pub(in crate::server) async fn tpf(
    State(state): State<Arc<ServerState>>,
    Extension(entry): Extension<JournalEntry>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, ErrorResponse> {
    handle(FragmentInterface::Tpf, &state, &entry, &uri, &headers).await
}

pub(in crate::server) async fn brtpf(
    State(state): State<Arc<ServerState>>,
    Extension(entry): Extension<JournalEntry>,
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, ErrorResponse> {
    handle(FragmentInterface::BrTpf, &state, &entry, &uri, &headers).await
}

async fn handle(
    interface: FragmentInterface,
    state: &ServerState,
    entry: &JournalEntry,
    uri: &Uri,
    headers: &HeaderMap,
) -> Result<Response, ErrorResponse> {
    let settings = &state.settings;
    let base = settings.base_url.resolve(headers)?;
    let format = negotiate::choose(headers, &FORMATS, RdfFormat::media_type)?;
    let skolemizer = Skolemizer::new(&base, settings.source.capabilities().stable_blank_nodes);
    let request =
        PageRequest::parse(&RequestParameters::of_url(uri)?, interface, format.supports_datasets(), &skolemizer)?;
    let admitted = state.admit(entry).await?;
    let page = admitted.run_with_deadline(state.cursors.page(&request, settings, &admitted.context)).await?;
    let body = page::write(page, request.number, &PageLinks::new(&base, uri), &skolemizer, format)?;
    Ok((negotiate::headers(format.media_type()), body).into_response())
}
