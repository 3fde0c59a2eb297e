//! A headless browser, and servers for it to visit.

use crate::process::Lines;
use fantoccini::elements::Element;
use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use sitelet::{Server, Site, json};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

/// Serves a site on a free loopback port and gives its URL.
pub async fn serve(site: Site) -> String {
    let server = Server::bind(site.build().unwrap(), 0).await.unwrap();
    let url = format!("http://{}", server.local_addr());
    tokio::spawn(server.run());
    url
}

struct Driver(Child);

impl Drop for Driver {
    fn drop(&mut self) {
        crate::process::signal(&format!("-{}", self.0.id()), "KILL");
        let _ = self.0.wait();
    }
}

pub struct Browser {
    pub client: Client,
    _driver: Driver,
    _output: Lines,
    _profile: TempDir,
}

impl Browser {
    pub async fn start() -> Self {
        let mut command = Command::new("chromedriver");
        let mut driver = Driver(
            command.arg("--port=0").stdout(Stdio::piped()).process_group(0).spawn().expect("chromedriver"),
        );
        let output = Lines::of(driver.0.stdout.take().unwrap());
        let started = output.up_to("successfully on port ").pop().unwrap();
        let port = started.rsplit(' ').next().unwrap().trim_end_matches('.');

        let profile = TempDir::new().unwrap();
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --window-size=1000,760 --lang=en";
        let mut args: Vec<String> = flags.split_whitespace().map(str::to_owned).collect();
        args.push(format!("--user-data-dir={}", profile.path().display()));
        args.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1".into());
        // Chromium will not start as root with its sandbox on.
        args.extend((profile.path().metadata().unwrap().uid() == 0).then(|| "--no-sandbox".into()));
        let capabilities = [("goog:chromeOptions".to_owned(), json!({"args": args}))].into_iter().collect();
        let mut builder = ClientBuilder::new(HttpConnector::new());
        let client =
            builder.capabilities(capabilities).connect(&format!("http://127.0.0.1:{port}")).await.unwrap();
        Self { client, _driver: driver, _output: output, _profile: profile }
    }

    pub async fn go(&self, url: &str) {
        self.client.goto(url).await.unwrap();
    }

    /// Waits for an element.
    pub async fn find(&self, css: &str) -> Element {
        self.client
            .wait()
            .for_element(Locator::Css(css))
            .await
            .unwrap_or_else(|error| panic!("{css}: {error}"))
    }

    /// Waits until the page shows `text`.
    pub async fn sees(&self, text: &str) {
        let shown = format!("//body[contains(., '{text}')]");
        self.client
            .wait()
            .for_element(Locator::XPath(&shown))
            .await
            .unwrap_or_else(|error| panic!("{text}: {error}"));
    }

    pub async fn click(&self, css: &str) {
        self.find(css).await.click().await.unwrap();
    }

    pub async fn type_in(&self, name: &str, text: &str) {
        self.find(&format!("[name={name}]")).await.send_keys(text).await.unwrap();
    }

    pub async fn screenshot(&self, name: &str) {
        if let Ok(folder) = std::env::var("SCREENSHOTS") {
            std::fs::write(format!("{folder}/{name}.png"), self.client.screenshot().await.unwrap()).unwrap();
        }
    }
}
