//! Where the site is mounted, and what was asked of it, from a web server's variables.
//!
//! `REQUEST_URI` is the only one that is not decoded, so the path comes from it wherever it can, and the
//! others only say how much of it is the base.

use crate::links::url::split_origin;
use crate::request::Mode;
use crate::routing::{path, url};
use std::collections::HashMap;

/// The request's target, and the base path that begins it. `configured` is the site's own base path, and
/// `fixed` is `gateway_base_path`.
pub(super) fn resolve(
    vars: &HashMap<String, String>,
    mode: Mode,
    configured: &str,
    fixed: Option<&str>,
) -> (String, String) {
    let var = |name: &str| super::filled(vars, name);
    let encoded = |name: &str| var(name).map(|text| path::rooted(&text.replace('%', "%25")));
    let (script, info) = (path::prefix(&encoded("SCRIPT_NAME").unwrap_or_default()), encoded("PATH_INFO"));
    let sent = var("REQUEST_URI").map(|uri| split_origin(uri).1);
    let (sent_path, sent_query) = sent.map(|uri| uri.split_once('?').unwrap_or((uri, ""))).unzip();
    let mut asked =
        path::rooted(sent_path.unwrap_or(&format!("{script}{}", info.as_deref().unwrap_or_default())));

    // nginx gives the whole path as SCRIPT_NAME unless it is told to split it, and that is no script at all.
    let is_unsplit = var("SERVER_SOFTWARE").is_some_and(|name| name.starts_with("nginx"))
        && (!vars.contains_key("PATH_INFO")
            || (var("PATH_INFO") == var("SCRIPT_NAME") && var("PATH_INFO") == var("DOCUMENT_URI")));
    // So does Apache's ProxyPass, which knows no file for it.
    let is_passed_on = info.is_none()
        && var("SCRIPT_FILENAME").is_some_and(|file| {
            file.starts_with("proxy:") && !var("DOCUMENT_ROOT").is_some_and(|root| file.contains(root))
        });
    let has_script_name = [".cgi", ".fcgi", ".php"].iter().any(|end| script.ends_with(end));
    let is_script =
        mode == Mode::Cgi || (!is_unsplit && !is_passed_on && (info.is_some() || has_script_name));
    let folder = script.rsplit_once('/').map_or("", |(folder, _)| folder);
    let fixed = fixed.map(path::prefix);
    let base = match &info {
        _ if let Some(fixed) = &fixed => fixed,
        _ if !configured.is_empty() && path::below(&asked, configured).is_some() => configured,
        _ if !is_script => configured,
        _ if path::below(&asked, &script).is_some() => &script,
        // From here on the URL was rewritten, and links must not gain the script's name.
        Some(info) if let Some(base) = before(&asked, info) => base,
        Some(info) if !as_merged(&asked).ends_with(&as_merged(info)) => {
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

/// What precedes `info` in the path that was asked for.
fn before<'a>(asked: &'a str, info: &str) -> Option<&'a str> {
    const MAX_BASE_SEGMENTS: usize = 32;
    let info = as_merged(info);
    let mut starts = asked.match_indices('/').take(MAX_BASE_SEGMENTS).map(|(at, _)| at);
    starts.find(|at| as_merged(&asked[*at..]) == info).map(|at| &asked[..at])
}

/// A path as a web server may have changed it, by decoding slashes or not, and by merging them.
fn as_merged(path: &str) -> String {
    path::with_single_slashes(&path.replace("%252F", "/").replace("%252f", "/").replace("%2F", "/"))
}
