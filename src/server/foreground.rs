//! Running a site as the whole program: however it was started, and under its signals.

use super::{Server, descriptors, life_cycle, signals};
use crate::app::App;
use crate::error::StartError;
use crate::site::Site;
use crate::sys::race::until;
use std::fmt::Display;
#[cfg(unix)]
use std::io;
use tokio::time::sleep;

/// # Serving
impl Site {
    /// Builds the site and serves it on an [address](Server::bind), or on the sockets that systemd passed.
    #[doc = needs!("server")]
    ///
    /// SIGINT or SIGTERM stops it gracefully, a second one ends the process at once, and SIGHUP restarts it. Without a
    /// `tracing` subscriber, its URL, warnings and server errors go to standard error. It raises the process's
    /// limit on open files to suit `max_connections`, and warns if it cannot.
    ///
    /// On Windows it stops on Ctrl-C and Ctrl-Break, when its console is closed, and when the system shuts down.
    ///
    /// ```no_run
    /// use sitelet::{Site, StartError};
    ///
    /// #[tokio::main]
    /// async fn main() -> Result<(), StartError> {
    ///     let mut site = Site::new();
    ///     site.get("/", async |_| "Hello");
    ///     site.listen("127.0.0.1:8080").await
    /// }
    /// ```
    pub async fn listen(self, address: impl Display) -> Result<(), StartError> {
        self.log.fall_back_to_stderr();
        self.build()?.listen(address).await
    }

    /// Serves CGI or FastCGI if a web server started the program that way, and otherwise [listens](Self::listen).
    #[doc = needs!("server")]
    ///
    /// The first two need the `cgi` feature.
    pub async fn serve(self, address: impl Display) -> Result<(), StartError> {
        self.log.fall_back_to_stderr();
        #[cfg(feature = "cgi")]
        if is_cgi() {
            return super::gateway::cgi::with_session_folder(self)?.build()?.serve(address).await;
        }
        self.build()?.serve(address).await
    }
}

/// # Serving
impl App {
    /// [`Site::listen`], for an app that has been built already.
    #[doc = needs!("server")]
    pub async fn listen(self, address: impl Display) -> Result<(), StartError> {
        self.shared.log.fall_back_to_stderr();
        run(Server::open(self, address.to_string(), true).await?).await
    }

    /// [`Site::serve`], for an app that has been built already. Under CGI, its sessions need `session_dir`.
    #[doc = needs!("server")]
    pub async fn serve(self, address: impl Display) -> Result<(), StartError> {
        self.shared.log.fall_back_to_stderr();
        if is_cgi() {
            self.warn_of_ram_sessions();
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
            self.warn_of_ram_sessions();
            return run(Server::on(self, vec![listener], String::new())?).await;
        }
        self.listen(address).await
    }

    fn warn_of_ram_sessions(&self) {
        if self.sessions().are_in_ram() {
            self.shared.log.warn(format_args!(
                "sessions are in RAM, and the web server may start several processes or end this one; \
                 if the site uses sessions, set session_dir"
            ));
        }
    }
}

fn is_cgi() -> bool {
    std::env::var("GATEWAY_INTERFACE").is_ok_and(|name| name.starts_with("CGI/"))
}

/// A FastCGI program's standard input is a socket that has no peer.
#[cfg(unix)]
fn fastcgi_socket() -> Option<socket2::Socket> {
    let socket = socket2::Socket::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().ok()?);
    socket.peer_addr().is_err_and(|error| error.kind() == io::ErrorKind::NotConnected).then_some(socket)
}

async fn run(mut server: Server) -> Result<(), StartError> {
    server.owns_signals = true;
    let log = server.app.shared.log.clone();
    // A web server that started the program also decides when it ends.
    #[cfg(unix)]
    let mut overlap = match server.addresses.as_str() {
        "" => None,
        _ => super::restart::overlap::Overlap::new(&server.app, &server.handle, server.has_inherited),
    };
    let _watch = signals::watch(server.handle(), server.app.config().shutdown_delay, log.clone())
        .map_err(|error| StartError::new(format!("cannot watch for signals: {error}")))?;
    let patience = async {
        server.handle.ending().await;
        sleep(server.app.config().shutdown_timeout).await;
    };
    let Some(started) = until(patience, life_cycle::start(&server.app)).await else {
        log.warn(format_args!("shutdown_timeout is over; leaving on_start unfinished"));
        return Ok(());
    };
    started?;
    if server.handle.is_ending() {
        return life_cycle::stop(&server.app).await;
    }
    #[cfg(unix)]
    if let Some(overlap) = &mut overlap {
        overlap.begin().await?;
    }
    if server.app.config().debug {
        for route in server.app.routes() {
            log.info(format_args!("route {route}"));
        }
    }
    for listener in &server.listeners {
        log.info(format_args!("listening on {}", listener.url(&server.app.shared.base_path)));
    }
    #[cfg(feature = "views")]
    crate::views::by_name::warn_of_public_views(&server.app.shared);
    let max_connections = server.app.config().max_connections;
    descriptors::raise_limit(max_connections);
    if descriptors::soft_limit() < max_connections {
        let (limit, room) = (descriptors::soft_limit(), descriptors::room_for_connections());
        log.warn(format_args!(
            "ulimit -n is {limit}, which allows {room} connections, counting those that are closing, \
             where max_connections is {max_connections}; raise the hard limit (LimitNOFILE under systemd), or lower the setting"
        ));
    }
    #[cfg(unix)]
    if let Some(overlap) = overlap {
        return server.run_overlapping(overlap).await;
    }
    server.run_started().await
}
