//! A part's `Content-Disposition`, as clients really write it (RFC 7578, 4.2).

use crate::sys::windows_names;
use encoding_rs::Encoding;
use percent_encoding::percent_decode_str;

pub(super) struct Disposition {
    pub(super) name: String,
    pub(super) file_name: Option<String>,
}

/// `None` unless it has exactly one name.
pub(super) fn parse(header: &str) -> Option<Disposition> {
    let (mut name, mut exact_name, mut file_name, mut exact_file_name) = (None, None, None, None);
    let mut rest = header;
    while let Some((before, after)) = rest.split_once('=') {
        let key = before.trim_end().rsplit([';', ',', ' ', '\t']).next().unwrap_or_default();
        let (value, remaining) = value(after.trim_start())?;
        match key.to_ascii_lowercase().as_str() {
            "name" if name.is_some() => return None,
            "name" => name = Some(value),
            "name*" => exact_name = extended(&value),
            "filename" => file_name = Some(value),
            // Even if its name cannot be read, the part is a file.
            "filename*" => exact_file_name = Some(extended(&value)),
            _ => {}
        }
        rest = remaining;
    }
    let file_name = match exact_file_name {
        Some(exact) => exact.or(file_name).or_else(|| Some(String::new())),
        None => file_name,
    };
    Some(Disposition { name: exact_name.or(name)?, file_name })
}

/// A parameter's value, and what follows it. It is `None` if a quote is left open.
///
/// Browsers send a quote as `%22` and leave backslashes alone; libraries send `\"`, or the bare quote.
fn value(text: &str) -> Option<(String, &str)> {
    let Some(quoted) = text.strip_prefix('"') else {
        let ends = |&(at, mark): &(usize, &str)| mark == ";" || starts_with_key(&text[at + 1..]).is_some();
        let end = text.match_indices([';', ',']).find(ends).map_or(text.len(), |(at, _)| at);
        return Some((text[..end].trim_end().to_owned(), &text[end..]));
    };
    let closes = |&at: &usize| {
        let after = quoted[at + 1..].trim_start();
        let next_value = starts_with_key(after.strip_prefix([';', ',']).unwrap_or(after));
        if quoted[..at].ends_with('\\') {
            // Inside a value with escapes, no bare quote could follow.
            after.is_empty() || next_value.is_some_and(|next| next.starts_with('"'))
        } else {
            after.is_empty() || after.starts_with(';') || next_value.is_some()
        }
    };
    let end = quoted.match_indices('"').map(|(at, _)| at).find(closes)?;
    let value =
        quoted[..end].replace("\\\"", "\"").replace("%22", "\"").replace("%0D", "\r").replace("%0A", "\n");
    Some((value, &quoted[end + 1..]))
}

/// If the text starts with `name=` or `filename=` in any form, what follows that.
fn starts_with_key(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let has_key = |key: &&str| text.get(..key.len()).is_some_and(|start| start.eq_ignore_ascii_case(key));
    ["name=", "name*=", "filename=", "filename*="].into_iter().find(has_key).map(|key| &text[key.len()..])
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
