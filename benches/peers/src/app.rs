//! What the `-app` servers have in common. Each takes `PORT FOLDER [REDIS_URL]`, and serves what it has the parts for:
//!
//! - `/page`, `/localized`, `/askama`: a table of 50 rows in a layout
//! - `/form`, `/order`: a form of 6 fields, and 1 kB of JSON in and out
//! - `/guarded`: a session read behind a request id, security headers, CORS and CSRF. `/count` starts the session
//! - `/upload`, `/static/NAME`: a multipart file into the folder, and a file from it
//! - `/echo`, `/listen`, `/publish`: a WebSocket that echoes, one that hears what is published, and publishing
//! - `/compressed/page`, `/compressed/article`: the table, and 35 kB of the manual as HTML
//! - `/deployed`: that article, compressed, with a session read and the four middleware
//! - `/events`, `/publish-order`: an event stream, and publishing 1 kB of JSON to it. `/events/NAME` has a topic of its own
//!
//! If the folder has `cert.pem` and `key.pem`, the server speaks HTTPS.

use askama::Template;
use minijinja::value::{Kwargs, Serde};
use rustls::ServerConfig;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

pub const LAYOUT: &str = include_str!("../templates/layout.html");
pub const TABLE: &str = include_str!("../templates/table.html");
pub const LOCALIZED: &str = include_str!("../templates/localized.html");
pub const MESSAGES: &str = include_str!("../templates/en.ftl");
pub const ORIGIN: &str = "https://app.example.com";
pub const NEWS: &str = "Something has happened that every subscriber should hear of.";

/// Real prose and code, which compress as a real page does.
pub fn article() -> String {
    static HTML: LazyLock<String> = LazyLock::new(|| {
        let manual =
            concat!(include_str!("../../../docs/recipes.md"), include_str!("../../../docs/deploying.md"));
        let mut html = String::new();
        pulldown_cmark::html::push_html(&mut html, pulldown_cmark::Parser::new(manual));
        html[..html.floor_char_boundary(35_000)].to_owned()
    });
    HTML.clone()
}

#[derive(Serialize)]
pub struct Row {
    id: u32,
    name: String,
    email: String,
    orders: u32,
    is_active: bool,
}

#[derive(Serialize, Template)]
#[template(path = "askama.html")]
pub struct Page {
    title: &'static str,
    rows: &'static [Row],
}

pub fn page() -> Page {
    static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
        let row = |id: u32| Row {
            id,
            name: if id.is_multiple_of(5) {
                format!("O'Brien & Sons {id}")
            } else {
                format!("Customer number {id}")
            },
            email: format!("customer{id}@example.com"),
            orders: id * 37,
            is_active: !id.is_multiple_of(3),
        };
        (1..=50).map(row).collect()
    });
    Page { title: "Customers", rows: &ROWS }
}

/// minijinja as an application sets it up by hand, with `extends` for the layout.
pub fn templates() -> minijinja::Environment<'static> {
    let mut env = minijinja::Environment::new();
    let layout = LAYOUT.replace("{{ content }}", "{% block content %}{% endblock %}");
    env.add_template_owned("layout.html", layout).expect("a valid template");
    for (name, source) in [("table.html", TABLE), ("localized.html", LOCALIZED)] {
        let source = format!(
            "{{% extends 'layout.html' %}}{{% block content %}}{}{{% endblock %}}",
            source.trim_end()
        );
        env.add_template_owned(name, source).expect("a valid template");
    }

    let mut bundle =
        fluent_bundle::concurrent::FluentBundle::new_concurrent(vec!["en".parse().expect("a tag")]);
    bundle.set_use_isolating(false);
    bundle
        .add_resource(fluent_bundle::FluentResource::try_new(MESSAGES.into()).expect("Fluent"))
        .expect("new ids");
    env.add_function("tl", move |id: &str, named: Kwargs| {
        let mut args = fluent_bundle::FluentArgs::new();
        for name in named.args() {
            args.set(name, named.get::<i64>(name)?);
        }
        let pattern = bundle.get_message(id).and_then(|message| message.value()).expect("a known id");
        Ok::<_, minijinja::Error>(bundle.format_pattern(pattern, Some(&args), &mut Vec::new()).into_owned())
    });
    // It knows only this one pattern, which is the least that a link can cost.
    env.add_function("url", |_: &str, named: Kwargs| {
        let id: u32 = named.get("id")?;
        Ok::<_, minijinja::Error>(minijinja::Value::from_safe_string(format!("/customers/{id}")))
    });
    env
}

pub fn render(env: &minijinja::Environment<'_>, name: &str) -> String {
    env.get_template(name).and_then(|template| template.render(Serde(page()))).expect("a page")
}

#[derive(Deserialize)]
pub struct Signup {
    name: String,
    email: String,
    age: u32,
    city: String,
    about: String,
    newsletter: bool,
}

impl Signup {
    pub fn greeting(&self) -> String {
        let Self { name, email, age, city, about, newsletter } = self;
        format!("{name} <{email}>, {age}, of {city}: {about} ({newsletter})")
    }
}

#[derive(Deserialize, Serialize)]
pub struct Order {
    customer: String,
    lines: Vec<Line>,
}

#[derive(Deserialize, Serialize)]
struct Line {
    id: u32,
    title: String,
    quantity: u32,
    price: f64,
}

pub fn redis_url() -> Option<String> {
    std::env::args().nth(3)
}

pub fn order() -> Order {
    let line =
        |id: u32| Line { id, title: format!("Spare part number {id}"), quantity: id % 4 + 1, price: 9.95 };
    Order { customer: "Ada Lovelace".into(), lines: (1000..1014).map(line).collect() }
}

/// The certificate and the key, if the folder has them.
pub fn tls_files() -> Option<[PathBuf; 2]> {
    Some(["cert.pem", "key.pem"].map(|name| Path::new(&crate::folder()).join(name)))
        .filter(|[cert, _]| cert.exists())
}

/// rustls with its defaults, on ring as in sitelet.
#[allow(deprecated, reason = "ring is the provider that sitelet uses")]
pub fn tls() -> Option<ServerConfig> {
    let [cert, key] = tls_files()?;
    let (cert, key) =
        (CertificateDer::from_pem_file(cert).expect("PEM"), PrivateKeyDer::from_pem_file(key).expect("PEM"));
    let builder = ServerConfig::builder_with_provider(rustls::crypto::ring::default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().expect("versions").with_no_client_auth();
    let mut config = builder.with_single_cert(vec![cert], key).expect("a matching key");
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Some(config)
}
