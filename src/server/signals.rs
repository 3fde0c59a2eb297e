//! Signals, on a thread of their own, so that they are heard while the program's runtime is blocked or shutting down.

use crate::app::Handle;
use crate::sys::Log;
use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Context, Poll};

/// Lives as long as the server runs.
pub(super) type Watch = Arc<()>;

pub(super) fn watch(handle: Handle, log: Log) -> io::Result<Watch> {
    let (running, (sender, ready)) = (Watch::default(), std::sync::mpsc::channel());
    let server = Arc::downgrade(&running);
    std::thread::Builder::new().name("sitelet-signals".into()).spawn(move || {
        let runtime = match tokio::runtime::Builder::new_current_thread().enable_io().build() {
            Ok(runtime) => runtime,
            Err(error) => return drop(sender.send(Err(error))),
        };
        runtime.block_on(async {
            let mut signals = match Signals::new() {
                Ok(signals) => signals,
                Err(error) => return drop(sender.send(Err(error))),
            };
            let _ = sender.send(Ok(()));
            let mut has_stopped = false;
            loop {
                match poll_fn(|task| signals.poll(task)).await {
                    Order::Stop if has_stopped => std::process::exit(0),
                    _ if server.strong_count() == 0 => return,
                    Order::Stop => {
                        has_stopped = true;
                        log.info(format_args!("stopping"));
                        handle.stop();
                    }
                    #[cfg(unix)]
                    Order::Restart => handle.restart(),
                }
            }
        });
    })?;
    ready.recv().map_err(io::Error::other)??;
    #[cfg(unix)]
    super::restart::replace::allow_hang_up();
    Ok(running)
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
        Ok(Self([
            (interrupt, Order::Stop),
            (terminate, Order::Stop),
            (signal(SignalKind::hangup())?, Order::Restart),
        ]))
    }

    #[cfg(windows)]
    fn new() -> io::Result<Self> {
        Ok(Self([(tokio::signal::windows::ctrl_c()?, Order::Stop)]))
    }

    fn poll(&mut self, task: &mut Context<'_>) -> Poll<Order> {
        self.0
            .iter_mut()
            .find_map(|(signal, order)| (signal.poll_recv(task) == Poll::Ready(Some(()))).then_some(*order))
            .map_or(Poll::Pending, Poll::Ready)
    }
}
