//! Clients for `rediss://` URLs.

use redis::{Client, ConnectionAddr, ConnectionInfo, TlsCertificates};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// No message here repeats what it was given, which may be a private key.
pub(super) fn client(info: ConnectionInfo, given: &TlsCertificates) -> Result<Client, String> {
    let secure = matches!(info.addr(), ConnectionAddr::TcpTls { .. });
    if secure {
        // Left to choose, rustls panics when two providers are compiled in. This fails, as it
        // should, if the application has installed its own.
        #[allow(deprecated, reason = "the other provider is a far heavier build")]
        let _ = rustls::crypto::ring::default_provider().install_default();
    }
    let client = if given.root_cert.is_none() && given.client_tls.is_none() {
        Client::open(info)
    } else if secure {
        check_pem(given)?;
        Client::build_with_tls(info, given.clone())
    } else {
        return Err("certificates need a rediss:// URL".into());
    };
    client.map_err(|cause| cause.to_string())
}

/// Text that is not PEM, such as a path, would pass for an empty list and fail in the handshake.
fn check_pem(given: &TlsCertificates) -> Result<(), &'static str> {
    let no_certificate = |pem| CertificateDer::from_pem_slice(pem).is_err();
    if given.root_cert.as_deref().is_some_and(no_certificate) {
        return Err("`root_certificates` was given no PEM certificate");
    }
    match &given.client_tls {
        Some(own) if no_certificate(&own.client_cert) => {
            Err("`client_certificate` was given no PEM certificate")
        }
        Some(own) if PrivateKeyDer::from_pem_slice(&own.client_key).is_err() => {
            Err("`client_certificate` was given no PEM private key")
        }
        _ => Ok(()),
    }
}
