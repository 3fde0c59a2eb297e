//! Reads what clients send: fields, JSON, text, cookies and headers.

pub(crate) mod body;
pub(crate) mod budget;
pub(crate) mod buffer;
pub(crate) mod cookies;
pub(crate) mod decode;
pub(crate) mod encode;
pub(crate) mod fields;
pub(crate) mod forwarded;
pub(crate) mod headers;
pub(crate) mod json;
mod origin;
pub(crate) mod text;

#[cfg(feature = "cgi")]
pub(crate) use origin::Gateway;
pub use origin::Mode;
pub(crate) use origin::Origin;
