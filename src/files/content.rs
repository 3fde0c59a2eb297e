//! What type a file has, by its first bytes.

use super::mime::UNKNOWN;
use crate::error::Result;
use crate::sys::disk;
use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use std::io::Read;
use std::path::PathBuf;

const SAMPLE_LEN: u64 = 8 << 10;
const PLAIN: &str = "text/plain";
const XML: &str = "application/xml";

/// A type as it is detected, and another name that is registered or that browsers use for such files.
const OTHER_NAMES: [(&str, &str); 23] = [
    ("application/font-sfnt", "font/otf"),
    ("application/font-sfnt", "font/ttf"),
    ("application/font-woff", "font/woff"),
    ("application/font-woff", "font/woff2"),
    ("application/gzip", "application/x-gzip"),
    ("application/vnd.rar", "application/x-rar-compressed"),
    ("application/zip", "application/x-zip-compressed"),
    ("audio/m4a", "audio/mp4"),
    ("audio/m4a", "audio/x-m4a"),
    ("audio/ogg", "application/ogg"),
    ("audio/opus", "audio/ogg"),
    ("audio/x-aiff", "audio/aiff"),
    ("audio/x-flac", "audio/flac"),
    ("audio/x-wav", "audio/vnd.wave"),
    ("audio/x-wav", "audio/wav"),
    ("audio/x-wav", "audio/wave"),
    ("image/bmp", "image/x-ms-bmp"),
    ("image/heif", "image/heic"),
    ("image/vnd.microsoft.icon", "image/x-icon"),
    ("text/xml", XML),
    ("video/x-m4v", "video/mp4"),
    ("video/x-matroska", "video/matroska"),
    ("video/x-msvideo", "video/avi"),
];

pub(crate) struct Content {
    /// Only UTF-8 counts as text here.
    pub(super) media_type: &'static str,
    /// Its type as text in any charset, such as a spreadsheet's CSV in windows-1252 or UTF-16.
    text_type: Option<&'static str>,
    /// The type of a text format that is not served as text, such as RTF.
    format: Option<&'static str>,
}

impl Content {
    pub(crate) async fn of(path: PathBuf) -> Result<Self> {
        let file = path.clone();
        let start = disk::blocking(move || {
            let mut start = Vec::new();
            std::fs::File::open(file)?.take(SAMPLE_LEN).read_to_end(&mut start)?;
            Ok(start)
        });
        Ok(Self::of_start(&start.await.map_err(|error| disk::failure("read", &path, error))?))
    }

    fn of_start(start: &[u8]) -> Self {
        let detected = infer::get(start).map(|kind| kind.mime_type());
        // The sample may end in the middle of a character.
        let is_utf8 = std::str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
        // Any bytes can be read as windows-1252, which stands for the other old charsets too.
        let (text, ..) = if is_utf8 { UTF_8.decode(start) } else { WINDOWS_1252.decode(start) };
        let has_signature = detected.is_some() && !start.first().is_some_and(u8::is_ascii);
        let is_text = !text.bytes().any(|byte| matches!(byte, 0..=8 | 14..=26 | 28..=31))
            && (!has_signature || is_utf8 || Encoding::for_bom(start).is_some());
        if !is_text {
            return Self { media_type: detected.unwrap_or(UNKNOWN), text_type: None, format: None };
        }
        // Plain words can begin like a binary format: "BM", "MZ".
        let is_plausible = |kind: &&str| kind.starts_with("text/") || kind.ends_with("/pdf");
        let as_text = infer::get(text.as_bytes()).map(|kind| kind.mime_type());
        let text_type = as_text.filter(is_plausible).unwrap_or(PLAIN);
        let format = match as_text {
            Some(format @ ("application/rtf" | "application/postscript")) => Some(format),
            // XML needs no declaration.
            None if text.trim_start().starts_with('<') => Some(XML),
            _ => None,
        };
        let media_type = if is_utf8 {
            detected.filter(is_plausible).unwrap_or(PLAIN)
        } else {
            detected.unwrap_or(UNKNOWN)
        };
        Self {
            media_type,
            text_type: Some(text_type).filter(|kind| is_utf8 || kind.starts_with("text/")),
            format,
        }
    }

    /// Whether it has this type, which is in lower case, or belongs to a family such as `image/*`.
    pub(crate) fn is(&self, wanted: &str) -> bool {
        let has = |own: &str| match wanted.strip_suffix('*') {
            Some(family) => family == "*/" || own.starts_with(family),
            None => {
                own == wanted
                    || OTHER_NAMES.contains(&(own, wanted))
                    || (own == PLAIN && may_be_any_text(wanted))
            }
        };
        (self.media_type != PLAIN && has(self.media_type))
            || self.text_type.is_some_and(has)
            || self.format == Some(wanted)
    }

    /// The fix for a type that [`is`](Self::is) finds in no file.
    pub(crate) fn why_never(wanted: &str) -> Option<&'static str> {
        let is_known = match wanted.strip_suffix('*') {
            Some(family) => {
                let families = ["*/", "application/", "audio/", "image/", "text/", "video/"];
                families.iter().any(|known| known.starts_with(family) || family.starts_with(known))
            }
            None => {
                may_be_any_text(wanted)
                    || OTHER_NAMES.iter().any(|(_, other)| *other == wanted)
                    || infer::is_mime_supported(wanted)
            }
        };
        match wanted {
            _ if is_known => None,
            "image/jpg" => Some("write image/jpeg"),
            "image/svg+xml" => Some("SVG is application/xml, and can hold scripts"),
            _ => Some("write a media type such as image/png, or text/plain for a format that is text"),
        }
    }
}

/// Nothing in its bytes tells CSV or JSON from other text.
fn may_be_any_text(wanted: &str) -> bool {
    wanted.starts_with("text/") || wanted == "application/json"
}
