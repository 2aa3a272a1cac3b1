//! The server's certificate, which is picked up again when it is renewed.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum_server::tls_rustls::RustlsConfig;
use serde::Deserialize;

const POLL: Duration = Duration::from_secs(2);

/// The `api.tls` section of the configuration.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TlsSettings {
    /// The certificate, then its chain, in PEM.
    pub certificate_file: PathBuf,
    /// Its private key, in PEM.
    pub key_file: PathBuf,
}

/// Why a certificate cannot be served.
#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error(
        "{} and {} are not a PEM certificate and its key: {cause}",
        .files.certificate_file.display(),
        .files.key_file.display()
    )]
    Unusable { files: TlsSettings, cause: io::Error },
}

impl TlsSettings {
    async fn read(&self) -> Result<[Vec<u8>; 2], TlsError> {
        let read = async |path: &PathBuf| {
            let unreadable = |cause| TlsError::Unreadable { path: path.clone(), cause };
            crate::format::small::bytes_async(path).await.map_err(unreadable)
        };
        Ok([read(&self.certificate_file).await?, read(&self.key_file).await?])
    }

    async fn parse(&self, [certificate, key]: [Vec<u8>; 2]) -> Result<RustlsConfig, TlsError> {
        let unusable = |cause| TlsError::Unusable { files: self.clone(), cause };
        RustlsConfig::from_pem(certificate, key).await.map_err(unusable)
    }
}

/// The certificate in use.
pub struct Certificate {
    files: TlsSettings,
    config: RustlsConfig,
    first: [Vec<u8>; 2],
    is_sound: AtomicBool,
}

impl Certificate {
    pub async fn open(files: &TlsSettings) -> Result<Self, TlsError> {
        let first = files.read().await?;
        let config = files.parse(first.clone()).await?;
        Ok(Self { files: files.clone(), config, first, is_sound: AtomicBool::new(true) })
    }

    pub fn config(&self) -> RustlsConfig {
        self.config.clone()
    }

    /// Whether the files, when last read, held the certificate in use.
    pub fn is_sound(&self) -> bool {
        self.is_sound.load(Ordering::Relaxed)
    }

    /// Follows the files for ever. A pair that does not match leaves the old certificate in use.
    pub async fn follow(&self) {
        let mut in_use = self.first.clone();
        loop {
            tokio::time::sleep(POLL).await;
            let renewed = self.renew(&mut in_use).await;
            if self.is_sound.swap(renewed.is_ok(), Ordering::Relaxed)
                && let Err(error) = renewed
            {
                tracing::error!(%error, "the old certificate stays in use");
            }
        }
    }

    async fn renew(&self, in_use: &mut [Vec<u8>; 2]) -> Result<(), TlsError> {
        let pems = self.files.read().await?;
        if pems != *in_use {
            self.config.reload_from_config(self.files.parse(pems.clone()).await?.get_inner());
            *in_use = pems;
            tracing::info!(file = %self.files.certificate_file.display(), "renewed the certificate");
        }
        Ok(())
    }
}
