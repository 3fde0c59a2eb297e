//! Tests that need heavy crates or other programs. They are a crate of their own to keep the library's build light.
//!
//! With `SCREENSHOTS=folder` in the environment, the browser tests also save what the browser shows.
#![cfg(unix)]

mod acme;
mod acme_failures;
mod apache;
mod api_page;
mod api_types;
mod certificate_files;
mod cgi;
mod chromium;
mod compressed_bodies;
mod compression;
mod daemons;
mod date_crates;
mod deployments;
mod embedded;
mod encoders;
mod fastcgi;
mod form_in_browser;
mod http2;
mod http_client;
mod limits;
mod live_in_browser;
mod live_reload;
mod local_redirects;
mod mock_authority;
mod monitoring;
mod notes;
mod overlap;
mod pebble;
mod redis;
mod restart;
mod restart_details;
mod single_page_app;
mod stopping;
mod tls;
mod unread_bodies;
mod websocket;
mod websocket_endings;

// Shared with the library's own tests, which use the rest.
#[path = "../suite/examples.rs"]
mod examples;
#[allow(dead_code)]
#[path = "../suite/fixtures.rs"]
mod fixtures;
#[path = "../laws/values/parts.rs"]
mod parts;
#[allow(dead_code)]
#[path = "../suite/process.rs"]
mod process;
#[path = "../suite/session_suite.rs"]
mod session_suite;
#[allow(dead_code)]
#[path = "../suite/wire.rs"]
mod wire;

const ANYWHERE: &str = env!("CARGO_BIN_EXE_anywhere");
