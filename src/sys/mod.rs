//! Small tools that know nothing of the web.

pub(crate) mod call_site;
pub(crate) mod clock;
#[cfg(feature = "server")]
pub(crate) mod disk;
#[cfg(feature = "server")]
pub(crate) mod keyed_lock;
pub(crate) mod log;
pub(crate) mod slots;
#[cfg(any(feature = "views", feature = "i18n"))]
pub(crate) mod sources;
#[cfg(any(feature = "server", feature = "views", feature = "i18n"))]
pub(crate) mod text_file;
pub(crate) mod unwind;
