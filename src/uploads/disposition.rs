//! A part's `Content-Disposition`, as clients really write it (RFC 7578, 4.2).
//!
//! multer's reading of it knows neither `filename*` nor a `;` inside quotes that precedes the name.

use crate::sys::windows_names;
use encoding_rs::{Encoding, WINDOWS_1252};
use percent_encoding::percent_decode_str;

#[derive(Debug, Default)]
pub(super) struct Disposition {
    pub(super) name: String,
    /// `None` for a text field, and empty for a file input that was left alone.
    pub(super) file_name: Option<String>,
}

pub(super) fn parse(header: &[u8]) -> Disposition {
    let header =
        String::from_utf8(header.to_vec()).unwrap_or_else(|_| WINDOWS_1252.decode(header).0.into_owned());
    let (mut disposition, mut exact) = (Disposition::default(), None);
    let mut rest = header.as_str();
    while let Some((before, after)) = rest.split_once('=') {
        let key = before.rsplit(';').next().unwrap_or_default().trim().to_ascii_lowercase();
        let (value, remaining) = value(after.trim_start());
        match key.as_str() {
            "name" => disposition.name = value,
            "filename" => disposition.file_name = Some(value),
            "filename*" => exact = extended(&value),
            _ => {}
        }
        rest = remaining;
    }
    Disposition { file_name: exact.or(disposition.file_name), ..disposition }
}

/// Browsers send a quote as `%22` and leave backslashes alone; libraries send `\"`.
fn value(text: &str) -> (String, &str) {
    let Some(quoted) = text.strip_prefix('"') else {
        let (token, rest) = text.split_once(';').unwrap_or((text, ""));
        return (token.trim_end().to_owned(), rest);
    };
    let closes =
        |&(at, _): &(usize, &str)| !quoted[..at].ends_with('\\') || quoted[at + 1..].trim_start().is_empty();
    let end = quoted.match_indices('"').find(closes).map_or(quoted.len(), |(at, _)| at);
    let value =
        quoted[..end].replace("\\\"", "\"").replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n");
    (value, quoted.get(end + 1..).unwrap_or_default())
}

/// RFC 8187: `UTF-8'en'caf%C3%A9`.
fn extended(value: &str) -> Option<String> {
    let (charset, rest) = value.split_once('\'')?;
    let bytes: Vec<u8> = percent_decode_str(rest.split_once('\'')?.1).collect();
    let text = Encoding::for_label(charset.as_bytes())?
        .decode_without_bom_handling_and_without_replacement(&bytes)?;
    Some(text.into_owned())
}

/// A name that can be joined to a folder: no path, no control characters, not `..`, and on Windows no device.
pub(super) fn safe_file_name(name: &str) -> String {
    let separators: &[char] = if cfg!(windows) { &['/', '\\', ':'] } else { &['/', '\\'] };
    let last: String =
        name.rsplit(separators).next().unwrap_or_default().chars().filter(|c| !c.is_control()).collect();
    if last.chars().all(|c| c == '.' || c == ' ') {
        return "upload".into();
    }
    if cfg!(windows) { windows_names::ordinary(&last) } else { last }
}

/// The safe names of a path's folders and file, joined by slashes.
pub(super) fn safe_relative_path(path: &str) -> String {
    let (folders, _) = path.rsplit_once(['/', '\\']).unwrap_or_default();
    // Old browsers send the whole path on the user's disk.
    let is_absolute = path.starts_with(['/', '\\']) || path.as_bytes().get(1) == Some(&b':');
    let is_name = |part: &&str| !is_absolute && !part.chars().all(|c| c == '.' || c == ' ' || c.is_control());
    let parts: Vec<String> =
        folders.split(['/', '\\']).filter(is_name).chain([path]).map(safe_file_name).collect();
    parts.join("/")
}
