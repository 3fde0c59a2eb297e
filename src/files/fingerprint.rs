//! Links that name a file's content, so that browsers can keep it for good.

use super::source::{OpenFile, stable_hash};
use super::static_dir::{NAME, Served};
use crate::context::Context;
use crate::links::Links;
use crate::links::url::Url;
use crate::routing::path;
use crate::routing::url::take_parameter;
use http::{HeaderValue, Method};
use std::sync::Arc;

const PARAMETER: &str = "v";

/// Adds the fingerprint to a link that leads to a file of a static folder with fingerprints.
pub(super) fn add(links: Links<'_>, url: &mut Url) {
    let of_file = || {
        let path = path::rooted(url.own_path()?);
        let router = &links.shared.router;
        let found = router.find(links.table, &Method::GET, &path)?;
        let folder: &Arc<Served> = links.shared.endpoints[found.route].options.slots.get()?;
        if !folder.has_fingerprints() {
            return None;
        }
        folder.folders.find_blocking(links.shared.files(), &router.matcher(found).variable(NAME, &path)?).ok()
    };
    if let Some(file) = of_file() {
        url.add_parameter(PARAMETER, fingerprint(&file));
    }
}

/// A hash of the file and its compressed copies, so that mending a bad copy changes the link too.
fn fingerprint(file: &OpenFile) -> &str {
    let copies = file.copies.iter().map(|(_, copy)| copy.tag());
    file.fingerprint.get_or_init(|| format!("{:016x}", stable_hash([file.tag()].into_iter().chain(copies))))
}

/// Whether the request names this very content. `None` if it has no fingerprint.
pub(super) fn is_current(cx: &Context, file: &OpenFile) -> Option<bool> {
    take_parameter(cx.query_string(), PARAMETER).map(|(asked, _)| asked == fingerprint(file))
}

/// The `Cache-Control` for a current fingerprint, in a folder that has `usual` otherwise.
pub(super) fn for_a_year(usual: &str) -> HeaderValue {
    let is_private = ["private", "no-store"].iter().any(|word| usual.to_ascii_lowercase().contains(word));
    HeaderValue::from_static(if is_private {
        "private, max-age=31536000, immutable"
    } else {
        "max-age=31536000, immutable"
    })
}
