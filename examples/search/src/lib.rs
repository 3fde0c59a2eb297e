//! A site search: it serves a folder, crawls it through internal requests, and answers queries.

mod crawl;
mod html;
mod index;
mod language;
mod links;
mod pages;
mod peers;
mod query;
mod ranking;
mod rules;
mod scope;
mod sitemaps;
mod snippet;
mod summary;
mod syntax;
mod vocabulary;
mod words;

pub use summary::Summarizer;

use index::DoubleIndex;
use sitelet::{Site, StartError};
use std::path::PathBuf;
use std::time::Duration;
use url::Url;

/// What to serve and how to crawl it.
pub struct Options {
    pub folder: PathBuf,
    /// Where the folder is published, if its pages link to themselves that way.
    pub site_url: Option<Url>,
    pub summarizer: Summarizer,
    pub word_filter: Option<PathBuf>,
    pub page_rules: Option<PathBuf>,
    pub recrawl: Duration,
    /// The base URLs of other instances.
    pub peers: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            folder: concat!(env!("CARGO_MANIFEST_DIR"), "/site").into(),
            site_url: None,
            summarizer: Summarizer::default(),
            word_filter: None,
            page_rules: None,
            recrawl: Duration::from_secs(3600),
            peers: Vec::new(),
        }
    }
}

/// The whole application. Its first crawl starts when it is served, and queries wait for that.
pub fn site(options: Options) -> Result<Site, StartError> {
    if !options.folder.join("index.html").is_file() {
        return Err(StartError::new(format!(
            "{} has no index.html, which is where the crawl starts",
            options.folder.display()
        )));
    }
    let mut site = Site::new();
    site.static_dir("/", &options.folder);
    site.state(DoubleIndex::new());
    site.state(peers::Peers::new(&options.peers)?);
    pages::add_routes(&mut site);

    if let Some(file) = options.word_filter {
        site.plugin(rules::WordFilter(file));
    }
    if let Some(file) = options.page_rules {
        site.plugin(rules::PageRules(file));
    }
    let mut addresses = scope::Addresses::default();
    if let Some(mut url) = options.site_url {
        url.set_path(&format!("{}/", url.path().trim_end_matches('/')));
        addresses.add(&url);
    }
    let crawl = move |app| crawl::run(app, options.summarizer, addresses);
    site.timers().after(Duration::ZERO, crawl.clone());
    site.timers().every(options.recrawl, crawl);
    Ok(site)
}
