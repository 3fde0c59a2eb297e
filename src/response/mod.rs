//! What a handler sends back.

mod body;
pub(crate) mod caching;
pub(crate) mod error_page;
mod escape;
mod html;
pub(crate) mod outgoing;
mod redirect;
mod reply;
pub(crate) mod spare;
#[cfg(feature = "server")]
pub(crate) mod sse;
#[cfg(feature = "views")]
mod vars;

pub use body::Body;
pub(crate) use escape::Escapes;
pub use escape::{escape_html, line_breaks};
pub use html::Html;
pub use redirect::Redirect;
#[cfg(feature = "server")]
pub(crate) use reply::Unconditional;
pub use reply::{Json, Reply};
#[cfg(feature = "views")]
pub(crate) use vars::public_vars;
#[cfg(feature = "views")]
pub use {escape::slug, vars::Vars};

/// A response with sitelet's [`Body`].
pub type Response = http::Response<Body>;
