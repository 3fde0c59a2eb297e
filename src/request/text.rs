//! Bytes to text, in the encoding that they declare.

use super::ContentType;
use super::headers::parameter;
use crate::error::{Error, Result, quoted};
use encoding_rs::{Encoding, UTF_8};
use std::borrow::Cow;

/// The charset that a type declares, else UTF-8. ISO-8859-1 means windows-1252, as it does to browsers.
pub(crate) fn charset(content_type: ContentType<'_>) -> Result<&'static Encoding> {
    let Some(label) = parameter(content_type.0, "charset").filter(|label| !label.is_empty()) else {
        return Ok(UTF_8);
    };
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| Error::new(415, format!("the charset {} is not known; send UTF-8", quoted(label))))
}

/// Decodes a body. A byte-order mark outranks the declared charset.
pub(crate) fn decode<'a>(bytes: &'a [u8], content_type: ContentType<'_>) -> Result<Cow<'a, str>> {
    let (encoding, mark_len) = match Encoding::for_bom(bytes) {
        Some(marked) => marked,
        None => (charset(content_type)?, 0),
    };
    encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark_len..]).ok_or_else(|| {
        let name = encoding.name();
        Error::new(
            400,
            format!("the body is not valid {name}; send UTF-8, or name its charset in Content-Type"),
        )
    })
}

/// The words that forms and settings use for true and false, in any letter case.
pub(crate) fn switch(text: &str) -> Option<bool> {
    let text = text.trim();
    let is_one_of = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    if is_one_of(["on", "1", "true", "yes"]) {
        return Some(true);
    }
    is_one_of(["off", "0", "false", "no"]).then_some(false)
}

/// The characters of a field as a browser counts them for `maxlength`. It sends a line break as two, but counts one.
#[cfg_attr(core_alone, expect(unused, reason = "for api and validation"))]
pub(crate) fn len_in_browser(text: &str) -> usize {
    text.chars().count() - text.matches("\r\n").count()
}
