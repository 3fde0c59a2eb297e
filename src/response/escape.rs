//! Making text fit for a page.

use std::convert::Infallible;

/// Makes text safe between HTML tags and inside quoted attributes.
///
/// ```
/// assert_eq!(sitelet::escape_html("<b>R&D</b>"), "&lt;b&gt;R&amp;D&lt;/b&gt;");
/// ```
pub fn escape_html(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let Ok(()) = write_escaped::<Infallible>(text, |piece| {
        out.push_str(piece);
        Ok(())
    });
    out
}

/// Hands the escaped text to `write` in pieces. Most text has nothing to escape, and is one piece.
#[inline]
pub(crate) fn write_escaped<E>(
    mut text: &str,
    mut write: impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    while let Some(at) = text.bytes().position(is_special) {
        write(&text[..at])?;
        write(match text.as_bytes()[at] {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            _ => "&#39;",
        })?;
        text = &text[at + 1..];
    }
    write(text)
}

#[inline]
fn is_special(byte: u8) -> bool {
    matches!(byte, b'&' | b'<' | b'>' | b'"' | b'\'')
}

/// Puts `<br>` before each line break of text that is already escaped.
pub fn line_breaks(markup: &str) -> String {
    markup.replace("\r\n", "\n").replace(['\r', '\n'], "<br>\n")
}
