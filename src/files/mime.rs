//! Media types of files.

use crate::error::Result;
use crate::sys::disk;
use std::io::Read;
use std::path::Path;

const UNKNOWN: &str = "application/octet-stream";

/// The `Content-Type` for a file name, by its extension in any letter case.
///
/// ```
/// assert_eq!(sitelet::mime_type("site.CSS"), "text/css; charset=utf-8");
/// assert_eq!(sitelet::mime_type("app.wasm"), "application/wasm");
/// ```
pub fn mime_type(name: impl AsRef<Path>) -> String {
    match mime_guess::from_path(name).first_raw() {
        // RFC 9239 made this the one type for scripts.
        Some("application/javascript") => with_charset("text/javascript"),
        other => with_charset(other.unwrap_or(UNKNOWN)),
    }
}

/// The `Content-Type` of a file, by its first bytes and whatever its name says.
pub async fn mime_type_by_content(path: impl AsRef<Path>) -> Result<String> {
    let file = path.as_ref().to_owned();
    let start = disk::blocking(move || {
        let mut start = Vec::new();
        std::fs::File::open(file)?.take(8 << 10).read_to_end(&mut start)?;
        Ok(start)
    });
    let start = start.await.map_err(|error| disk::failure("read", path.as_ref(), error))?;
    // The sample may end in the middle of a character.
    let is_utf8 = std::str::from_utf8(&start).err().is_none_or(|error| error.error_len().is_none());
    let is_text = is_utf8 && !start.iter().any(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31));
    let fallback = if is_text { "text/plain" } else { UNKNOWN };
    // Plain words can begin like a binary format: "BM", "MZ".
    let plausible = |kind: &infer::Type| {
        !is_text || kind.mime_type().starts_with("text/") || kind.mime_type().ends_with("/pdf")
    };
    Ok(with_charset(infer::get(&start).filter(plausible).map_or(fallback, |kind| kind.mime_type())))
}

fn with_charset(media_type: &str) -> String {
    if media_type.starts_with("text/") {
        format!("{media_type}; charset=utf-8")
    } else {
        media_type.to_owned()
    }
}
