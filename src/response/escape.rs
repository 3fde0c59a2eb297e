//! Making text fit for a page.

use crate::error::Result;
use rustc_hash::FxHashMap;
use std::convert::Infallible;

type Step = fn(&str) -> String;

/// Named lists of steps.
#[derive(Debug, Default)]
pub(crate) struct Escapes(pub(crate) FxHashMap<String, Vec<Step>>);

impl Escapes {
    /// Takes in an inner site's. Where both have a name, the outer keeps it.
    pub(crate) fn adopt(&mut self, inner: Self) {
        self.0 = inner.0.into_iter().chain(self.0.drain()).collect();
    }

    pub(crate) fn apply(&self, profile: &str, text: &str) -> Result<String> {
        let steps = match self.0.get(profile) {
            Some(steps) => steps.as_slice(),
            None if profile == "default" => &[escape_html as Step, line_breaks],
            None => {
                return Err(format!(
                    "there is no escape profile {profile:?}; add it with site.escape_profile"
                )
                .into());
            }
        };
        Ok(steps.iter().fold(text.to_owned(), |text, step| step(&text)))
    }
}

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
    if is_plain(text.as_bytes()) {
        return write(text);
    }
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
    (byte == b'&') | (byte == b'<') | (byte == b'>') | (byte == b'"') | (byte == b'\'')
}

/// Blocks of a fixed length, with no early exit, are tested by a few vector instructions each.
#[inline]
fn is_plain(text: &[u8]) -> bool {
    let has_special = |block: &[u8; 16]| block.iter().fold(false, |found, &byte| found | is_special(byte));
    match text.last_chunk() {
        Some(last) => !has_special(last) && !text.as_chunks().0.iter().any(has_special),
        None => !text.iter().copied().any(is_special),
    }
}

/// Puts `<br>` before each line break of text that is already escaped.
pub fn line_breaks(markup: &str) -> String {
    markup.replace("\r\n", "\n").replace(['\r', '\n'], "<br>\n")
}
