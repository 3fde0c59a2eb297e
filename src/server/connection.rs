//! One connection, from its first byte to its close.

use super::activity::Activity;
use super::address::Protocol;
use super::answer::Requests;
use super::deadline::Deadline;
use super::listener::Accepted;
use super::socket::Socket;
use crate::app::App;
use crate::context::BoxFuture;
use crate::error::is_clients_fault;
use crate::request::{Mode, Origin};
use crate::sys::FOR_EVER;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use std::error::Error;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

pub(super) const LAST_MOMENT: Duration = Duration::from_millis(10);

pub(super) struct Connection {
    pub(super) app: App,
    pub(super) activity: Arc<Activity>,
    #[cfg(feature = "tls")]
    pub(super) tls: Option<super::tls::Tls>,
}

impl Connection {
    /// Each protocol but HTTP/1 is boxed, so that an ordinary connection does not carry its state.
    pub(super) async fn serve(self, Accepted { stream, peer, protocol }: Accepted) -> Option<()> {
        let (app, activity, config) = (&self.app, &self.activity, self.app.config());
        let timer = pin!(tokio::time::sleep(config.header_timeout.min(FOR_EVER)));
        let mut deadline = Deadline::new(activity, config, timer);
        let mut stop = pin!(activity.server.next_stop());
        // This only asks to be woken; `deadline` reads the state itself.
        poll_fn(|task| {
            activity.idle.set_task(task.waker());
            Poll::Ready(stop.as_mut().poll(task).is_ready())
        })
        .await;

        #[cfg(feature = "tls")]
        let stream = match self.tls.clone().filter(|_| protocol == Protocol::Https) {
            Some(tls) => deadline.run(Box::pin(tls.accept(stream))).await?.ok()?,
            None => stream,
        };
        #[cfg(feature = "http2")]
        let is_for_http2 = stream.is_for_http2();
        let mut socket = Socket::new(stream, Arc::clone(activity));
        let origin =
            Origin { peer, secure: protocol == Protocol::Https, mode: Mode::Server, ..Origin::default() };
        let requests = Requests { app, activity, origin };

        #[cfg(feature = "cgi")]
        if protocol == Protocol::FastCgi {
            return Box::pin(super::gateway::fastcgi::serve(socket, requests, &mut deadline)).await;
        }
        #[cfg(feature = "http2")]
        if deadline.run(Box::pin(socket.starts_with(super::http2::PREFACE))).await?.ok()? || is_for_http2 {
            return Box::pin(super::http2::serve(socket, requests, &mut deadline)).await;
        }

        socket.carry_http1();
        let mut http = http1::Builder::new()
            // hyper would look for a hang-up during every request, at the cost of a new read buffer. The socket
            // does so only for one that has to wait.
            .half_close(true)
            .max_header_size(config.max_header_len)
            .max_buf_size(config.max_header_len.max(128 << 10))
            .serve_connection(TokioIo::new(socket), service_fn(|request| requests.answer(request)))
            .with_upgrades();
        // An idle connection that has expired still ends properly, which under TLS takes a message.
        let (ended, limit) = match deadline.run(&mut http).await {
            Some(ended) => (ended, config.io_timeout),
            None if activity.is_busy() => return None,
            None => (Ok(()), LAST_MOMENT),
        };
        if let Some(error) = ended.err().filter(|error| error.is_user() && !is_clients_fault(error)) {
            let cause = error.source().map(|cause| format!(": {cause}")).unwrap_or_default();
            app.shared.log.error(format_args!("a response was cut short: {error}{cause}"));
        }
        let closing: BoxFuture<'_, ()> = match http.into_parts() {
            Some(parts) => Box::pin(parts.io.into_inner().close(limit)),
            // An upgraded connection still counts as open.
            None => Box::pin(activity.closed.notified()),
        };
        closing.await;
        Some(())
    }
}
