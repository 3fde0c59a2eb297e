#![cfg_attr(doc, doc = include_str!(concat!(env!("OUT_DIR"), "/guide.md")))]
#![cfg_attr(not(doc), doc = "An embeddable micro web framework.")]
#![forbid(unsafe_code)]
// A build without some features leaves parts of the core unused. One with all of them reports dead code.
#![cfg_attr(not(feature = "full"), allow(dead_code, unused_imports))]

/// A badge for an item's documentation, which names the Cargo feature that it needs.
#[allow(unused_macros)]
macro_rules! needs {
    ($feature:literal) => {
        concat!("\n\n <span class=\"stab portability\">Cargo feature <code>", $feature, "</code></span>")
    };
}

#[cfg(feature = "openapi")]
mod api;
mod app;
mod client;
mod config;
#[cfg(feature = "server")]
mod config_files;
mod context;
mod credentials;
#[cfg(feature = "embed")]
mod embed;
mod error;
mod escape_profiles;
mod events;
#[cfg(feature = "server")]
mod files;
#[cfg(feature = "compression")]
mod inflate;
mod links;
#[cfg(feature = "server")]
mod live;
#[cfg(feature = "live-reload")]
mod live_reload;
#[cfg(feature = "i18n")]
mod locales;
mod method_override;
#[cfg(feature = "metrics")]
mod metrics;
pub mod middleware;
mod origins;
mod plugins;
#[cfg(feature = "redis")]
mod redis;
mod request;
mod response;
mod routing;
#[cfg(feature = "secure-cookies")]
mod sealed_cookies;
#[cfg(feature = "server")]
mod server;
mod server_vars;
mod session;
mod site;
mod store;
mod sys;
#[cfg(feature = "server")]
mod timers;
#[cfg(feature = "server")]
mod topics;
mod tower;
mod trigger;
#[cfg(feature = "server")]
mod uploads;
mod validation;
#[cfg(feature = "views")]
mod views;

#[cfg(feature = "openapi")]
pub use api::{
    Api, ApiHandler, ApiInput, ApiReply, Created, Declared, Guard, NoContent, OAuth2, Operation, WithQuery,
};
pub use app::{App, RouteInfo};
pub use client::{Client, ClientRequest, Page};
pub use config::Config;
pub use context::{Context, Handler, Middleware, Next, cover_unmatched};
pub use error::{Error, Invalid, Result, StartError};
pub use events::{Event, Events, Fired, Listener, Outcome};
#[cfg(feature = "websocket")]
pub use live::{Message, WebSocket, WebSocketSender};
#[cfg(feature = "i18n")]
pub use locales::Locale;
pub use plugins::{Plugin, PluginConfig};
#[cfg(feature = "redis")]
pub use redis::Redis;
pub use request::Mode;
pub use response::{Body, Html, Json, Redirect, Reply, Response, escape_html, line_breaks};
pub use session::{Session, SessionInfo, SessionStore, Sessions};
pub use site::{Route, Site};
pub use store::{KeyPath, Store, StoreError};
pub use sys::folder::Folder;
pub use validation::{Rule, Rules};
#[cfg(feature = "server")]
pub use {
    events::Done,
    files::{CacheStats, Files, StaticDir, mime_type, mime_type_by_content},
    live::{EventStream, ReceivedEvent, Sse, SseEvent, SseSender},
    server::{Handle, Server},
    session::FileSessionStore,
    timers::{TimerId, Timers},
    topics::{Delivery, Subscription, Topics},
    uploads::Upload,
};
#[cfg(feature = "views")]
pub use {
    minijinja,
    views::{Rendering, Vars, ViewEngine, slug},
};

#[doc(no_inline)]
pub use {
    bytes::Bytes,
    cookie::{self, Cookie},
    http::{self, Method, StatusCode},
    serde_json::{Value, json},
};

#[cfg(feature = "embed")]
#[doc(hidden)]
pub mod __embed {
    pub use crate::embed::{folder, rust_embed};
}

/// The features that take part in building a site, in no particular order.
static FEATURES: &[&dyn site::Feature] = &[
    #[cfg(feature = "server")]
    &timers::TimersFeature,
    #[cfg(feature = "server")]
    &uploads::UploadsFeature,
    #[cfg(feature = "compression")]
    &inflate::InflateFeature,
    #[cfg(feature = "redis")]
    &redis::RedisFeature,
    #[cfg(feature = "i18n")]
    &locales::site::LocalesFeature,
    #[cfg(feature = "views")]
    &views::build::ViewsFeature,
    #[cfg(feature = "server")]
    &files::static_dir::FilesFeature,
    #[cfg(feature = "secure-cookies")]
    &sealed_cookies::SealedCookiesFeature,
    #[cfg(feature = "openapi")]
    &api::site::ApiFeature,
    #[cfg(feature = "live-reload")]
    &live_reload::LiveReloadFeature,
    #[cfg(feature = "acme")]
    &server::acme::AcmeFeature,
    &events::EventsFeature,
    &plugins::PluginsFeature,
    &session::site::SessionFeature,
];

/// Who is asked, in this order, about a request that has no route. The first answer holds.
static FALLBACKS: &[app::unmatched::Fallback] = &[
    #[cfg(feature = "server")]
    |cx, plan| Box::pin(files::fallbacks::file(cx, plan)),
    |cx, plan| Box::pin(app::unmatched::respelled_route(cx, plan)),
    #[cfg(feature = "views")]
    |cx, plan| Box::pin(views::by_name::view(cx, plan)),
    #[cfg(feature = "server")]
    |cx, plan| Box::pin(files::fallbacks::rest_of_folder(cx, plan)),
    |cx, plan| Box::pin(app::unmatched::other_method(cx, plan)),
];

// The module `manual`, which `build.rs` makes of the pages in `docs/`.
#[cfg(all(doc, not(doctest)))]
include!(concat!(env!("OUT_DIR"), "/manual.rs"));

/// Compiles the Rust code of the README and the manual as tests.
#[cfg(all(doctest, feature = "server", feature = "views"))]
mod manual {
    macro_rules! pages {
        ($($(#[$only:meta])? $name:ident $file:literal)*) => {$(
            $(#[$only])?
            #[doc = include_str!($file)]
            mod $name {}
        )*};
    }
    pages! {
        readme "../README.md"
        routing "../docs/routing.md"
        requests "../docs/requests.md"
        views "../docs/views.md"
        forms "../docs/forms.md"
        state "../docs/state.md"
        middleware "../docs/middleware.md"
        testing "../docs/testing.md"
        input "../docs/input.md"
        details "../docs/details.md"
        porting "../docs/porting.md"
        timers "../docs/timers.md"
        files "../docs/files.md"
        #[cfg(feature = "openapi-ui")] api "../docs/api.md"
        #[cfg(feature = "i18n")] locales "../docs/locales.md"
        deploying "../docs/deploying.md"
        #[cfg(feature = "websocket")] live "../docs/live.md"
        #[cfg(feature = "metrics")] monitoring "../docs/monitoring.md"
        server "../docs/server.md"
        configuration "../docs/configuration.md"
    }
}
