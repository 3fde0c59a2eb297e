//! Walking the site from `/`, through internal requests, into the index that is not answering.

use crate::html::Page;
use crate::index::{DoubleIndex, Record};
use crate::language::{self, Language};
use crate::links::Links;
use crate::scope::{Addresses, ROOT, Robots};
use crate::sitemaps;
use crate::summary::Summarizer;
use sitelet::{App, Bytes, Client, Result};
use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::hash::BuildHasher;
use std::path::PathBuf;
use std::time::Instant;
use tokio::task::spawn_blocking;
use url::Url;

/// The event fired for each page, whose payload is a [`Record`] that plugins may change.
pub const PAGE_EVENT: &str = "search.page";
/// A link that leads back into its own folder could make the walk endless.
const MAX_URLS: usize = 200_000;
const MAX_PAGE_LEN: u64 = 20_000_000;

enum Fetched {
    Html(Bytes),
    Text(Bytes),
    Moved(Url),
    Other,
}

/// The pages that a crawl has read, and those that it has yet to.
struct Walk {
    robots: Robots,
    addresses: Addresses,
    queue: VecDeque<String>,
    seen: HashSet<String>,
    records: Vec<Record>,
    links: Links,
    /// The page that first had each content, by its hash.
    contents: HashMap<u64, String>,
}

pub async fn run(app: App, summarizer: Summarizer, addresses: Addresses) -> Result<()> {
    let (index, start) = (app.state::<DoubleIndex>()?, Instant::now());
    let Some(mut rebuild) = index.rebuild()? else { return Ok(()) };
    let Walk { robots, addresses, mut records, links, .. } = walk(&app, summarizer, addresses).await?;
    // A site that is being replaced has no pages for a moment. One that forbids them all means it.
    if records.is_empty() && index.has_answers() && robots.allows("/") {
        return Err("the crawl found no page, so the last index stays".into());
    }
    let mut outputs = BTreeMap::<PathBuf, String>::new();
    for (file, line) in records.iter_mut().flat_map(|record| record.output.drain(..)) {
        outputs.entry(file).or_default().push_str(&line);
    }
    let count = records.len();
    let rebuilt = spawn_blocking(move || {
        let mut incoming = links.incoming();
        for record in records {
            let links = incoming.remove(&record.url).unwrap_or_default();
            rebuild.add(record, &links)?;
        }
        rebuild.commit(addresses)
    })
    .await??;
    let written = write(&app, outputs).await;
    index.swap_to(rebuilt);
    eprintln!("sitelet-search: indexed {count} pages in {:.1?}", start.elapsed());
    written
}

async fn walk(app: &App, summarizer: Summarizer, addresses: Addresses) -> Result<Walk> {
    let (client, root) = (app.client(), Url::parse(ROOT)?);
    let mut walk = Walk {
        robots: Robots::fetch(&client).await?,
        addresses,
        queue: VecDeque::new(),
        seen: HashSet::new(),
        records: Vec::new(),
        links: Links::default(),
        contents: HashMap::new(),
    };
    walk.visit("/".into());
    if let Some(home) = read(fetch(&client, &root).await?, &root).canonical {
        walk.addresses.add(&home);
    }
    let mut listed = sitemaps::pages(&client, &walk.robots, &mut walk.addresses).await?.into_iter();
    loop {
        // Links come first, so that the order of the crawl follows the site's own.
        while walk.queue.is_empty()
            && let Some(url) = listed.next()
        {
            walk.addresses.own_path(&url).into_iter().for_each(|path| walk.visit(path));
        }
        let Some(path) = walk.queue.pop_front() else { return Ok(walk) };
        let mut url = root.clone();
        url.set_path(&path);
        let (fetched, app) = (fetch(&client, &url).await?, app.clone());
        let (page, record) = spawn_blocking(move || {
            let is_page = matches!(fetched, Fetched::Html(_) | Fetched::Text(_));
            let page = read(fetched, &url);
            let record =
                (is_page && page.moved_to.is_none()).then(|| describe(&page, &url, summarizer, &app));
            (page, record)
        })
        .await?;
        walk.take_in(path, page, record.transpose()?);
    }
}

impl Walk {
    fn visit(&mut self, path: String) {
        let is_wanted = !crate::pages::OWN_PATHS.contains(&path.as_str())
            && path != "/robots.txt"
            && self.seen.len() < MAX_URLS;
        if is_wanted && self.seen.insert(path.clone()) && self.robots.allows(&path) {
            self.queue.push_back(path);
        }
    }

    fn take_in(&mut self, path: String, page: Page, record: Option<Record>) {
        if let Some(target) = page.moved_to.and_then(|target| self.addresses.own_path(&target)) {
            self.links.add_alias(path.clone(), target.clone());
            self.visit(target);
        }
        if !record.as_ref().is_some_and(|record| record.says(&["NOFOLLOW", "NONE", "NOPROCESS"])) {
            let own = |(url, text): (Url, String)| Some((self.addresses.own_path(&url)?, text));
            let targets: Vec<(String, String)> = page.links.into_iter().filter_map(own).collect();
            self.links.add(&path, &targets);
            targets.into_iter().for_each(|(target, _)| self.visit(target));
        }
        let Some(record) =
            record.filter(|record| !record.says(&["NOINDEX", "NONE", "NOPROCESS", "JUSTFOLLOW"]))
        else {
            return;
        };
        let content = self.contents.hasher().hash_one(record.content());
        match self.contents.get(&content) {
            Some(first) => self.links.add_alias(path, first.clone()),
            None => {
                self.contents.insert(content, path);
                self.records.push(record);
            }
        }
    }
}

/// Each crawl replaces the files that page rules write.
async fn write(app: &App, outputs: BTreeMap<PathBuf, String>) -> Result<()> {
    for (file, rows) in outputs {
        file.parent().map(std::fs::create_dir_all).transpose()?;
        app.files().write(file, rows).await?;
    }
    Ok(())
}

async fn fetch(client: &Client, url: &Url) -> Result<Fetched> {
    let (head, body) = client.get(url.path()).stream().await?.into_parts();
    let header =
        |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let is_small = header("content-length").parse().is_ok_and(|len: u64| len <= MAX_PAGE_LEN);
    Ok(match header("content-type").split(';').next() {
        _ if head.status.is_redirection() => Fetched::Moved(url.join(header("location"))?),
        _ if !head.status.is_success() || !is_small => Fetched::Other,
        Some("text/html" | "application/xhtml+xml") => Fetched::Html(body.bytes().await?),
        Some("text/plain") => Fetched::Text(body.bytes().await?),
        _ => Fetched::Other,
    })
}

fn read(fetched: Fetched, url: &Url) -> Page {
    match fetched {
        Fetched::Html(bytes) => Page::of_html(&bytes, url),
        Fetched::Text(bytes) => Page::of_text(&bytes),
        Fetched::Moved(target) => Page { moved_to: Some(target), ..Page::default() },
        Fetched::Other => Page::default(),
    }
}

/// The page as the plugins leave it.
fn describe(page: &Page, url: &Url, summarizer: Summarizer, app: &App) -> Result<Record> {
    let text = page.text();
    let language = language::of_page(page.language.as_deref(), &text);
    let (description, cloud) = summarizer.summarize(page, &text, &mut Language::new(language));
    let record = Record {
        url: url.path().into(),
        title: page.title.clone(),
        description,
        headings: page.headings(),
        language: language.into(),
        link_share: (page.linked_len as f64 / text.len().max(1) as f64).min(1.0),
        text,
        cloud,
        robots: page.robots.clone(),
        ..Record::default()
    };
    Ok(serde_json::from_value(app.events().fire(PAGE_EVENT, record)?.payload)?)
}
