//! Files: the RAM cache, and serving them over HTTP.

mod cache;
mod context;
pub(crate) mod folders;
mod marker;
mod mime;
mod range;
pub(crate) mod serve;
mod source;
mod static_dir;
mod stream;

pub use cache::{CacheStats, Files};
pub use mime::{mime_type, mime_type_by_content};
pub(crate) use source::{FileLocation, SharedFile};
pub use static_dir::StaticDir;
