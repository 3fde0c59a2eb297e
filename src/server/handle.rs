//! Controlling a running server from outside it.

use crate::app::shared_ref::{SharedRef, Supervisor};
use crate::context::{BoxFuture, Context};
use crate::sys::Log;
use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use tokio::sync::{Notify, watch};

const RUNNING: u8 = 0;
const RESTARTING: u8 = 1;
/// Another process serves now, and this one finishes its requests.
const LEAVING: u8 = 2;
const STOPPING: u8 = 3;

/// Stops or restarts a [`Server`](crate::Server) from any task or thread.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.post("/stop", async |cx| cx.server().map(|handle| handle.stop()));
/// ```
#[derive(Clone, Debug)]
pub struct Handle(Arc<Control>);

#[derive(Debug)]
struct Control {
    state: AtomicU8,
    stop: Notify,
    /// A stop signal has come, and `shutdown_delay` is running.
    will_stop: AtomicBool,
    /// Has a receiver for each task that the server should wait for and does not own.
    work: watch::Sender<()>,
    program: PathBuf,
    /// The working folder by the name that the shell knew it under, which may be a link.
    folder: Option<PathBuf>,
    connections: AtomicUsize,
    overlaps: AtomicBool,
    overlap_wanted: Notify,
    log: Log,
}

impl Handle {
    pub(crate) fn new(log: Log) -> Self {
        // The name it was started by, so that a link which a deployment swaps leads to the new binary.
        let named = std::env::args_os()
            .next()
            .map(PathBuf::from)
            .filter(|path| path.components().count() > 1 && path.is_file());
        let is_here = |folder: &PathBuf| {
            folder.is_absolute() && folder.canonicalize().ok() == std::env::current_dir().ok()
        };
        let folder = std::env::var_os("PWD").map(PathBuf::from).filter(is_here);
        let named = named.map(|path| folder.clone().unwrap_or_default().join(path));
        let program = named
            .or_else(on_search_path)
            .map_or_else(std::env::current_exe, std::path::absolute)
            .unwrap_or_default();
        Self(Arc::new(Control {
            state: RUNNING.into(),
            stop: Notify::new(),
            will_stop: false.into(),
            work: watch::Sender::new(()),
            program,
            folder,
            connections: 0.into(),
            overlaps: false.into(),
            overlap_wanted: Notify::new(),
            log,
        }))
    }

    /// Begins a graceful stop and returns at once.
    ///
    /// The server accepts no more connections, closes idle ones, and gives requests under way
    /// `shutdown_timeout` to finish.
    pub fn stop(&self) {
        self.0.state.store(STOPPING, SeqCst);
        self.0.stop.notify_waiters();
    }

    /// Begins a restart and returns at once. It works on Unix only.
    ///
    /// Requests finish as for a stop, and then the program starts again from disk in this same process,
    /// keeping its listening sockets and RAM sessions. If it cannot, that is logged and the server goes on.
    /// With `restart_mode = overlap`, the new program starts beside this one instead.
    pub fn restart(&self) {
        if cfg!(not(unix)) {
            self.0.log.error(format_args!("cannot restart on this system"));
        } else if self.will_stop() {
            self.0.log.info(format_args!("not restarting, since a stop has come"));
        } else if !self.program().is_file() {
            self.0.log.error(format_args!("cannot restart: {} is missing", self.program().display()));
        } else if self.0.overlaps.load(SeqCst) {
            self.0.overlap_wanted.notify_one();
        } else if self.0.state.compare_exchange(RUNNING, RESTARTING, SeqCst, SeqCst).is_ok() {
            self.0.stop.notify_waiters();
        }
    }

    /// Waits until a stop or restart has begun, so that work of your own can wind down with it.
    pub async fn stopping(&self) {
        let notified = self.next_stop();
        if !self.is_stopping() {
            notified.await;
        }
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub(crate) fn next_stop(&self) -> tokio::sync::futures::Notified<'_> {
        self.0.stop.notified()
    }

    #[inline]
    pub(crate) fn is_stopping(&self) -> bool {
        self.0.state.load(SeqCst) != RUNNING
    }

    pub(crate) fn is_restarting(&self) -> bool {
        self.0.state.load(SeqCst) == RESTARTING
    }

    /// Goes back to serving after a restart has failed, unless a stop came meanwhile.
    pub(crate) fn resume(&self) {
        let _ = self.0.state.compare_exchange(RESTARTING, RUNNING, SeqCst, SeqCst);
    }

    /// From now on, `restart` only wakes `overlap_wanted`.
    pub(crate) fn restart_by_overlap(&self) {
        self.0.overlaps.store(true, SeqCst);
    }

    pub(crate) async fn overlap_wanted(&self) {
        self.0.overlap_wanted.notified().await;
    }

    pub(crate) fn leave(&self) {
        let _ = self.0.state.compare_exchange(RUNNING, LEAVING, SeqCst, SeqCst);
        self.0.stop.notify_waiters();
    }

    /// Whether the whole site has been told to stop, which no restart does.
    pub(crate) fn is_ending(&self) -> bool {
        self.0.state.load(SeqCst) == STOPPING
    }

    /// From now on no restart begins, since the new program would not know of the stop.
    pub(crate) fn expect_stop(&self) {
        self.0.will_stop.store(true, SeqCst);
    }

    pub(crate) fn will_stop(&self) -> bool {
        self.0.will_stop.load(SeqCst)
    }

    pub(crate) async fn ending(&self) {
        loop {
            let notified = self.next_stop();
            if self.is_ending() {
                return;
            }
            notified.await;
        }
    }

    pub(crate) fn connection_count(&self) -> usize {
        self.0.connections.load(SeqCst)
    }

    pub(crate) fn set_connection_count(&self, count: usize) {
        self.0.connections.store(count, SeqCst);
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.0.folder.as_deref()
    }

    pub(crate) fn program(&self) -> &Path {
        &self.0.program
    }

    /// A stop waits until the result is dropped.
    pub(crate) fn work_begun(&self) -> watch::Receiver<()> {
        self.0.work.subscribe()
    }

    pub(crate) fn supervisor(&self) -> Arc<dyn Supervisor> {
        self.0.clone()
    }

    pub(crate) async fn work_done(&self) {
        self.0.work.closed().await;
    }
}

impl Supervisor for Control {
    fn wait_for(&self, work: BoxFuture<'static, ()>) -> BoxFuture<'static, ()> {
        let awaited = self.work.subscribe();
        Box::pin(async move {
            work.await;
            drop(awaited);
        })
    }

    fn work_count(&self) -> usize {
        self.work.receiver_count()
    }
}

impl SharedRef {
    /// The server that this reference was made for, if any.
    pub(crate) fn server(&self) -> Option<Handle> {
        let supervisor: Arc<dyn Any + Send + Sync> = self.supervisor()?.clone();
        supervisor.downcast().ok().map(Handle)
    }
}

/// Where `PATH` led to this program, with links left as they are.
fn on_search_path() -> Option<PathBuf> {
    let (name, running) = (std::env::args_os().next()?, std::env::current_exe().ok()?);
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders)
        .map(|folder| folder.join(&name))
        .find(|path| path.canonicalize().is_ok_and(|real| real == running))
}

/// # The server
impl Context {
    /// The handle of the [`Server`](crate::Server) that took this request, if one did.
    pub fn server(&self) -> Option<Handle> {
        self.shared.server()
    }
}
