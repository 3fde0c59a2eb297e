//! Small sites, and short ways to search them.

use sitelet::{App, Client, Value};
use sitelet_search::Options;
use std::fs;
use tempfile::TempDir;

/// A folder whose index links to each file in turn.
pub fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    let links: String = files
        .iter()
        .filter(|(name, _)| !name.starts_with("unlinked"))
        .map(|(name, _)| format!("<a href='{name}#x'></a>"))
        .collect();
    fs::write(
        folder.path().join("index.html"),
        format!("<meta name=robots content=noindex>{links}<a href=/search></a>"),
    )
    .unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    folder
}

pub fn options(folder: &TempDir) -> Options {
    Options { folder: folder.path().into(), ..Options::default() }
}

pub fn app(options: Options) -> App {
    sitelet_search::site(options).unwrap().build().unwrap()
}

pub async fn ask(client: &Client, query: &str) -> Value {
    client.get(format!("/search.json?{query}")).send().await.unwrap().json().unwrap()
}

pub async fn urls(client: &Client, query: &str) -> String {
    let found = ask(client, query).await;
    found["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|hit| hit["url"].as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}
