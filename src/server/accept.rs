//! Accepting connections, within `max_connections` and the descriptors that the process has.

use super::activity::Activity;
use super::address::Protocol;
use super::connection::Connection;
use super::listener::Accepted;
use super::open_connections::{OpenConnections, max_leaving};
use super::{Server, descriptors};
use std::fmt::Arguments;
use std::future::poll_fn;
use std::io::{self, ErrorKind};
use std::net::IpAddr;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout};

/// How long accepting rests after an error, or before it looks again for an idle connection.
const PAUSE: Duration = Duration::from_millis(50);
/// For this long after descriptors have run out, fewer connections are kept.
const SHORTAGE: Duration = Duration::from_secs(1);
const WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// When a kind of warning was last logged, so that a flood does not fill the log.
#[derive(Default)]
struct Warning(Option<Instant>);

impl Warning {
    fn log(&mut self, server: &Server, message: Arguments<'_>) {
        if self.0.is_none_or(|at| at.elapsed() > WARNING_INTERVAL) {
            self.0 = Some(Instant::now());
            server.app.shared.log.warn(message);
        }
    }
}

impl Server {
    pub(super) async fn accept_until_stopped(&mut self, connections: &mut OpenConnections) {
        let handle = self.handle.clone();
        let mut stopping = pin!(handle.stopping());
        // A connection that has been dismissed keeps its descriptor until it has closed.
        let room = descriptors::room_for_connections();
        let usual_limit = self.app.config().max_connections.min(room - max_leaving(room));
        let mut shortage: Option<(usize, Instant)> = None;
        let [mut failing, mut full, mut crowding] = [(); 3].map(|()| Warning::default());
        loop {
            let next = poll_fn(|task| match stopping.as_mut().poll(task) {
                Poll::Ready(()) => Poll::Ready(None),
                Poll::Pending => self.poll_accept(task, connections).map(Some),
            });
            let accepted = match next.await {
                None => return,
                Some(Ok(accepted)) => accepted,
                // The client left before it was accepted.
                Some(Err(error))
                    if matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset) =>
                {
                    continue;
                }
                Some(Err(error)) => {
                    failing.log(self, format_args!("cannot accept connections for now: {error}"));
                    let limit = (connections.len() - connections.len() / 8).max(1);
                    shortage = Some((limit, Instant::now()));
                    connections.make_room(limit);
                    sleep(PAUSE).await;
                    continue;
                }
            };

            let address = self.counted_address(&accepted);
            if let Some((address, most)) = address.zip(self.app.config().max_connections_per_address)
                && connections.count_from(address) >= most
            {
                let message = "has too many connections (max_connections_per_address); closing its new ones";
                crowding.log(self, format_args!("{address} {message}"));
                continue;
            }
            let limit = || {
                shortage
                    .filter(|(_, since)| since.elapsed() <= SHORTAGE)
                    .map_or(usual_limit, |(limit, _)| limit)
            };
            if connections.len() >= limit() {
                let message = "which is all that max_connections or ulimit -n allows; closing idle ones";
                full.log(self, format_args!("{} connections are open, {message}", limit()));
                self.wait_for_room(connections, limit).await;
            }
            self.serve(accepted, address, connections);
        }
    }

    fn poll_accept(
        &mut self,
        task: &mut Context<'_>,
        connections: &mut OpenConnections,
    ) -> Poll<io::Result<Accepted>> {
        let _ = connections.poll_ended(task, &self.app.shared.log);
        self.handle.set_connection_count(connections.len());
        // Taking turns keeps a busy listener from starving the others.
        self.listeners.rotate_left(1);
        let mut polls = self.listeners.iter().map(|listener| listener.poll_accept(task));
        polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
    }

    /// A proxy or a web server speaks for many clients, so its connections are not counted.
    fn counted_address(&self, accepted: &Accepted) -> Option<IpAddr> {
        self.app.config().max_connections_per_address?;
        let peer = accepted.peer.filter(|_| accepted.protocol != Protocol::FastCgi)?;
        (!self.app.shared.proxies.trusts(peer)).then(|| subscriber(peer))
    }

    /// A stop ends the wait too, so that a client which has been accepted is still answered.
    async fn wait_for_room(&self, connections: &mut OpenConnections, limit: impl Fn() -> usize) {
        while !self.handle.is_stopping() {
            let room = poll_fn(|task| {
                let _ = connections.poll_ended(task, &self.app.shared.log);
                if connections.make_room(limit()) { Poll::Ready(()) } else { Poll::Pending }
            });
            if timeout(PAUSE, room).await.is_ok() {
                return;
            }
        }
    }

    fn serve(&self, accepted: Accepted, address: Option<IpAddr>, connections: &mut OpenConnections) {
        let activity = Arc::new(Activity::new(self.handle.clone()));
        let connection = Connection {
            app: self.app.clone(),
            activity: Arc::clone(&activity),
            #[cfg(feature = "tls")]
            tls: self.tls.clone(),
        };
        self.handle.set_connection_count(connections.len() + 1);
        connections.spawn(connection.serve(accepted), activity, address);
    }
}

/// One customer's addresses as one. An IPv6 customer has a whole /64.
fn subscriber(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V6(ip) => std::net::Ipv6Addr::from_bits(ip.to_bits() >> 64 << 64).into(),
        ip => ip,
    }
}
