//! Media types of files.

use super::Content;
use crate::error::Result;
use std::path::Path;

pub(super) const UNKNOWN: &str = "application/octet-stream";

/// The `Content-Type` for a file name, by its extension in any letter case.
#[doc = needs!("server")]
///
/// ```
/// assert_eq!(sitelet::mime_type("site.CSS"), "text/css; charset=utf-8");
/// assert_eq!(sitelet::mime_type("app.wasm"), "application/wasm");
/// ```
pub fn mime_type(name: impl AsRef<Path>) -> String {
    let path = name.as_ref();
    with_charset(by_whole_name(path).or_else(|| by_extension(path)).unwrap_or(UNKNOWN))
}

/// Files that a standard names without an extension.
fn by_whole_name(path: &Path) -> Option<&'static str> {
    let is_well_known = path.parent().is_some_and(|folder| folder.ends_with(".well-known"))
        || path.parent().is_some_and(|folder| folder.ends_with(".well-known/matrix"));
    match path.file_name()?.to_str()? {
        "apple-app-site-association" => Some("application/json"),
        _ if !is_well_known => None,
        "openid-configuration"
        | "oauth-authorization-server"
        | "oauth-protected-resource"
        | "webauthn"
        | "nodeinfo"
        | "web-identity"
        | "passkey-endpoints"
        | "client"
        | "server"
        | "support" => Some("application/json"),
        "webfinger" => Some("application/jrd+json"),
        "host-meta" => Some("application/xrd+xml"),
        "traffic-advice" => Some("application/trafficadvice+json"),
        "atproto-did" => Some("text/plain"),
        _ => None,
    }
}

/// Where mime_guess has no type, or another than the registered one or the one that browsers expect.
fn by_extension(path: &Path) -> Option<&'static str> {
    let extension = path.extension()?.to_str()?.to_ascii_lowercase();
    Some(match extension.as_str() {
        "js" | "mjs" | "cjs" | "jsm" => "text/javascript",
        "map" => "application/json",
        "ndjson" => "application/x-ndjson",
        "yaml" | "yml" => "application/yaml",
        "toml" => "application/toml",
        "md" | "markdown" => "text/markdown",
        "vcf" => "text/vcard",
        "woff" => "font/woff",
        "otf" => "font/otf",
        "m4a" | "m4b" => "audio/mp4",
        "mid" | "midi" => "audio/midi",
        "m4v" => "video/mp4",
        "m4s" => "video/iso.segment",
        "m3u8" => "application/vnd.apple.mpegurl",
        "mpd" => "application/dash+xml",
        "ts" => "video/mp2t",
        "mkv" => "video/matroska",
        "usdz" => "model/vnd.usdz+zip",
        "zst" => "application/zstd",
        "rar" => "application/vnd.rar",
        "zip" => "application/zip",
        other => return mime_guess::from_ext(other).first_raw(),
    })
}

/// The `Content-Type` of a file, by its first bytes and whatever its name says.
#[doc = needs!("server")]
pub async fn mime_type_by_content(path: impl AsRef<Path>) -> Result<String> {
    Ok(with_charset(Content::of(path.as_ref().to_owned()).await?.media_type))
}

fn with_charset(media_type: &str) -> String {
    if media_type.starts_with("text/") {
        format!("{media_type}; charset=utf-8")
    } else {
        media_type.to_owned()
    }
}
