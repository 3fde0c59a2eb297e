//! What the servers have in common. Each takes `PORT [FOLDER] [ROUTES] [SESSIONS]` and serves:
//!
//! - `/text`: 13 bytes
//! - `/json`: a small object
//! - `/api/r<n>/<owner>/items/<id>`: 200 such routes
//! - `/count`: a session counter (sitelet and axum)
//! - `/static/file.bin`: a file of the folder (sitelet and axum)

pub mod app;

use serde::Serialize;
use std::net::SocketAddr;

pub const TEXT: &str = "Hello, world!";

#[derive(Serialize)]
pub struct Greeting {
    message: &'static str,
    id: u32,
}

pub fn greeting() -> Greeting {
    Greeting { message: TEXT, id: 7 }
}

pub fn item(owner: &str, id: u64) -> String {
    format!("{owner} has item {id}")
}

pub fn number(position: usize, default: usize) -> usize {
    std::env::args().nth(position).map_or(default, |text| text.parse().expect("a number"))
}

pub fn address() -> SocketAddr {
    ([127, 0, 0, 1], number(1, 8080) as u16).into()
}

pub fn folder() -> String {
    std::env::args().nth(2).unwrap_or(".".into())
}

/// The prefixes of the routes with variables. `r150` is always among them.
pub fn prefixes() -> impl Iterator<Item = String> {
    (150..150 + number(3, 200)).map(|n| format!("/api/r{n}"))
}
