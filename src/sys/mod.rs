//! Small tools that know nothing of the web.

mod call_site;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for live"))]
pub(crate) mod channel;
pub(crate) mod clock;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for files, server, session and uploads"))]
pub(crate) mod disk;
#[cfg_attr(core_alone, expect(unused, reason = "for links and locales"))]
pub(crate) mod exact_numbers;
#[cfg_attr(core_alone, expect(unused, reason = "for files, locales and views"))]
pub(crate) mod folder;
#[cfg_attr(core_alone, expect(unused, reason = "for session and topics"))]
pub(crate) mod json_depth;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for files and session"))]
pub(crate) mod keyed_lock;
mod log;
#[cfg_attr(core_alone, expect(unused, reason = "for links and locales"))]
pub(crate) mod once_table;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for live and server"))]
pub(crate) mod race;
mod shorten;
mod slots;
#[cfg_attr(core_alone, expect(unused, reason = "for locales and views"))]
pub(crate) mod sources;
#[cfg_attr(core_alone, expect(unused, reason = "for config_files, locales, server and views"))]
pub(crate) mod text_file;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for live and topics"))]
pub(crate) mod timed_end;
pub(crate) mod tokens;
mod undo;
pub(crate) mod unwind;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for live and server"))]
pub(crate) mod watcher;
#[cfg(feature = "server")]
#[cfg_attr(core_alone, expect(unused, reason = "for files and uploads"))]
pub(crate) mod windows_names;

pub(crate) use call_site::CallSite;
#[cfg_attr(core_alone, expect(unused, reason = "for every feature with a timeout"))]
pub(crate) use clock::FOR_EVER;
pub(crate) use log::Log;
pub(crate) use shorten::shortened;
pub(crate) use slots::Slots;
pub(crate) use undo::Undo;
pub(crate) use unwind::{caught, lock};
