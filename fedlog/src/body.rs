//! The bodies of logged requests and responses.

/// The body of a request or a response.
#[derive(Clone)]
pub(crate) struct LoggedBody {
    /// The media type in lower case, without parameters.
    pub(crate) media_type: String,
    pub(crate) bytes: Vec<u8>,
}

impl LoggedBody {
    pub(crate) fn new(content_type: &str, bytes: Vec<u8>) -> Self {
        let media_type = content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        Self { media_type, bytes }
    }
}
