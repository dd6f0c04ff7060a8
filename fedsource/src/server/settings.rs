//! What a server publishes, and under which limits.

use std::sync::Arc;

use fedcore::Source;
use fedcore::sparql::QueryParser;

use super::base_url::BaseUrl;
use super::{QueryService, ServerLimits};

/// The settings that the request handlers read. They do not change once the server runs.
pub(super) struct ServerSettings {
    pub(super) source: Arc<dyn Source>,
    pub(super) queries: Option<Arc<dyn QueryService>>,
    pub(super) parser: Option<QueryParser>,
    pub(super) limits: ServerLimits,
    pub(super) base_url: BaseUrl,
}
