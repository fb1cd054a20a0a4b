//! TLS that trusts the certificates of one file, and no others.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use sqlx::postgres::PgSslMode;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

use super::Address;

pub(super) fn client_config(address: &Address, root_file: &Path) -> Result<ClientConfig> {
    #[allow(deprecated, reason = "sqlx and tonic are built on ring, and two providers would clash")]
    let provider = Arc::new(crypto::ring::default_provider());
    let certificates = certificates_in(root_file)?;
    let mut roots = RootCertStore::empty();
    if roots.add_parsable_certificates(certificates.iter().cloned()).0 == 0 {
        bail!("{} holds no PEM certificate", root_file.display());
    }
    let verifier = OneFile {
        certificates,
        roots,
        checks_name: matches!(address.options.get_ssl_mode(), PgSslMode::VerifyFull),
        algorithms: provider.signature_verification_algorithms,
    };
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    match (address.setting("sslcert"), address.setting("sslkey")) {
        (None, None) => Ok(config.with_no_client_auth()),
        (Some(chain), Some(key)) => {
            // The parser's own message may quote the key.
            let key = (PrivateKeyDer::from_pem_file(&key).ok())
                .with_context(|| format!("cannot read a PEM private key from {key}"))?;
            Ok(config.with_client_auth_cert(certificates_in(chain.as_ref())?, key)?)
        }
        _ => bail!("sslcert and sslkey must be given together"),
    }
}

fn certificates_in(file: &Path) -> Result<Vec<CertificateDer<'static>>> {
    CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect)
        .with_context(|| format!("cannot read the certificates in {}", file.display()))
}

#[derive(Debug)]
struct OneFile {
    certificates: Vec<CertificateDer<'static>>,
    roots: RootCertStore,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for OneFile {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let (parsed, algorithms) = (ParsedCertificate::try_from(presented)?, self.algorithms.all);
        match verify_server_cert_signed_by_trust_anchor(
            &parsed,
            &self.roots,
            chain,
            now,
            algorithms,
        ) {
            // PostgreSQL's manual makes a self-signed certificate that is marked as an authority's.
            // Its dates have been checked by the time that this is found.
            Err(error)
                if error.to_string().contains("CaUsedAsEndEntity")
                    && self.certificates.contains(presented) => {}
            verdict => verdict?,
        }
        if self.checks_name {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
