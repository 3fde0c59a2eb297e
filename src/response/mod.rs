//! What a handler sends back.

mod body;
pub(crate) mod caching;
pub(crate) mod error_page;
pub(crate) mod escape;
pub(crate) mod header_reuse;
mod html;
pub(crate) mod outgoing;
mod redirect;
pub(crate) mod reply;
mod with_headers;

pub use body::Body;
pub use escape::{escape_html, line_breaks};
pub use html::Html;
pub use redirect::Redirect;
pub use reply::{Json, Reply};

/// A response with sitelet's [`Body`].
pub type Response = http::Response<Body>;
