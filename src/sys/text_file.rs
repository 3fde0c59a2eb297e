//! Text files that people edit, in whichever Unicode encoding their editor chose.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use std::path::Path;

/// The error is a whole message, which names the file.
pub(crate) fn read(path: &Path) -> Result<String, String> {
    let bytes = std::fs::read(path).map_err(|error| {
        format!("cannot read {}: {error}", std::path::absolute(path).as_deref().unwrap_or(path).display())
    })?;
    decode(&bytes).map_err(|problem| format!("{}: {problem}", path.display()))
}

/// A legacy code page cannot be told from the bytes, so it is refused and not guessed.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    let (encoding, mark_len) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let (text, is_damaged) = encoding.decode_without_bom_handling(&bytes[mark_len..]);
    match text.split('\n').position(|line| line.contains('\0') || (is_damaged && line.contains('\u{FFFD}'))) {
        Some(index) => {
            Err(format!("line {} is not {} text; save the file as UTF-8", index + 1, encoding.name()))
        }
        // Some tools add a second byte-order mark, and DOS ones end a file with Ctrl-Z.
        None => Ok(text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}').to_owned()),
    }
}

/// Ends every line with a line feed, for parsers that do not take a lone carriage return for a line end.
pub(crate) fn with_line_feeds(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}
