//! Files: the RAM cache, and serving them over HTTP.

mod cache;
mod conditional;
mod content;
mod context;
pub(crate) mod fallbacks;
mod fingerprint;
mod folders;
mod marker;
mod mime;
mod precompressed;
mod range;
mod serve;
mod source;
mod spelling;
pub(crate) mod static_dir;
mod stream;

pub use cache::{CacheStats, Files};
pub(crate) use content::Content;
pub use mime::{mime_type, mime_type_by_content};
pub use static_dir::StaticDir;
pub(crate) use stream::FileBody;
