//! Signals, on a thread of their own, so that they are heard while the program's runtime is blocked or shutting down.

use crate::server::Handle;
use crate::sys::{FOR_EVER, Log};
use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;
#[cfg(windows)]
use tokio::signal::windows;

/// Lives as long as the server runs.
pub(super) type Watch = Arc<()>;

pub(super) fn watch(handle: Handle, delay: Duration, log: Log) -> io::Result<Watch> {
    let (running, (sender, ready)) = (Watch::default(), std::sync::mpsc::channel());
    let server = Arc::downgrade(&running);
    std::thread::Builder::new().name("sitelet-signals".into()).spawn(move || {
        let runtime = match tokio::runtime::Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => runtime,
            Err(error) => return drop(sender.send(Err(error))),
        };
        runtime.block_on(async {
            let mut signals = match Signals::new() {
                Ok(signals) => signals,
                Err(error) => return drop(sender.send(Err(error))),
            };
            let _ = sender.send(Ok(()));
            loop {
                match poll_fn(|task| signals.poll(task)).await {
                    Order::Stop if handle.will_stop() => std::process::exit(0),
                    _ if server.strong_count() == 0 => return,
                    Order::Stop => stop_after(delay, &handle, &log),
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

fn stop_after(delay: Duration, handle: &Handle, log: &Log) {
    handle.expect_stop();
    if delay.is_zero() {
        log.info(format_args!("stopping"));
        return handle.stop();
    }
    log.info(format_args!("stopping in {delay:?} (shutdown_delay)"));
    let handle = handle.clone();
    tokio::spawn(async move {
        tokio::time::sleep(delay.min(FOR_EVER)).await;
        handle.stop();
    });
}

#[derive(Clone, Copy)]
enum Order {
    Stop,
    #[cfg(unix)]
    Restart,
}

#[cfg(unix)]
struct Signals([(tokio::signal::unix::Signal, Order); 3]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        let (interrupt, terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        Ok(Self([
            (interrupt, Order::Stop),
            (terminate, Order::Stop),
            (signal(SignalKind::hangup())?, Order::Restart),
        ]))
    }

    fn poll(&mut self, task: &mut Context<'_>) -> Poll<Order> {
        self.0
            .iter_mut()
            .find_map(|(signal, order)| (signal.poll_recv(task) == Poll::Ready(Some(()))).then_some(*order))
            .map_or(Poll::Pending, Poll::Ready)
    }
}

/// Logging off is left out: only a service is told of it, whenever any user leaves.
#[cfg(windows)]
struct Signals {
    ctrl_c: windows::CtrlC,
    ctrl_break: windows::CtrlBreak,
    console_closed: windows::CtrlClose,
    shutdown: windows::CtrlShutdown,
}

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        Ok(Self {
            ctrl_c: windows::ctrl_c()?,
            ctrl_break: windows::ctrl_break()?,
            console_closed: windows::ctrl_close()?,
            shutdown: windows::ctrl_shutdown()?,
        })
    }

    fn poll(&mut self, task: &mut Context<'_>) -> Poll<Order> {
        let has_come = |signal: Poll<Option<()>>| signal == Poll::Ready(Some(()));
        let must_stop = has_come(self.ctrl_c.poll_recv(task))
            || has_come(self.ctrl_break.poll_recv(task))
            || has_come(self.console_closed.poll_recv(task))
            || has_come(self.shutdown.poll_recv(task));
        if must_stop { Poll::Ready(Order::Stop) } else { Poll::Pending }
    }
}
