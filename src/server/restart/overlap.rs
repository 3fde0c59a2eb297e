//! A restart in which the new program serves before the old one stops.
//!
//! The new program connects to the old one when it is ready. It gets the sessions and the timers' due times, and says
//! "serving". From then on it answers the old one's questions about sessions and takes its messages, until that has finished its requests.
//!
//! Crates for this, such as shellflip and ecdysis, let the first process exit, which ends a container or a shell's job.

use super::channel::{Channel, ChannelListener};
use super::first_process::{FirstProcess, Member};
use super::{Sockets, replace};
use crate::app::App;
use crate::error::{Result, StartError};
use crate::server::Handle;
use crate::session::handover::Question;
use crate::sys::disk;
use crate::sys::race::until;
use serde_json::json;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufReader, BufWriter};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

const FIRST_PROCESS: &str = "LISTEN_KEEPER";
pub(super) const PREDECESSOR: &str = "LISTEN_PREDECESSOR";

/// This process's part in overlapping restarts.
pub(in crate::server) struct Overlap {
    app: App,
    handle: Handle,
    /// The sockets of the first process and of the old program, until this one has taken over.
    older: Option<(OsString, OsString)>,
    /// One of these two, from the first restart on.
    first: Option<FirstProcess>,
    member: Option<Member>,
    successor: Option<Child>,
    /// Has a task once the site has been handed over.
    forwarding: JoinSet<()>,
}

impl Overlap {
    /// `None` if this program neither restarts this way nor was started by one that does.
    pub(in crate::server) fn new(app: &App, handle: &Handle, has_inherited: bool) -> Option<Self> {
        let older =
            std::env::var_os(FIRST_PROCESS).zip(std::env::var_os(PREDECESSOR)).filter(|_| has_inherited);
        if older.is_none() && !app.config().restart_mode.eq_ignore_ascii_case("overlap") {
            return None;
        }
        handle.restart_by_overlap();
        Some(Self {
            app: app.clone(),
            handle: handle.clone(),
            older,
            first: None,
            member: None,
            successor: None,
            forwarding: JoinSet::new(),
        })
    }

    /// Takes over from the old program, if there is one.
    pub(in crate::server) async fn begin(&mut self) -> Result<(), StartError> {
        let Some((first, predecessor)) = self.older.take() else { return Ok(()) };
        let taken = self.take_over(first.as_ref(), predecessor.as_ref()).await;
        taken.map_err(|error| StartError::new(format!("cannot take over from the old program: {error:?}")))
    }

    async fn take_over(&mut self, first: &Path, predecessor: &Path) -> Result<()> {
        let mut channel = Channel::connect(predecessor).await?;
        let mut state = channel.receive().await?;
        let snapshot = File::open(state["sessions"].as_str().unwrap_or_default())?;
        self.app.sessions().restore(BufReader::new(snapshot)).await?;
        self.app.timers().set_phases(&serde_json::from_value(state["timers"].take())?);
        let (first, handle) = (first.to_owned(), self.handle.clone());
        self.member = Some(disk::blocking(move || Member::join(first, handle)).await?);
        channel.send("serving").await?;

        let (app, awaited) = (self.app.clone(), self.handle.work_begun());
        tokio::spawn(async move {
            while let Ok(question) = channel.receive().await {
                let answer = match app.topics().answer(&question).await {
                    Some(answer) => answer,
                    None => app.sessions().answer(&question).await,
                };
                let _ = channel.send(answer).await;
            }
            // Up to 0.1.1, the old program kept its messages to itself.
            if state["topics"] != true {
                app.topics().report_other_program();
            }
            drop(awaited);
        });
        Ok(())
    }

    /// Tries each restart that is asked for, until one succeeds or the server stops.
    pub(in crate::server) async fn restart_on_demand(mut self, sockets: Sockets) -> Self {
        let (handle, log) = (self.handle.clone(), self.app.shared.log.clone());
        let attempts = async {
            loop {
                handle.overlap_wanted().await;
                log.info(format_args!("restarting"));
                let Err(error) = self.hand_over(&sockets).await else { return handle.leave() };
                log.error(format_args!(
                    "cannot restart {}: {error}; the old program goes on",
                    handle.program().display()
                ));
                self.app.timers().start(&self.app.shared);
            }
        };
        until(handle.stopping(), attempts).await;
        self
    }

    async fn hand_over(&mut self, sockets: &Sockets) -> io::Result<()> {
        let listener = ChannelListener::new()?;
        let mut candidate = Candidate(Some(self.spawn(sockets, &listener)?));
        let patience = self.app.config().shutdown_timeout;
        let too_slow =
            || io::Error::other(format!("it was not ready within {patience:?} (shutdown_timeout)"));
        let accepted =
            timeout(patience, until(candidate.ended(), listener.accept())).await.map_err(|_| too_slow())?;
        let Some(channel) = accepted else { return Err(io::Error::other(candidate.ended().await)) };

        let mut channel = channel?;
        let questions =
            timeout(patience, self.send_state(&mut channel, &listener)).await.map_err(|_| too_slow())??;
        self.successor = candidate.0.take();
        self.app.topics().report_other_program();
        let log = self.app.shared.log.clone();
        self.forwarding.spawn(async move {
            if let Err(error) = forward(questions, channel).await {
                log.error(format_args!(
                    "the old program's sessions and messages no longer reach the new one: {error}"
                ));
            }
        });
        Ok(())
    }

    fn spawn(&mut self, sockets: &Sockets, listener: &ChannelListener) -> io::Result<Child> {
        let first = match (&self.member, &mut self.first) {
            (Some(member), _) => &member.socket,
            (None, Some(first)) => &first.socket,
            (None, none) => &none.insert(FirstProcess::start(&self.handle)?).socket,
        };
        let (_copies, variables) = sockets.pass()?;
        let mut command = Command::new(self.handle.program());
        command
            .args(std::env::args_os().skip(1))
            .envs(variables)
            .env(FIRST_PROCESS, first)
            .env(PREDECESSOR, listener.path());
        for stale in ["LISTEN_PID", replace::SNAPSHOT, replace::TIMERS] {
            command.env_remove(stale);
        }
        if let Some(folder) = self.handle.folder().filter(|folder| folder.is_dir()) {
            command.current_dir(folder);
        }
        command.spawn()
    }

    async fn send_state(
        &self,
        channel: &mut Channel,
        listener: &ChannelListener,
    ) -> io::Result<UnboundedReceiver<Question>> {
        channel.greet().await?;
        let (asker, questions) = unbounded_channel();
        self.app.sessions().hand_over(asker.clone());
        self.app.topics().hand_over(asker);
        let timers = self.app.timers().halt();
        let (app, path) = (self.app.clone(), listener.folder.path().join("sessions"));
        let state = json!({"sessions": path.to_string_lossy(), "timers": timers, "topics": true});
        disk::blocking(move || app.sessions().save(BufWriter::new(File::create(path)?))).await?;
        channel.send(state).await?;
        channel.expect("serving").await.map(|()| questions)
    }

    pub(in crate::server) fn has_handed_over(&self) -> bool {
        !self.forwarding.is_empty()
    }

    /// Runs the server's last work. In the first process, it then waits until the whole site has stopped.
    pub(in crate::server) async fn finish(
        self,
        last_work: impl Future<Output = Result<(), StartError>>,
    ) -> Result<(), StartError> {
        let Self { app, handle, first, member, successor, forwarding, .. } = self;
        let passing_on = async {
            loop {
                handle.overlap_wanted().await;
                first.iter().for_each(FirstProcess::pass_on_restart);
                member.iter().for_each(|member| member.say("restart"));
            }
        };
        let work = async {
            let done = last_work.await;
            drop(forwarding);
            let Some(first) = &first else { return done };
            done.inspect_err(|error| app.shared.log.error(format_args!("{error}"))).ok();
            first.outlive_members(successor).await
        };
        let done = until(passing_on, work).await.unwrap_or(Ok(()));
        if let Some(member) = member {
            // A restart may have been asked for during the last one.
            if until(std::future::ready(()), handle.overlap_wanted()).await.is_some() {
                member.say("restart");
            }
            member.say("done");
        }
        done
    }
}

async fn forward(mut questions: UnboundedReceiver<Question>, mut channel: Channel) -> io::Result<()> {
    while let Some((question, asker)) = questions.recv().await {
        channel.send(question).await?;
        let _ = asker.send(channel.receive().await?);
    }
    Ok(())
}

/// A new program, which is killed unless it takes over.
struct Candidate(Option<Child>);

impl Candidate {
    async fn ended(&mut self) -> String {
        loop {
            match self.0.as_mut().map(Child::try_wait) {
                Some(Ok(Some(status))) => return format!("it ended before it was ready ({status})"),
                Some(Err(error)) => return error.to_string(),
                _ => sleep(Duration::from_millis(20)).await,
            }
        }
    }
}

impl Drop for Candidate {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
