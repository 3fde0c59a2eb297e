//! PEM files as people put them together (RFC 7468), and what to say of the other formats.
//!
//! rustls's own reader passes over a block that does not start a line, so it would lose part of a chain without a word.

use crate::sys::text_file;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use std::path::Path;

const NOT_PLAIN: &str = "TRUSTED CERTIFICATE";

pub(in crate::server) struct PemFile {
    /// Each block's label, and its content if that is whole.
    blocks: Vec<(String, Option<Vec<u8>>)>,
    binary: Option<Binary>,
}

#[derive(Clone, Copy)]
enum Binary {
    Der,
    Pfx,
}

/// The error is a whole message, which names the file.
pub(in crate::server) fn read(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| {
        format!("cannot read {}: {error}", std::path::absolute(path).as_deref().unwrap_or(path).display())
    })
}

impl PemFile {
    pub(in crate::server) fn new(bytes: &[u8]) -> Self {
        // What stands outside the blocks can be in any encoding.
        let text = text_file::decode(bytes).unwrap_or_else(|_| String::from_utf8_lossy(bytes).into());
        let block = |rest: &str| {
            let (label, rest) = rest.split_once("-----")?;
            let content = rest.split_once(&format!("-----END {label}-----")).map(|(content, _)| content);
            let decoded = content
                .and_then(|text| BASE64_STANDARD.decode(text.split_whitespace().collect::<String>()).ok());
            Some((label.to_owned(), decoded))
        };
        // A line that is commented out starts no block.
        let lines: Vec<&str> = text.split(['\r', '\n']).filter(|line| !line.starts_with('#')).collect();
        let blocks: Vec<_> = lines.join("\n").split("-----BEGIN ").skip(1).filter_map(block).collect();
        let binary = match bytes {
            _ if !blocks.is_empty() => None,
            [0x30, 0x82, _, _, 2, 1, 3, ..] | [0x30, 0x80, 2, 1, 3, ..] => Some(Binary::Pfx),
            [0x30, ..] if str::from_utf8(bytes).is_err() => Some(Binary::Der),
            _ => None,
        };
        Self { blocks, binary }
    }

    fn has(&self, wanted: &str) -> bool {
        self.blocks.iter().any(|(label, _)| label == wanted)
    }

    /// It completes a sentence about the file, as the errors below do.
    pub(super) fn left_out(&self) -> Option<String> {
        self.has(NOT_PLAIN).then(|| {
            format!("has a \"{NOT_PLAIN}\" block, which only OpenSSL reads; convert it with: openssl x509 -in FILE -out cert.pem")
        })
    }

    pub(in crate::server) fn certificates(&self) -> Result<Vec<CertificateDer<'static>>, String> {
        let blocks = self.blocks.iter().filter(|(label, _)| label == "CERTIFICATE");
        let chain: Option<Vec<_>> =
            blocks.map(|(_, content)| content.clone().map(CertificateDer::from)).collect();
        let chain = chain
            .ok_or("has a \"BEGIN CERTIFICATE\" block that is damaged or cut short; copy the file again")?;
        let convert = |format: &str, command: &str| {
            format!("is {format}, not PEM; convert it with: openssl {command} -out cert.pem")
        };
        match self.binary {
            _ if !chain.is_empty() => Ok(chain),
            Some(Binary::Der) => Err(convert("DER", "x509 -inform der -in FILE")),
            Some(Binary::Pfx) => Err(convert("PFX (PKCS #12)", "pkcs12 -nokeys -in FILE")),
            None if self.has("PKCS7") => Err(convert("PKCS #7", "pkcs7 -print_certs -in FILE")),
            None => Err(self
                .left_out()
                .unwrap_or("holds no certificate; give PEM with a \"BEGIN CERTIFICATE\" block".into())),
        }
    }

    pub(super) fn key(&self) -> Result<PrivateKeyDer<'static>, String> {
        let key = |(label, content): &(String, Option<Vec<u8>>)| match label.as_str() {
            "PRIVATE KEY" => Some(PrivateKeyDer::Pkcs8(content.clone()?.into())),
            "RSA PRIVATE KEY" => Some(PrivateKeyDer::Pkcs1(content.clone()?.into())),
            "EC PRIVATE KEY" => Some(PrivateKeyDer::Sec1(content.clone()?.into())),
            _ => None,
        };
        let advice = match self.binary {
            Some(Binary::Der) => {
                "is DER, not PEM; convert it with: openssl pkey -inform der -in FILE -out key.pem"
            }
            Some(Binary::Pfx) => {
                "is PFX (PKCS #12), not PEM; convert it with: openssl pkcs12 -nocerts -nodes -in FILE -out key.pem"
            }
            None => {
                "holds no valid private key; give it as PEM, and remove any password with: openssl pkey -in FILE -out key.pem"
            }
        };
        self.blocks.iter().find_map(key).ok_or(advice.into())
    }
}
