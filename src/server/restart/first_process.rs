//! The first process outlives its overlapping restarts, because whoever started it knows no other.
//!
//! Each later process is a member with a channel to it. The first says "stop" to all and "restart" to the one that
//! serves. A member says "serving", which is "noted", "restart" and, after a clean end, "done". If the first dies, so do they.

use super::channel::{Channel, ChannelListener, VERSION};
use crate::error::StartError;
use crate::server::Handle;
use crate::sys::lock;
use crate::sys::race::until;
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use tokio::sync::{Notify, watch};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

const REAPING_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct FirstProcess {
    pub(super) socket: PathBuf,
    members: Arc<Members>,
    admitting: JoinHandle<()>,
}

#[derive(Default)]
struct Members {
    /// Has a receiver for each member.
    alive: watch::Sender<()>,
    /// Asks the member that serves to restart.
    serving: Mutex<Option<Arc<Notify>>>,
    has_crashed: AtomicBool,
}

impl FirstProcess {
    pub(super) fn start(handle: &Handle) -> io::Result<Self> {
        let listener = ChannelListener::new()?;
        let members = Arc::new(Members::default());
        let (path, admitted, handle) = (listener.path(), Arc::clone(&members), handle.clone());
        let admitting = tokio::spawn(async move {
            loop {
                match listener.accept().await {
                    Ok(channel) => drop(tokio::spawn(Arc::clone(&admitted).attend(channel, handle.clone()))),
                    Err(_) => sleep(REAPING_INTERVAL).await,
                }
            }
        });
        Ok(Self { socket: path, members, admitting })
    }

    pub(super) fn pass_on_restart(&self) {
        self.members.pass_on_restart();
    }

    /// Waits until the last member has ended.
    pub(super) async fn outlive_members(&self, mut child: Option<Child>) -> Result<(), StartError> {
        while timeout(REAPING_INTERVAL, self.members.alive.closed()).await.is_err() {
            child.take_if(|child| !matches!(child.try_wait(), Ok(None)));
            // Process 1 of a container inherits the later ones too.
            while std::process::id() == 1
                && waitpid(None, Some(WaitPidFlag::WNOHANG))
                    .is_ok_and(|status| status != WaitStatus::StillAlive)
            {}
        }
        if self.members.has_crashed.load(SeqCst) {
            return Err(StartError::new("the process that served the site has ended unexpectedly"));
        }
        Ok(())
    }
}

impl Drop for FirstProcess {
    fn drop(&mut self) {
        self.admitting.abort();
        let _ = self.socket.parent().map(std::fs::remove_dir_all);
    }
}

impl Members {
    fn pass_on_restart(&self) {
        lock(&self.serving).iter().for_each(|restart| restart.notify_one());
    }

    async fn attend(self: Arc<Self>, mut channel: Channel, handle: Handle) -> io::Result<()> {
        let (_alive, restart) = (self.alive.subscribe(), Arc::new(Notify::new()));
        channel.greet().await?;
        let (mut is_told_to_stop, mut is_done) = (false, false);
        loop {
            let order = async {
                if is_told_to_stop {
                    std::future::pending::<()>().await;
                }
                until(handle.ending(), restart.notified()).await;
            };
            match until(order, channel.receive()).await {
                None => {
                    is_told_to_stop = handle.is_ending();
                    let _ = channel.send(if is_told_to_stop { "stop" } else { "restart" }).await;
                }
                Some(Ok(word)) if word == "serving" => {
                    *lock(&self.serving) = Some(Arc::clone(&restart));
                    let _ = channel.send("noted").await;
                }
                Some(Ok(word)) if word == "restart" => self.pass_on_restart(),
                Some(Ok(word)) => is_done |= word == "done",
                Some(Err(_)) => break,
            }
        }
        // Older members only finish their requests, so without this one the site is over.
        if handle.is_stopping()
            && lock(&self.serving).as_ref().is_some_and(|serving| Arc::ptr_eq(serving, &restart))
        {
            self.has_crashed.store(!is_done, SeqCst);
            handle.stop();
        }
        Ok(())
    }
}

pub(super) struct Member {
    pub(super) socket: PathBuf,
    stream: UnixStream,
}

impl Member {
    /// Becomes the member that serves. It listens on a thread of its own, so it ends with the first process even if its runtime is stuck.
    pub(super) fn join(socket: PathBuf, handle: Handle) -> io::Result<Self> {
        let member = Self { stream: UnixStream::connect(&socket)?, socket };
        let mut words = BufReader::new(member.stream.try_clone()?)
            .lines()
            .map(|line| serde_json::from_str::<String>(&line.ok()?).ok());
        for (word, answer) in [(VERSION, VERSION), ("serving", "noted")] {
            member.say(word);
            if words.next().flatten().as_deref() != Some(answer) {
                return Err(io::Error::other(format!("the first process did not answer {word:?}")));
            }
        }
        std::thread::Builder::new().name("sitelet-member".into()).spawn(move || {
            while let Some(Some(order)) = words.next() {
                match order.as_str() {
                    "restart" => handle.restart(),
                    "stop" => handle.stop(),
                    _ => {}
                }
            }
            std::process::exit(1)
        })?;
        Ok(member)
    }

    pub(super) fn say(&self, word: &str) {
        let _ = (&self.stream).write_all(format!("{word:?}\n").as_bytes());
    }
}
