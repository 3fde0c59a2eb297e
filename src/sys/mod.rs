//! Small tools that know nothing of the web.

mod call_site;
pub(crate) mod clock;
#[cfg(feature = "server")]
pub(crate) mod disk;
pub(crate) mod folder;
#[cfg(feature = "server")]
pub(crate) mod keyed_lock;
mod log;
#[cfg(feature = "server")]
pub(crate) mod race;
mod slots;
pub(crate) mod sources;
pub(crate) mod text_file;
pub(crate) mod unwind;
#[cfg(feature = "server")]
pub(crate) mod windows_names;

pub(crate) use call_site::CallSite;
pub(crate) use clock::FOR_EVER;
pub(crate) use log::Log;
pub(crate) use slots::Slots;
pub(crate) use unwind::{caught, lock};
