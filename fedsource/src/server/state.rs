//! The state that all requests to one server share.

use fedcore::Context;
use tokio_util::sync::CancellationToken;

use super::admission::{AdmissionControl, AdmittedRequest};
use super::error_response::ErrorResponse;
use super::fragments::CursorCache;
use super::journal::JournalEntry;
use super::settings::ServerSettings;

pub(super) struct ServerState {
    pub(super) settings: ServerSettings,
    pub(super) cursors: CursorCache,
    admission: AdmissionControl,
}

impl ServerState {
    /// Cancelling `halt` ends all work.
    pub(super) fn new(settings: ServerSettings, halt: CancellationToken) -> Self {
        let admission = AdmissionControl::new(&settings.limits, halt);
        let cursors = CursorCache::new(settings.limits.kept_triples);
        Self { settings, cursors, admission }
    }

    /// Waits until a request may be worked on, or refuses it if the server is too busy.
    pub(super) async fn admit(&self, entry: &JournalEntry) -> Result<AdmittedRequest, ErrorResponse> {
        let context = self.settings.queries.as_ref().map_or_else(Context::default, |queries| queries.context());
        entry.set_context(&context);
        self.admission.admit(context).await
    }
}
