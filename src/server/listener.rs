//! The TCP and Unix sockets that accept connections.

use super::address::{Address, Protocol};
use crate::error::StartError;
use socket2::{Domain, Socket, Type};
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::task::{Context, Poll};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;

const BACKLOG: i32 = 4096;

pub(super) trait Transport: AsyncRead + AsyncWrite + Send + Unpin {
    /// Has the connection end in a reset, where it can, so that the client does not take that for a proper end.
    fn reset_when_dropped(&self) {}

    /// The next byte, without taking it. `None` at the end, and where it cannot be looked at.
    #[cfg(feature = "tls")]
    fn poll_peek(&mut self, _: &mut Context<'_>) -> Poll<Option<u8>> {
        Poll::Ready(None)
    }

    /// Whether a TLS handshake has agreed on HTTP/2.
    #[cfg(feature = "http2")]
    fn is_for_http2(&self) -> bool {
        false
    }
}

impl Transport for tokio::net::TcpStream {
    fn reset_when_dropped(&self) {
        let _ = socket2::SockRef::from(self).set_linger(Some(std::time::Duration::ZERO));
    }

    #[cfg(feature = "tls")]
    fn poll_peek(&mut self, task: &mut Context<'_>) -> Poll<Option<u8>> {
        let mut byte = [0];
        let peeked = Self::poll_peek(self, task, &mut tokio::io::ReadBuf::new(&mut byte));
        peeked.map(|len| len.is_ok_and(|len| len == 1).then_some(byte[0]))
    }
}

#[cfg(unix)]
impl Transport for tokio::net::UnixStream {}

pub(super) type Stream = Box<dyn Transport>;

pub(super) struct Accepted {
    pub(super) stream: Stream,
    pub(super) peer: Option<IpAddr>,
    pub(super) protocol: Protocol,
}

#[derive(Debug)]
pub(super) struct Listener {
    socket: Listening,
    pub(super) protocol: Protocol,
    /// It is a Unix socket that this site made, now or before a restart, and not one from systemd.
    #[cfg(unix)]
    pub(super) is_own: bool,
    /// A socket file made here, to remove at the end.
    own_file: Option<PathBuf>,
}

#[derive(Debug)]
enum Listening {
    Tcp(TcpListener),
    #[cfg(unix)]
    Unix(tokio::net::UnixListener),
}

impl Listener {
    /// Takes over a socket that is already listening.
    pub(super) fn new(socket: Socket, protocol: Protocol) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        #[cfg(unix)]
        if socket.local_addr()?.is_unix() {
            let listener = tokio::net::UnixListener::from_std(std::os::fd::OwnedFd::from(socket).into())?;
            return Ok(Self { socket: Listening::Unix(listener), protocol, is_own: false, own_file: None });
        }
        // Without it the kernel buffers megabytes and reports room only when a third has gone, so a slow but
        // steady reader would look stalled. Accepted sockets inherit it.
        #[cfg(target_os = "linux")]
        let _ = socket.set_tcp_notsent_lowat(128 << 10);
        Ok(Self {
            socket: Listening::Tcp(TcpListener::from_std(socket.into())?),
            protocol,
            #[cfg(unix)]
            is_own: false,
            own_file: None,
        })
    }

    pub(super) fn address(&self) -> Option<SocketAddr> {
        match &self.socket {
            Listening::Tcp(listener) => listener.local_addr().ok(),
            #[cfg(unix)]
            Listening::Unix(_) => None,
        }
    }

    pub(super) fn url(&self, base_path: &str) -> String {
        let place = match &self.socket {
            Listening::Tcp(_) => self.address().map(|address| format!("{address}{base_path}")),
            #[cfg(unix)]
            Listening::Unix(listener) => listener
                .local_addr()
                .ok()
                .and_then(|address| Some(format!("unix:{}", address.as_pathname()?.display()))),
        };
        format!("{}://{}", self.protocol.name(), place.unwrap_or_default())
    }

    #[cfg(unix)]
    pub(super) fn descriptor(&self) -> std::os::fd::BorrowedFd<'_> {
        match &self.socket {
            Listening::Tcp(listener) => std::os::fd::AsFd::as_fd(listener),
            Listening::Unix(listener) => std::os::fd::AsFd::as_fd(listener),
        }
    }

    /// Takes on removing the socket's file, if one of these addresses made it.
    #[cfg(unix)]
    pub(super) fn adopt_file(&mut self, addresses: &[Address<'_>]) {
        let Listening::Unix(listener) = &self.socket else { return };
        let Ok(bound) = listener.local_addr() else { return };
        let mut paths = addresses.iter().filter_map(|address| address.place.strip_prefix("unix:"));
        let own = paths.find(|path| self.is_own && bound.as_pathname() == Some(path.as_ref()));
        self.own_file = self.own_file.take().or(own.and_then(|path| std::path::absolute(path).ok()));
    }

    #[cfg(unix)]
    pub(super) fn disown_file(&mut self) {
        self.own_file = None;
    }

    pub(super) fn poll_accept(&self, task: &mut Context<'_>) -> Poll<io::Result<Accepted>> {
        let protocol = self.protocol;
        match &self.socket {
            Listening::Tcp(listener) => listener.poll_accept(task).map_ok(|(stream, peer)| {
                // This fails only on a connection that is already dead, which the first read will show.
                let _ = stream.set_nodelay(true);
                Accepted { stream: Box::new(stream), peer: Some(peer.ip().to_canonical()), protocol }
            }),
            #[cfg(unix)]
            Listening::Unix(listener) => listener.poll_accept(task).map_ok(|(stream, _)| Accepted {
                stream: Box::new(stream),
                peer: None,
                protocol,
            }),
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if let Some(file) = &self.own_file {
            let _ = std::fs::remove_file(file);
        }
    }
}

/// One listener for each socket address that the addresses stand for.
#[cfg_attr(not(unix), allow(unused_variables))]
pub(super) async fn bind(
    addresses: &[Address<'_>],
    socket_mode: Option<u32>,
) -> Result<Vec<Listener>, StartError> {
    let mut listeners = Vec::new();
    for &Address { protocol, place } in addresses {
        if cfg!(not(unix)) && place.starts_with("unix:") {
            let reason = "sitelet has no Unix sockets on this system; use a port, such as \"127.0.0.1:8080\"";
            return Err(StartError::new(format!("cannot listen on {place:?}: {reason}")));
        }
        let bound = match place.strip_prefix("unix:") {
            #[cfg(unix)]
            Some(path) => {
                bind_unix(path.as_ref(), protocol, socket_mode).map(|listener| listeners.push(listener))
            }
            _ => bind_tcp(place, protocol, &mut listeners).await,
        };
        bound.map_err(|error| {
            let reason = match error.kind() {
                ErrorKind::AddrInUse => {
                    "it is already in use; stop the program that has it, or choose another".into()
                }
                ErrorKind::AddrNotAvailable => {
                    "this machine has no such address; try 127.0.0.1 or 0.0.0.0".into()
                }
                ErrorKind::PermissionDenied => {
                    format!("{error}; use a port above 1023, or a folder you may write to")
                }
                _ if cfg!(unix) => {
                    format!("{error}; write \"host:port\", \"[::1]:port\", a bare port or \"unix:PATH\"")
                }
                _ => format!("{error}; write \"host:port\", \"[::1]:port\" or a bare port"),
            };
            StartError::new(format!("cannot listen on {place:?}: {reason}"))
        })?;
    }
    Ok(listeners)
}

async fn bind_tcp(place: &str, protocol: Protocol, listeners: &mut Vec<Listener>) -> io::Result<()> {
    let mut addresses: Vec<SocketAddr> = match without_host(place) {
        Some(addresses) => addresses,
        None => tokio::net::lookup_host(place).await?.collect(),
    };
    addresses.sort();
    addresses.dedup();

    let (first, mut unusable) = (listeners.len(), None);
    for mut address in addresses {
        if let Some(first) = listeners.get(first).and_then(Listener::address) {
            address.set_port(first.port());
        }
        // `[::]` takes IPv4 as well, unless this server already has that port there.
        let shares_port =
            listeners.iter().filter_map(Listener::address).any(|other| other.port() == address.port());
        match listen(address, shares_port).and_then(|socket| Listener::new(socket, protocol)) {
            Ok(listener) => listeners.push(listener),
            Err(error) if error.kind() == ErrorKind::AddrInUse => return Err(error),
            // `localhost` also names `::1` on machines without IPv6.
            Err(error) => unusable = unusable.or(Some(error)),
        }
    }
    if listeners.len() > first { Ok(()) } else { Err(unusable.unwrap_or(ErrorKind::AddrNotAvailable.into())) }
}

/// A bare port is on loopback, and `:port` is on every interface.
fn without_host(place: &str) -> Option<Vec<SocketAddr>> {
    let Some(port) = place.strip_prefix(':') else {
        return Some(vec![(Ipv4Addr::LOCALHOST, place.parse().ok()?).into()]);
    };
    let port = port.parse().ok()?;
    Some(vec![(Ipv4Addr::UNSPECIFIED, port).into(), (Ipv6Addr::UNSPECIFIED, port).into()])
}

fn listen(address: SocketAddr, only_v6: bool) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    // On Windows this option would let two servers share a port.
    #[cfg(unix)]
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(only_v6)?;
    }
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket)
}

#[cfg(unix)]
fn bind_unix(path: &std::path::Path, protocol: Protocol, mode: Option<u32>) -> io::Result<Listener> {
    use std::os::unix::fs::{FileTypeExt, PermissionsExt};
    use std::os::unix::net::UnixStream;

    // A socket that refuses connections was left by a process that died. Any other file stays.
    let is_socket = path.symlink_metadata().is_ok_and(|file| file.file_type().is_socket());
    if is_socket && UnixStream::connect(path).is_err_and(|error| error.kind() == ErrorKind::ConnectionRefused)
    {
        std::fs::remove_file(path)?;
    }
    let socket = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    socket.bind(&socket2::SockAddr::unix(path)?)?;
    // Nobody can connect before `listen`.
    if let Some(mode) = mode {
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(mode))?;
    }
    socket.listen(BACKLOG)?;
    let mut listener = Listener::new(socket, protocol)?;
    listener.is_own = true;
    listener.own_file = Some(std::path::absolute(path)?);
    Ok(listener)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_colon_and_a_port_is_every_interface() {
        assert_eq!(format!("{:?}", super::without_host(":80")), "Some([0.0.0.0:80, [::]:80])");
        assert_eq!(format!("{:?}", super::without_host("80")), "Some([127.0.0.1:80])");
        assert_eq!(super::without_host("::1:80"), None);
    }
}
