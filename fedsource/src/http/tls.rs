//! TLS that reads the system's root certificates only when a request needs them.
//!
//! Reading them takes longer than a whole query over plain HTTP.

use std::sync::{Arc, OnceLock};

use fedcore::{SourceError, SourceErrorKind};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use rustls_platform_verifier::Verifier;

static VERIFIER: OnceLock<Result<Verifier, Error>> = OnceLock::new();

/// Returns the TLS settings of the built-in sources, for a source with a protocol of its own.
///
/// # Errors
///
/// Fails if the program's provider of cryptography has no usable version of TLS.
pub fn tls_config() -> Result<ClientConfig, SourceError> {
    TlsSettings::default().config()
}

/// What one member's connections have beyond the system's root certificates.
#[derive(Clone, Default)]
pub(super) struct TlsSettings {
    /// These take the place of the system's roots.
    roots: Option<Arc<RootCertStore>>,
    identity: Option<Arc<CertifiedKey>>,
}

impl TlsSettings {
    pub(super) fn set_roots(&mut self, pem: &[u8]) -> Result<(), SourceError> {
        let mut roots = RootCertStore::empty();
        certificates(pem)?.into_iter().try_for_each(|certificate| roots.add(certificate)).map_err(unusable)?;
        self.roots = Some(Arc::new(roots));
        Ok(())
    }

    pub(super) fn set_identity(&mut self, pem: &[u8]) -> Result<(), SourceError> {
        // The parser's own message may quote the key.
        let key =
            PrivateKeyDer::from_pem_slice(pem).map_err(|_| unusable("there is no unencrypted private key in PEM"))?;
        let identity = CertifiedKey::from_der(certificates(pem)?, key, &provider()).map_err(unusable)?;
        self.identity = Some(Arc::new(identity));
        Ok(())
    }

    pub(super) fn has_identity(&self) -> bool {
        self.identity.is_some()
    }

    pub(super) fn config(&self) -> Result<ClientConfig, SourceError> {
        let builder =
            ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions().map_err(unusable)?;
        let builder = match &self.roots {
            Some(roots) => builder.with_root_certificates(Arc::clone(roots)),
            None => builder.dangerous().with_custom_certificate_verifier(Arc::new(PlatformVerifier)),
        };
        let mut config = match &self.identity {
            Some(identity) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(Arc::clone(identity)))),
            None => builder.with_no_client_auth(),
        };
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(config)
    }
}

/// Only members with equal settings share connections.
impl PartialEq for TlsSettings {
    fn eq(&self, other: &Self) -> bool {
        self.roots.as_ref().map(|own| &own.roots) == other.roots.as_ref().map(|own| &own.roots)
            && self.identity.as_ref().map(|own| &own.cert) == other.identity.as_ref().map(|own| &own.cert)
    }
}

fn certificates(pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, SourceError> {
    let found = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
    found.filter(|all| !all.is_empty()).ok_or_else(|| unusable("there is no certificate in PEM"))
}

fn unusable(cause: impl std::fmt::Display) -> SourceError {
    SourceError::new(SourceErrorKind::Invalid, format!("cannot set up TLS: {cause}"))
}

/// Reads the root certificates on a thread that may block. A failure is reported later, by the
/// handshake.
pub(super) async fn load_roots() {
    if VERIFIER.get().is_none() {
        _ = tokio::task::spawn_blocking(verifier).await;
    }
}

fn provider() -> Arc<CryptoProvider> {
    CryptoProvider::get_default().cloned().unwrap_or_else(|| Arc::new(aws_lc_rs::default_provider()))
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
