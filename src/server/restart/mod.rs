//! Handing sockets to a new program, and taking them from an old one or from systemd.
//!
//! Both use systemd's variables. A restart replaces the program within the same process, once requests have
//! finished: a supervisor keeps its child, and no session is written after the snapshot.

use super::address::{Address, Protocol};
use super::listener::Listener;
use crate::app::App;
use crate::error::StartError;
use listenfd::ListenFd;
use nix::fcntl::{FcntlArg, fcntl};
use nix::sys::signal::{SigSet, Signal};
use socket2::Socket;
use std::collections::HashMap;
use std::convert::Infallible;
use std::ffi::{CString, OsString};
use std::io::{self, BufReader, BufWriter};
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

/// The address list that the sockets were bound for.
const ADDRESS: &str = "LISTEN_ADDRESS";
const SNAPSHOT: &str = "LISTEN_SESSIONS";

/// Whether a server with these addresses restarted to become this program.
pub(super) fn was_restarted_for(addresses: &str) -> bool {
    std::env::var(ADDRESS).is_ok_and(|bound| bound == addresses)
}

/// The sockets passed to this process, if any, which only the first call gets.
///
/// One speaks the protocol that it is named after, else that of the address with its port, else of the first.
pub(super) async fn inherit(app: &App, addresses: &[Address<'_>]) -> Result<Vec<Listener>, StartError> {
    let mut passed = ListenFd::from_env();
    let (count, names) = (passed.len(), std::env::var("LISTEN_FDNAMES").unwrap_or_default());
    let mut take = |index: usize| -> io::Result<Listener> {
        let tcp = passed.take_tcp_listener(index).map(|taken| taken.map(OwnedFd::from));
        let taken =
            tcp.or_else(|_| passed.take_unix_listener(index).map(|taken| taken.map(OwnedFd::from)))?;
        let socket = Socket::from(taken.ok_or(io::ErrorKind::NotFound)?);
        let port = socket.local_addr()?.as_socket().map(|address| address.port().to_string());
        let by_port = addresses.iter().find(|address| address.place.rsplit(':').next() == port.as_deref());
        let asked = by_port.or(addresses.first()).map_or(Protocol::Http, |address| address.protocol);
        Listener::new(socket, names.split(':').nth(index).and_then(Protocol::named).unwrap_or(asked))
    };
    let mut listeners = Vec::new();
    for index in 0..count {
        listeners.push(
            take(index)
                .map_err(|error| StartError::new(format!("cannot use inherited socket {index}: {error}")))?,
        );
    }

    if let Some(snapshot) = std::env::var_os(SNAPSHOT).filter(|_| count > 0) {
        let restore = async { app.sessions().restore(BufReader::new(std::fs::File::open(&snapshot)?)).await };
        match restore.await {
            Ok(()) => drop(std::fs::remove_file(snapshot)),
            Err(error) => app
                .site
                .log
                .error(format_args!("cannot restore the sessions in {}: {error:?}", snapshot.display())),
        }
    }
    Ok(listeners)
}

/// Becomes `program`. It returns only if that fails, with this process as it was.
pub(super) fn replace_process(
    program: &Path,
    app: &App,
    listeners: &[Listener],
    addresses: &str,
    owns_signals: bool,
) -> io::Result<Infallible> {
    let mut snapshot = tempfile::NamedTempFile::with_prefix("sitelet-restart-")?;
    app.sessions().save(BufWriter::new(snapshot.as_file_mut()))?;
    let copies = Copies::of(listeners)?;

    let names: Vec<&str> = listeners.iter().map(|listener| listener.protocol.name()).collect();
    let mut environment: HashMap<OsString, OsString> = std::env::vars_os().collect();
    let passed: [(&str, OsString); 6] = [
        ("LISTEN_PID", std::process::id().to_string().into()),
        ("LISTEN_FDS", listeners.len().to_string().into()),
        ("LISTEN_FDS_FIRST_FD", copies.0.first().unwrap_or(&3).to_string().into()),
        ("LISTEN_FDNAMES", names.join(":").into()),
        (ADDRESS, addresses.into()),
        (SNAPSHOT, snapshot.path().into()),
    ];
    environment.extend(passed.map(|(name, value)| (name.into(), value)));
    let pairs = environment
        .into_iter()
        .map(|(name, value)| CString::new([name.into_vec(), value.into_vec()].join(&b'=')));
    let environment = pairs.collect::<Result<Vec<_>, _>>()?;
    let arguments = [program.into()]
        .into_iter()
        .chain(std::env::args_os().skip(1))
        .map(|text: OsString| CString::new(text.into_vec()));
    let arguments = arguments.collect::<Result<Vec<_>, _>>()?;

    // A second SIGHUP must wait until the new program has its handler. The mask outlasts `exec`, and only
    // `Site::listen` lifts it.
    if owns_signals {
        hang_up().thread_block()?;
    }
    // std's `exec` is not used because, when it fails, it leaves SIGPIPE set to kill the process.
    let failure = nix::unistd::execve(&arguments[0], &arguments, &environment);
    if owns_signals {
        allow_hang_up();
    }
    Ok(failure?)
}

fn hang_up() -> SigSet {
    SigSet::from(Signal::SIGHUP)
}

pub(super) fn allow_hang_up() {
    let _ = hang_up().thread_unblock();
}

/// Copies of the sockets that outlast `exec`, at consecutive numbers as the protocol requires.
struct Copies(Vec<RawFd>);

impl Copies {
    fn of(listeners: &[Listener]) -> io::Result<Self> {
        let mut lowest = 3;
        loop {
            let mut copies = Self(Vec::new());
            for listener in listeners {
                copies.0.push(fcntl(listener.descriptor(), FcntlArg::F_DUPFD(lowest))?);
            }
            if copies.0.windows(2).all(|pair| pair[1] == pair[0] + 1) {
                return Ok(copies);
            }
            lowest = copies.0[0] + 1;
        }
    }
}

impl Drop for Copies {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|copy| _ = nix::unistd::close(copy));
    }
}
