//! TLS that reads the system's root certificates only when a request needs them.
//!
//! Reading them takes longer than a whole query over plain HTTP.

use fedcore::{SourceError, SourceErrorKind};
use std::sync::{Arc, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, SignatureScheme};
use rustls_platform_verifier::Verifier;

static VERIFIER: OnceLock<Result<Verifier, Error>> = OnceLock::new();

/// Returns the TLS settings of the built-in sources, for a source with a protocol of its own.
///
/// # Errors
///
/// Fails if the program's provider of cryptography has no usable version of TLS.
pub fn tls_config() -> Result<ClientConfig, SourceError> {
    config().map_err(|error| SourceError::new(SourceErrorKind::Invalid, format!("cannot set up TLS: {error}")))
}

pub(super) fn config() -> Result<ClientConfig, Error> {
    let mut config = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(PlatformVerifier))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

/// Reads the root certificates on a thread that may block. A failure is reported later, by the
/// handshake.
pub(super) async fn load_roots() {
    if VERIFIER.get().is_none() {
        _ = tokio::task::spawn_blocking(verifier).await;
    }
}

#[allow(deprecated, reason = "the other provider needs a C toolchain; an application can install it as the default")]
fn provider() -> Arc<CryptoProvider> {
    CryptoProvider::get_default().cloned().unwrap_or_else(|| Arc::new(ring::default_provider()))
}

fn verifier() -> Result<&'static Verifier, Error> {
    VERIFIER.get_or_init(|| Verifier::new(provider())).as_ref().map_err(Error::clone)
}

/// Leaves every check to the platform's verifier.
#[derive(Debug)]
struct PlatformVerifier;

impl ServerCertVerifier for PlatformVerifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        verifier()?.verify_server_cert(end_entity, intermediates, server_name, ocsp_response, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verifier()?.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verifier()?.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        provider().signature_verification_algorithms.supported_schemes()
    }
}
