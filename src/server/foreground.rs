//! Running a site as the whole program: however it was started, and under its signals.

use super::{Server, descriptors};
use crate::error::StartError;
use crate::site::Site;
use std::fmt::Display;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::task::{Context, Poll};

/// # Serving
impl Site {
    /// Builds the site and serves it on an [address](Server::bind), or on the sockets that systemd passed.
    ///
    /// SIGINT or SIGTERM stops it gracefully, a second one at once, and SIGHUP restarts it. Without a
    /// `tracing` subscriber, its URL, warnings and server errors go to standard error. It raises the process's
    /// limit on open files to suit `max_connections`, and warns if it cannot.
    pub async fn listen(self, address: impl Display) -> Result<(), StartError> {
        self.log.fall_back_to_stderr();
        run(Server::open(self.build()?, address.to_string(), true).await?).await
    }

    /// Serves CGI or FastCGI if a web server started the program that way, and otherwise [listens](Self::listen).
    ///
    /// The first two need the `cgi` feature.
    pub async fn serve(self, address: impl Display) -> Result<(), StartError> {
        self.log.fall_back_to_stderr();
        if std::env::var("GATEWAY_INTERFACE").is_ok_and(|name| name.starts_with("CGI/")) {
            #[cfg(feature = "cgi")]
            return super::gateway::cgi::serve(self).await;
            #[cfg(not(feature = "cgi"))]
            return Err(StartError::new(
                "the program was started by CGI, which needs sitelet's \"cgi\" feature",
            ));
        }
        #[cfg(unix)]
        if let Some(socket) = fastcgi_socket().filter(|_| std::env::var_os("LISTEN_FDS").is_none()) {
            let listener = super::Listener::new(socket, super::Protocol::FastCgi)?;
            return run(Server::on(self.build()?, vec![listener], String::new())?).await;
        }
        self.listen(address).await
    }
}

/// A FastCGI program's standard input is a socket that has no peer.
#[cfg(unix)]
fn fastcgi_socket() -> Option<socket2::Socket> {
    let socket = socket2::Socket::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok()?);
    socket.peer_addr().is_err_and(|error| error.kind() == io::ErrorKind::NotConnected).then_some(socket)
}

async fn run(mut server: Server) -> Result<(), StartError> {
    server.owns_signals = true;
    // The URL comes after the handlers, so whoever waits for it can send a signal straight away.
    let mut signals =
        Signals::new().map_err(|error| StartError::new(format!("cannot watch for signals: {error}")))?;
    let (handle, log) = (server.handle(), server.app.site.log.clone());
    for listener in &server.listeners {
        log.info(format_args!("listening on {}", listener.url(&server.app.site.base_path)));
    }
    let max_connections = server.app.config().max_connections;
    descriptors::raise_limit(max_connections);
    if descriptors::soft_limit() < max_connections {
        let (limit, room) = (descriptors::soft_limit(), descriptors::room_for_connections());
        log.warn(format_args!(
            "ulimit -n is {limit}, which allows {room} connections where max_connections is {max_connections}; \
             raise the hard limit (LimitNOFILE under systemd), or lower the setting"
        ));
    }
    let mut running = pin!(server.run());
    poll_fn(|task| {
        while let Some(order) = signals.poll(task) {
            match order {
                Order::Stop if handle.is_stopping() && !handle.is_restarting() => return Poll::Ready(Ok(())),
                Order::Stop => {
                    log.info(format_args!("stopping"));
                    handle.stop();
                }
                #[cfg(unix)]
                Order::Restart => handle.restart(),
            }
        }
        running.as_mut().poll(task)
    })
    .await
}

#[derive(Clone, Copy)]
enum Order {
    Stop,
    #[cfg(unix)]
    Restart,
}

#[cfg(unix)]
struct Signals([(tokio::signal::unix::Signal, Order); 3]);

#[cfg(windows)]
struct Signals([(tokio::signal::windows::CtrlC, Order); 1]);

impl Signals {
    #[cfg(unix)]
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let (interrupt, terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        let signals = Self([
            (interrupt, Order::Stop),
            (terminate, Order::Stop),
            (signal(SignalKind::hangup())?, Order::Restart),
        ]);
        super::restart::allow_hang_up();
        Ok(signals)
    }

    #[cfg(windows)]
    fn new() -> io::Result<Self> {
        Ok(Self([(tokio::signal::windows::ctrl_c()?, Order::Stop)]))
    }

    fn poll(&mut self, task: &mut Context<'_>) -> Option<Order> {
        self.0
            .iter_mut()
            .find_map(|(signal, order)| (signal.poll_recv(task) == Poll::Ready(Some(()))).then_some(*order))
    }
}
