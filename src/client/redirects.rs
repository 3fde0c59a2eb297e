//! Where a redirect leads.

use crate::links::url::split_origin;

/// The URL that `location` names from `asked`, unless that is on another host than `host`.
pub(super) fn resolve(asked: &str, location: &str, host: &str) -> Option<String> {
    let location = location.split('#').next().unwrap_or_default();
    let (origin, target) = split_origin(asked);
    if let Some((_, rest)) = location.split_once("//").filter(|(scheme, _)| !scheme.contains(['/', '?'])) {
        let (other, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let own = origin.split_once("://").map_or(host, |(_, own)| own);
        let url = if location.starts_with('/') { format!("{origin}{target}") } else { location.to_owned() };
        return other.eq_ignore_ascii_case(own).then_some(url);
    }
    let path = target.split('?').next().unwrap_or_default();
    let (relative, query) = location.split_at(location.find('?').unwrap_or(location.len()));
    let mut segments: Vec<&str> =
        if relative.starts_with('/') { Vec::new() } else { path.split('/').collect() };
    if !relative.is_empty() {
        segments.pop();
        for segment in relative.split('/') {
            match segment {
                ".." if segments.len() > 1 => drop(segments.pop()),
                "." | ".." => {}
                name => segments.push(name),
            }
        }
        segments.extend(matches!(relative.rsplit('/').next(), Some("." | "..")).then_some(""));
    }
    Some(format!("{origin}{}{query}", segments.join("/")))
}
