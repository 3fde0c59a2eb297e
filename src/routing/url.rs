//! The parts of writing a URL that routing itself needs.

use crate::config::Config;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use std::collections::HashSet;

/// Values keep only RFC 3986's unreserved characters, so they are also inert in HTML and headers.
pub(crate) const VALUE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

const NOT_IN_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'`');

/// Escapes what a URL may not hold, and keeps the escapes it has.
pub(crate) fn escape(url: &str) -> String {
    utf8_percent_encode(url, NOT_IN_URL).to_string()
}

/// The first value of `name` in a query, and the query without any field of that name.
pub(crate) fn take_parameter(query: &str, name: &str) -> Option<(String, String)> {
    let (_, value) = form_urlencoded::parse(query.as_bytes()).find(|(key, _)| key == name)?;
    Some((value.into_owned(), without_fields(query, &HashSet::from([name]))))
}

pub(crate) fn without_fields(query: &str, names: &HashSet<&str>) -> String {
    let stays = |field: &&str| {
        form_urlencoded::parse(field.as_bytes()).next().is_some_and(|(name, _)| !names.contains(&*name))
    };
    query.split('&').filter(stays).collect::<Vec<_>>().join("&")
}

/// The URL of a page while `url_rewriting` is off, such as `/index.php?action=archives/2008`. All parts are encoded.
pub(crate) fn with_path_in_query(
    base: &str,
    path: &str,
    query: &str,
    config: &Config,
) -> Result<String, String> {
    let name = &config.action_param;
    if take_parameter(query, name).is_some() {
        return Err(format!(
            "a link cannot have the parameter {name:?} while url_rewriting is off; change action_param"
        ));
    }
    // The query is decoded once before the path is split, so the first two escapes must survive that.
    let value =
        path[1..].replace("%25", "%2525").replace("%2F", "%252F").replace('&', "%26").replace('+', "%2B");
    let action = format!("{}={value}", utf8_percent_encode(name, VALUE));
    let script = format!("{base}{}", config.script_path());
    let script = if script.is_empty() { "/" } else { &script };
    Ok(match (value.is_empty(), query.is_empty()) {
        (true, true) => script.to_owned(),
        (true, false) => format!("{script}?{query}"),
        (false, true) => format!("{script}?{action}"),
        (false, false) => format!("{script}?{action}&{query}"),
    })
}
