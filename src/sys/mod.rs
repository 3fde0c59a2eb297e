//! Small tools that know nothing of the web.

pub(crate) mod clock;
#[cfg(feature = "server")]
pub(crate) mod disk;
pub(crate) mod log;
#[cfg(any(feature = "views", feature = "i18n"))]
pub(crate) mod sources;
#[cfg(any(feature = "server", feature = "views", feature = "i18n"))]
pub(crate) mod text_file;
#[cfg(feature = "server")]
pub(crate) mod turns;
pub(crate) mod unwind;
