//! AWS Signature Version 4, which Neptune wants with IAM authentication.

use std::fmt;
use std::time::SystemTime;

use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider};
use aws_sigv4::http_request::{SignableBody, SignableRequest, SigningSettings, sign};
use aws_sigv4::sign::v4::SigningParams;
use fedcore::{Credentials, Headers, OutgoingRequest, SourceError, SourceErrorKind, async_trait};

/// Credentials that sign each request for an AWS service.
///
/// ```
/// use fedsource::{AwsSigV4, HttpOptions};
///
/// let keys = fedsource::aws_credential_types::Credentials::new("AKID", "secret", None, None, "settings");
/// let options = HttpOptions::default().with_credentials(AwsSigV4::neptune("eu-west-1", keys));
/// ```
#[derive(Clone)]
pub struct AwsSigV4 {
    service: String,
    region: String,
    keys: SharedCredentialsProvider,
}

impl AwsSigV4 {
    /// Signs for a service in a region. The keys are asked for each request, so a provider should cache them.
    pub fn new(service: &str, region: &str, keys: impl ProvideCredentials + 'static) -> Self {
        Self { service: service.to_owned(), region: region.to_owned(), keys: SharedCredentialsProvider::new(keys) }
    }

    /// Signs for Neptune's database service.
    pub fn neptune(region: &str, keys: impl ProvideCredentials + 'static) -> Self {
        Self::new("neptune-db", region, keys)
    }
}

#[async_trait]
impl Credentials for AwsSigV4 {
    async fn headers(&self, request: &OutgoingRequest<'_>) -> Result<Headers, SourceError> {
        let identity = self.keys.provide_credentials().await.map_err(unsigned)?.into();
        let parameters = SigningParams::builder()
            .identity(&identity)
            .region(&self.region)
            .name(&self.service)
            .time(SystemTime::now())
            .settings(SigningSettings::default())
            .build()
            .map_err(unsigned)?;
        let body = SignableBody::Bytes(request.body);
        let signable = SignableRequest::new(request.method, request.url, std::iter::empty(), body).map_err(unsigned)?;
        let signed = sign(signable, &parameters.into()).map_err(unsigned)?;
        Ok(signed.output().headers().fold(Headers::default(), |headers, (name, value)| headers.with(name, value)))
    }
}

fn unsigned(cause: impl fmt::Display) -> SourceError {
    SourceError::new(SourceErrorKind::Other, format!("cannot sign for AWS: {cause}"))
}

impl fmt::Debug for AwsSigV4 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AwsSigV4").field("service", &self.service).field("region", &self.region).finish_non_exhaustive()
    }
}
