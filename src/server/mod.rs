//! The listener: accepts connections, hands their requests to the app, and stops gracefully.

mod accept;
#[cfg(feature = "acme")]
pub(crate) mod acme;
mod activity;
mod address;
mod answer;
mod bodies;
mod connection;
mod deadline;
mod descriptors;
mod foreground;
#[cfg(feature = "cgi")]
mod gateway;
mod handle;
#[cfg(feature = "http2")]
mod http2;
mod idle;
pub(crate) mod last_events;
mod life_cycle;
mod listener;
mod multiplex;
mod open_connections;
#[cfg(unix)]
mod restart;
mod signals;
mod socket;
#[cfg(feature = "tls")]
mod tls;

pub use handle::Handle;

use crate::app::{App, SharedRef};
use crate::error::StartError;
use crate::sys::race::until;
use address::Protocol;
use listener::Listener;
use open_connections::OpenConnections;
use std::fmt::Display;
use std::future::poll_fn;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use tokio::time::sleep;

/// How long requests may go on in a process that has been replaced by an overlapping restart.
const LONGEST_OVERLAP: Duration = Duration::from_secs(60 * 60);

/// An app bound to an address.
#[doc = needs!("server")]
///
/// Unlike [`Site::listen`](crate::Site::listen), it installs no signal handler and prints nothing.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), sitelet::StartError> {
/// let app = sitelet::Site::new().build()?;
/// let server = sitelet::Server::bind(app, "127.0.0.1:0").await?;
/// println!("port {}", server.local_addr().port());
///
/// let handle = server.handle();
/// tokio::spawn(async move { handle.stop() });
/// server.run().await
/// # }
/// ```
#[derive(Debug)]
pub struct Server {
    app: App,
    listeners: Vec<Listener>,
    handle: Handle,
    /// As they were asked for.
    addresses: String,
    owns_signals: bool,
    /// Its sockets came from another program.
    has_inherited: bool,
    #[cfg(feature = "tls")]
    tls: Option<tls::Tls>,
}

impl Server {
    /// Binds `host:port`, a bare port on loopback, `:port` on every interface, or `unix:PATH`. Port 0 takes a free one.
    ///
    /// Put `http://`, `https://` or `fastcgi://` in front to choose the protocol, and commas between several.
    /// Without a scheme, a TCP address is HTTPS if `tls_cert` or `acme_domains` is set; with the latter, port 80 stays HTTP.
    pub async fn bind(app: App, address: impl Display) -> Result<Self, StartError> {
        if app.config().restart_mode.eq_ignore_ascii_case("overlap") {
            app.shared.log.warn(format_args!(
                "restart_mode = overlap needs site.listen; this server restarts by replace"
            ));
        }
        Self::open(app, address.to_string(), false).await
    }

    /// Only a server that is the whole program may take sockets that were not passed on for it by name.
    #[cfg_attr(not(unix), allow(unused_variables))]
    async fn open(app: App, text: String, is_program: bool) -> Result<Self, StartError> {
        let addresses = address::parse(&text, app.config());
        let mut listeners = Vec::new();
        #[cfg(unix)]
        if is_program || restart::was_restarted_for(&text) {
            listeners = restart::inherit(&addresses)?;
            if !listeners.is_empty() {
                restart::replace::restore(&app).await;
            }
        }
        let has_inherited = !listeners.is_empty();
        if !has_inherited {
            listeners = listener::bind(&addresses, app.config().unix_socket_mode).await?;
        }
        Ok(Self { has_inherited, ..Self::on(app, listeners, text)? })
    }

    fn on(app: App, listeners: Vec<Listener>, addresses: String) -> Result<Self, StartError> {
        let (config, log) = (app.config(), &app.shared.log);
        if let Some(obstacle) = listeners.iter().find_map(|listener| listener.protocol.obstacle(config)) {
            return Err(StartError::new(obstacle));
        }
        let handle = Handle::new(log.clone());
        Ok(Self {
            #[cfg(feature = "tls")]
            tls: tls::Tls::new(&app, &listeners)?,
            app: App { shared: SharedRef::new(Arc::clone(app.shared.as_arc()), Some(handle.supervisor())) },
            listeners,
            handle,
            addresses,
            owns_signals: false,
            has_inherited: false,
        })
    }

    /// The first TCP address bound. A server with only a Unix socket gives `0.0.0.0:0`.
    pub fn local_addr(&self) -> SocketAddr {
        self.local_addrs().first().copied().unwrap_or((Ipv4Addr::UNSPECIFIED, 0).into())
    }

    /// Every TCP address bound, in the order given.
    pub fn local_addrs(&self) -> Vec<SocketAddr> {
        self.listeners.iter().filter_map(Listener::address).collect()
    }

    /// A handle that stops or restarts this server.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Serves until [`Handle::stop`], then until requests under way are done or `shutdown_timeout` is over.
    ///
    /// Dropping this future closes every connection at once.
    pub async fn run(self) -> Result<(), StartError> {
        life_cycle::start(&self.app).await?;
        self.run_started().await
    }

    async fn run_started(mut self) -> Result<(), StartError> {
        let mut connections = OpenConnections::default();
        loop {
            self.accept(&mut connections).await;
            // During a restart the sockets stay open, and the kernel queues whoever connects.
            if !self.handle.is_restarting() {
                self.listeners.clear();
            }
            let stopped = self.wind_down(&mut connections, Duration::ZERO).await;
            if !self.handle.is_restarting() {
                return stopped;
            }
            let log = &self.app.shared.log;
            stopped.unwrap_or_else(|error| log.error(format_args!("{error}")));
            log.info(format_args!("restarting"));
            #[cfg(unix)]
            {
                let phases = self.app.timers().halt();
                let Err(error) = restart::Sockets::of(&self.listeners, &self.addresses).and_then(|sockets| {
                    restart::replace::replace_process(
                        &self.handle,
                        &self.app,
                        &sockets,
                        &phases,
                        self.owns_signals,
                    )
                });
                log.error(format_args!("cannot restart {}: {error}", self.handle.program().display()));
            }
            if self.handle.is_ending() {
                return Ok(());
            }
            self.handle.resume();
            self.app.announce("start")?;
            life_cycle::start(&self.app).await?;
        }
    }

    /// `run`, for a program whose restarts overlap.
    #[cfg(unix)]
    async fn run_overlapping(mut self, overlap: restart::overlap::Overlap) -> Result<(), StartError> {
        let mut connections = OpenConnections::default();
        let restarts =
            tokio::spawn(overlap.restart_on_demand(restart::Sockets::of(&self.listeners, &self.addresses)?));
        self.accept(&mut connections).await;
        let overlap =
            restarts.await.map_err(|error| StartError::new(format!("a restart failed: {error}")))?;
        if overlap.has_handed_over() {
            self.listeners.iter_mut().for_each(Listener::disown_file);
        }
        self.listeners.clear();
        overlap.finish(self.wind_down(&mut connections, LONGEST_OVERLAP)).await
    }

    async fn accept(&mut self, connections: &mut OpenConnections) {
        // Not before now, since a new program that fails must leave the file to the old one.
        #[cfg(unix)]
        if restart::was_restarted_for(&self.addresses) {
            let addresses = address::parse(&self.addresses, self.app.config());
            self.listeners.iter_mut().for_each(|listener| listener.adopt_file(&addresses));
        }
        self.app.timers().start(&self.app.shared);
        #[cfg(feature = "acme")]
        if let Some(tls::Tls::Acme(acme)) = self.tls.clone() {
            until(self.accept_until_stopped(connections), acme.keep_certificates()).await;
            return;
        }
        self.accept_until_stopped(connections).await;
    }

    /// Lets requests finish. `shutdown_timeout` begins after `grace`, or sooner if the whole site stops.
    async fn wind_down(&self, connections: &mut OpenConnections, grace: Duration) -> Result<(), StartError> {
        let log = &self.app.shared.log;
        let drained = async {
            poll_fn(|task| connections.poll_ended(task, log)).await;
            // A job leaves the timers only once it counts as work, and can leave another behind.
            loop {
                self.handle.work_done().await;
                if self.app.timers().have_job_for(&self.handle) {
                    sleep(Duration::from_millis(1)).await;
                } else if self.handle.supervisor().work_count() == 0 {
                    break;
                }
            }
        };
        let limit = async {
            if !grace.is_zero() {
                until(sleep(grace), self.handle.ending()).await;
            }
            sleep(self.app.config().shutdown_timeout).await;
        };
        if until(limit, drained).await.is_none() {
            log.warn(format_args!("shutdown_timeout is over; closing {} connections", connections.len()));
            connections.close_all().await;
        }
        self.app.timers().end_with(&self.handle, log);
        life_cycle::stop(&self.app).await
    }
}
