//! Handing sockets to a new program, and taking them from an old one or from systemd. Both use systemd's variables.

mod channel;
mod first_process;
pub(super) mod overlap;
pub(super) mod replace;

use super::address::{Address, Protocol};
use super::listener::Listener;
use crate::error::StartError;
use listenfd::ListenFd;
use nix::fcntl::{FcntlArg, fcntl};
use socket2::Socket;
use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};

/// The address list that the sockets were bound for.
const ADDRESSES: &str = "LISTEN_RESTARTED_FOR";
/// Like `1:0`: for each socket, whether the site made it, and so must remove its file in the end.
const OWN_SOCKETS: &str = "LISTEN_OWN_SOCKETS";

/// The addresses of the server that restarted to become this program.
fn restarted_for() -> Option<String> {
    // Up to 0.1.1 they were under a name that a program may use itself.
    let is_restart =
        || [replace::SNAPSHOT, overlap::PREDECESSOR].iter().any(|name| std::env::var_os(name).is_some());
    std::env::var(ADDRESSES).ok().or_else(|| std::env::var("LISTEN_ADDRESS").ok().filter(|_| is_restart()))
}

pub(super) fn was_restarted_for(addresses: &str) -> bool {
    restarted_for().is_some_and(|bound| bound == addresses)
}

/// The sockets passed to this process, if any, which only the first call gets.
///
/// One speaks the protocol that it is named after, else that of the address with its port, else of the first.
pub(super) fn inherit(addresses: &[Address<'_>]) -> Result<Vec<Listener>, StartError> {
    let mut passed = ListenFd::from_env();
    let (count, names) = (passed.len(), std::env::var("LISTEN_FDNAMES").unwrap_or_default());
    let may_be_new_to_tls = restarted_for().is_some() && !names.contains(Protocol::Https.name());
    let own = std::env::var(OWN_SOCKETS).unwrap_or_default();
    let mut take = |index: usize| -> io::Result<Listener> {
        let tcp = passed.take_tcp_listener(index).map(|taken| taken.map(OwnedFd::from));
        let taken =
            tcp.or_else(|_| passed.take_unix_listener(index).map(|taken| taken.map(OwnedFd::from)))?;
        let socket = Socket::from(taken.ok_or(io::ErrorKind::NotFound)?);
        let port = socket.local_addr()?.as_socket().map(|address| address.port().to_string());
        let by_port = addresses.iter().find(|address| address.place.rsplit(':').next() == port.as_deref());
        let asked = by_port.or(addresses.first()).map_or(Protocol::Http, |address| address.protocol);
        let protocol = match names.split(':').nth(index).and_then(Protocol::named) {
            // The configuration has gained a certificate.
            Some(Protocol::Http) if may_be_new_to_tls && asked == Protocol::Https && port.is_some() => asked,
            named => named.unwrap_or(asked),
        };
        let mut listener = Listener::new(socket, protocol)?;
        listener.is_own = own.split(':').nth(index) == Some("1");
        Ok(listener)
    };
    let usable = |index| {
        take(index).map_err(|error| StartError::new(format!("cannot use inherited socket {index}: {error}")))
    };
    (0..count).map(usable).collect()
}

/// A server's sockets, ready to be passed on.
pub(super) struct Sockets {
    sockets: Vec<OwnedFd>,
    protocols: String,
    own: String,
    addresses: String,
}

impl Sockets {
    pub(super) fn of(listeners: &[Listener], addresses: &str) -> io::Result<Self> {
        let sockets =
            listeners.iter().map(Listener::descriptor).map(|socket| BorrowedFd::try_clone_to_owned(&socket));
        let protocols: Vec<&str> = listeners.iter().map(|listener| listener.protocol.name()).collect();
        let own: Vec<&str> =
            listeners.iter().map(|listener| if listener.is_own { "1" } else { "0" }).collect();
        Ok(Self {
            own: own.join(":"),
            sockets: sockets.collect::<Result<_, _>>()?,
            protocols: protocols.join(":"),
            addresses: addresses.into(),
        })
    }

    /// The copies for a new program, and the variables that tell it of them.
    fn pass(&self) -> io::Result<(Copies, [(&'static str, OsString); 5])> {
        let copies = Copies::of(&self.sockets)?;
        let variables = [
            ("LISTEN_FDS", self.sockets.len().to_string().into()),
            ("LISTEN_FDS_FIRST_FD", copies.0.first().unwrap_or(&3).to_string().into()),
            ("LISTEN_FDNAMES", self.protocols.clone().into()),
            (ADDRESSES, self.addresses.clone().into()),
            (OWN_SOCKETS, self.own.clone().into()),
        ];
        Ok((copies, variables))
    }
}

/// Copies of descriptors that outlast `exec`, at consecutive numbers as the protocol requires.
struct Copies(Vec<RawFd>);

impl Copies {
    fn of(descriptors: &[impl AsFd]) -> io::Result<Self> {
        let mut lowest = 3;
        loop {
            let mut copies = Self(Vec::new());
            for descriptor in descriptors {
                copies.0.push(fcntl(descriptor, FcntlArg::F_DUPFD(lowest))?);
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
