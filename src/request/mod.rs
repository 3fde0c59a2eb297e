//! Reads what clients send: fields, JSON, text, cookies and headers.

mod body;
mod budget;
mod buffer;
pub(crate) mod cookies;
pub(crate) mod decode;
#[cfg_attr(core_alone, expect(unused, reason = "for uploads and validation"))]
pub(crate) mod field_path;
mod fields;
pub(crate) mod forwarded;
pub(crate) mod headers;
pub(crate) mod json;
pub(crate) mod name;
mod origin;
#[cfg_attr(core_alone, expect(unused, reason = "for validation"))]
mod outline;
pub(crate) mod text;

pub(crate) use body::{Limit, RequestBody};
pub(crate) use budget::{BodyBudget, BodyShare};
pub(crate) use buffer::Buffer;
pub(crate) use decode::{Field, FieldKind};
pub(crate) use fields::Fields;
pub(crate) use headers::ContentType;
pub use origin::Mode;
#[cfg_attr(core_alone, expect(unused, reason = "for server"))]
pub(crate) use origin::{Gateway, Origin};
pub(crate) use outline::Outline;
