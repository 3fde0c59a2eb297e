//! A restart within the same process, once requests have finished. A supervisor keeps its child, and no session is
//! written after the snapshot.

use super::{Copies, Sockets};
use crate::app::App;
use crate::server::Handle;
use crate::timers::phases::Phases;
use nix::sys::signal::{SigSet, Signal};
use std::collections::HashMap;
use std::convert::Infallible;
use std::ffi::{CString, OsString};
use std::io::{self, BufReader, BufWriter, Seek};
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

pub(super) const SNAPSHOT: &str = "LISTEN_SESSIONS";
pub(super) const TIMERS: &str = "LISTEN_TIMERS";
const OPEN_FILES: &str = "/dev/fd/";

/// Takes the sessions and timers of the program that this one has replaced.
pub(in crate::server) async fn restore(app: &App) {
    if let Some(phases) = std::env::var(TIMERS).ok().and_then(|text| serde_json::from_str(&text).ok()) {
        app.timers().set_phases(&phases);
    }
    let Some(snapshot) = std::env::var_os(SNAPSHOT).map(PathBuf::from) else { return };
    let restored = async { app.sessions().restore(BufReader::new(std::fs::File::open(&snapshot)?)).await };
    if let Err(error) = restored.await {
        app.shared
            .log
            .error(format_args!("cannot restore the sessions in {}: {error:?}", snapshot.display()));
    }
    match snapshot.to_str().and_then(|path| path.strip_prefix(OPEN_FILES)?.parse::<RawFd>().ok()) {
        Some(descriptor) => drop(nix::unistd::close(descriptor)),
        None => drop(std::fs::remove_file(snapshot)),
    }
}

/// Becomes the program on disk. It returns only if that fails or a stop has come, with this process as it was.
pub(in crate::server) fn replace_process(
    handle: &Handle,
    app: &App,
    sockets: &Sockets,
    phases: &Phases,
    owns_signals: bool,
) -> io::Result<Infallible> {
    let mut snapshot = tempfile::NamedTempFile::with_prefix("sitelet-restart-")?;
    app.sessions().save(BufWriter::new(snapshot.as_file_mut()))?;
    snapshot.rewind()?;
    // A file without a name goes with the process, so a program that never reads it leaves no ids on the disk.
    let open_snapshot = Copies::of(&[snapshot.as_file()])?;
    let mut snapshot_path = PathBuf::from(format!("{OPEN_FILES}{}", open_snapshot.0[0]));
    if std::fs::File::open(&snapshot_path).is_ok() {
        std::fs::remove_file(snapshot.path())?;
    } else {
        snapshot_path = snapshot.path().into();
    }

    let (_copies, passed) = sockets.pass()?;
    let own: [(&str, OsString); 3] = [
        ("LISTEN_PID", std::process::id().to_string().into()),
        (SNAPSHOT, snapshot_path.into()),
        (TIMERS, serde_json::to_string(phases)?.into()),
    ];
    let mut environment: HashMap<OsString, OsString> = std::env::vars_os().collect();
    environment.extend(passed.into_iter().chain(own).map(|(name, value)| (name.into(), value)));
    let pairs = environment
        .into_iter()
        .map(|(name, value)| CString::new([name.into_vec(), value.into_vec()].join(&b'=')));
    let environment = pairs.collect::<Result<Vec<_>, _>>()?;
    let arguments = [handle.program().into()]
        .into_iter()
        .chain(std::env::args_os().skip(1))
        .map(|text: OsString| CString::new(text.into_vec()));
    let arguments = arguments.collect::<Result<Vec<_>, _>>()?;

    if handle.is_ending() || handle.will_stop() {
        return Err(io::Error::other("a stop has come"));
    }
    // A second SIGHUP must wait until the new program has its handler. The mask outlasts `exec`, and only
    // `Site::listen` lifts it.
    if owns_signals {
        hang_up().thread_block()?;
    }
    let old_folder = std::env::current_dir();
    enter(handle.folder());
    // std's `exec` is not used because, when it fails, it leaves SIGPIPE set to kill the process.
    let failure = nix::unistd::execve(&arguments[0], &arguments, &environment);
    enter(old_folder.as_deref().ok());
    if owns_signals {
        allow_hang_up();
    }
    Ok(failure?)
}

fn enter(folder: Option<&Path>) {
    let _ = folder.map(std::env::set_current_dir);
}

fn hang_up() -> SigSet {
    SigSet::from(Signal::SIGHUP)
}

pub(in crate::server) fn allow_hang_up() {
    let _ = hang_up().thread_unblock();
}
