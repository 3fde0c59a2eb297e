//! The pages that the site's sitemaps list.

use crate::scope::{Addresses, Robots};
use sitelet::{Client, Result};
use std::collections::HashSet;
use url::Url;

const MAX_SITEMAPS: usize = 1000;

/// Reads `/sitemap.xml`, those that `robots.txt` names, and those that they list.
///
/// A sitemap may list only its own site's pages, so it also tells `addresses` what this site is called.
pub async fn pages(client: &Client, robots: &Robots, addresses: &mut Addresses) -> Result<Vec<Url>> {
    let mut waiting: Vec<Url> =
        [Url::parse(crate::scope::ROOT)?.join("sitemap.xml")?].into_iter().chain(robots.sitemaps()).collect();
    let (mut seen, mut pages) = (HashSet::new(), Vec::new());
    while let Some(url) = waiting.pop().filter(|_| seen.len() < MAX_SITEMAPS) {
        let path = addresses.own_path(&url).unwrap_or(url.path().into());
        if !seen.insert(path.clone()) {
            continue;
        }
        let file = client.get(&path).send().await?;
        if !file.status().is_success() {
            continue;
        }
        let (is_index, listed) = parse(&file.text()).unwrap_or_else(|error| {
            eprintln!("sitelet-search: the sitemap {path} is not XML: {error}");
            (false, Vec::new())
        });
        if let Some(first) = listed.first().filter(|_| addresses.is_empty()) {
            addresses.add(&first.join("/")?);
        }
        if is_index { waiting.extend(listed) } else { pages.extend(listed) }
    }
    Ok(pages)
}

/// Whether it lists sitemaps, and its URLs. It can also be text, with a URL on each line.
fn parse(text: &str) -> Result<(bool, Vec<Url>), roxmltree::Error> {
    let text = text.trim_start_matches('\u{FEFF}').trim();
    let url = |text: &str| Url::parse(text.trim()).ok();
    if !text.starts_with('<') {
        return Ok((false, text.lines().filter_map(url).collect()));
    }
    let document = roxmltree::Document::parse(text)?;
    let root = document.root_element();
    let places = root.children().flat_map(|entry| entry.children()).filter(|node| node.has_tag_name("loc"));
    Ok((root.has_tag_name("sitemapindex"), places.filter_map(|place| url(place.text()?)).collect()))
}
