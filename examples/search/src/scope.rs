//! Which URLs are this site's, and which of them its `robots.txt` lets the crawl read.

use sitelet::{Client, Result, StatusCode};
use texting_robots::Robot;
use url::Url;

/// The name that `robots.txt` can address this crawler by.
const AGENT: &str = "sitelet-search";
/// What the crawl's own requests are addressed to.
pub const ROOT: &str = "http://localhost/";

/// The public URLs of the folder, each ending in a slash.
#[derive(Clone, Default)]
pub struct Addresses(Vec<Url>);

impl Addresses {
    /// Adds the folder that `url` is in.
    pub fn add(&mut self, url: &Url) {
        let is_new = matches!(url.scheme(), "http" | "https") && self.own_path(url).is_none();
        self.0.extend(url.join("./").ok().filter(|_| is_new));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The URL's path in the folder, if it leads there. Its scheme and a `www.` make no difference.
    pub fn own_path(&self, url: &Url) -> Option<String> {
        if url.as_str().starts_with(ROOT) {
            return Some(url.path().into());
        }
        let place = |url: &Url| Some((url.host_str()?.trim_start_matches("www.").to_owned(), url.port()));
        let mut on_host =
            self.0.iter().filter(|own| matches!(url.scheme(), "http" | "https") && place(own) == place(url));
        on_host.find_map(|own| {
            let rest = url.path().strip_prefix(own.path().trim_end_matches('/'))?;
            (rest.is_empty() || rest.starts_with('/')).then(|| format!("/{}", rest.trim_start_matches('/')))
        })
    }

    /// The folder or page that follows `site:`, or `None` for another site. `host` is the one that the visitor used.
    pub fn site_path(&self, place: &str, host: &str) -> Option<String> {
        let place = place.split_once("://").map_or(place, |(_, rest)| rest);
        let (name, path) = place.split_once('/').unwrap_or((place, ""));
        let covers = |host: &str| {
            [host, host.split(':').next().unwrap_or(host)]
                .iter()
                .any(|host| format!(".{host}").ends_with(&format!(".{}", name.to_lowercase())))
        };
        let own = self.0.iter().find(|own| own.host_str().is_some_and(covers));
        let path = match own {
            Some(own) => path.strip_prefix(own.path().trim_matches('/')).unwrap_or(path),
            None if covers(host) => path,
            None if !name.contains('.') => place,
            None => return None,
        };
        Some(
            Url::parse(ROOT).ok()?.join(&format!("./{}", path.trim_matches('/'))).ok()?.path().to_lowercase(),
        )
    }
}

/// The site's `robots.txt` (RFC 9309).
pub struct Robots(Option<Robot>);

impl Robots {
    /// A site without the file allows everything. If the file cannot be read, nothing may be crawled.
    pub async fn fetch(client: &Client) -> Result<Self> {
        let file = client.get("/robots.txt").send().await?;
        match file.status() {
            StatusCode::OK => {
                // A byte-order mark overrules UTF-8, since some Windows tools save UTF-16.
                let bytes = file.bytes();
                let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
                Ok(Self(Some(Robot::new(AGENT, text.as_bytes())?)))
            }
            status if status.is_server_error() => {
                Err(format!("robots.txt answered {status}, so the last index stays").into())
            }
            _ => Ok(Self(None)),
        }
    }

    pub fn allows(&self, path: &str) -> bool {
        self.0.as_ref().is_none_or(|robot| robot.allowed(path))
    }

    pub fn sitemaps(&self) -> impl Iterator<Item = Url> {
        self.0
            .iter()
            .flat_map(|robot| &robot.sitemaps)
            .filter_map(|text| Url::parse(ROOT).ok()?.join(text).ok())
    }
}
