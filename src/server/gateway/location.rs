//! Where the site is mounted, and what was asked of it, from a web server's variables.
//!
//! `REQUEST_URI` is the only one that is not decoded, so the path comes from it wherever it can, and the
//! others only say how much of it is the base.

use crate::request::Mode;
use crate::routing::{path, url};
use std::collections::HashMap;

/// The request's target, and the base path that begins it. `configured` is the site's own base path.
pub(super) fn resolve(vars: &HashMap<String, String>, mode: Mode, configured: &str) -> (String, String) {
    let var = |name: &str| super::filled(vars, name);
    let encoded = |name: &str| var(name).map(|text| path::rooted(&text.replace('%', "%25")));
    let (script, info) = (path::prefix(&encoded("SCRIPT_NAME").unwrap_or_default()), encoded("PATH_INFO"));
    let sent =
        var("REQUEST_URI").map(|uri| &uri[if uri.starts_with('/') { 0 } else { url::origin_len(uri) }..]);
    let (sent_path, sent_query) = sent.map(|uri| uri.split_once('?').unwrap_or((uri, ""))).unzip();
    let mut asked =
        path::rooted(sent_path.unwrap_or(&format!("{script}{}", info.as_deref().unwrap_or_default())));

    // nginx gives the whole path as SCRIPT_NAME unless it is told to split it, and that is no script at all.
    let is_unsplit = var("SERVER_SOFTWARE").is_some_and(|name| name.starts_with("nginx"))
        && (!vars.contains_key("PATH_INFO")
            || (var("PATH_INFO") == var("SCRIPT_NAME") && var("PATH_INFO") == var("DOCUMENT_URI")));
    let has_script_name = [".cgi", ".fcgi", ".php"].iter().any(|end| script.ends_with(end));
    let is_script = mode == Mode::Cgi || (!is_unsplit && (info.is_some() || has_script_name));
    let folder = script.rsplit_once('/').map_or("", |(folder, _)| folder);
    let base = match &info {
        _ if !configured.is_empty() && path::below(&asked, configured).is_some() => configured,
        _ if !is_script => configured,
        _ if path::below(&asked, &script).is_some() => &script,
        // From here on the URL was rewritten, and links must not gain the script's name.
        Some(info) if asked.ends_with(info) => &asked[..asked.len() - info.len()],
        Some(info) if !asked.replace("%2F", "/").ends_with(info) => {
            asked.clone_from(info);
            ""
        }
        _ if path::below(&asked, folder).is_some() => folder,
        _ => "",
    };
    // A base that starts with two slashes would turn every link into one to another host.
    let base = if base.starts_with("//") || base == "/" { "" } else { base };
    let query = var("QUERY_STRING").or(sent_query).filter(|query| !query.is_empty());
    let target = query
        .map_or_else(|| asked.clone(), |query| format!("{asked}?{}", url::escape(query).replace('#', "%23")));
    (target, base.to_owned())
}
