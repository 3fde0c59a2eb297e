//! Ready-made middleware. Each but `method_override` is written against the public API alone, so you can copy and adapt it.
//!
//! ```
//! use sitelet::middleware::{csrf, security_headers, trace};
//!
//! let mut site = sitelet::Site::new();
//! site.middleware(trace()).middleware(security_headers()).middleware(csrf(&[]));
//! ```

mod access_log;
mod auth;
#[cfg(feature = "compression")]
mod compression;
#[cfg(feature = "server")]
mod conditional;
mod cors;
mod csrf;
mod rate_limit;
mod security_headers;
#[cfg(feature = "server")]
mod timeout;
mod trace;
mod warning;

pub use crate::method_override::method_override;
pub use access_log::access_log;
pub use auth::{basic_auth, bearer_auth};
#[cfg(feature = "compression")]
pub use compression::compression;
#[cfg(feature = "server")]
pub use conditional::conditional;
pub use cors::Cors;
pub use csrf::csrf;
pub use rate_limit::RateLimit;
pub use security_headers::security_headers;
#[cfg(feature = "server")]
pub use timeout::timeout;
pub use trace::trace;
