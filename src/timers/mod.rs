//! Work that runs after a delay, or again and again.

#[cfg(feature = "cron")]
pub(crate) mod cron;
pub(crate) mod phases;
pub(crate) mod schedule;
mod site;
mod stopping;

pub(crate) use site::TimersFeature;

use crate::app::{App, Shared, SharedRef};
use crate::context::BoxFuture;
use crate::error::Result;
use crate::events::Done;
use crate::server::Handle;
use crate::sys::{FOR_EVER, Log, caught, lock};
use schedule::{Due, Period, Schedule, Turn};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::HashMap;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use tokio::sync::oneshot;
use tokio::sync::oneshot::error::TryRecvError;
use tokio::time::{Instant, timeout_at};

/// How long a timer rests when its schedule cannot say whether to run.
const RETRY: Duration = Duration::from_secs(5);

/// Names a timer for [`Timers::clear`]. It can be kept in a store or a session.
#[doc = needs!("server")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimerId(u64);

impl Serialize for TimerId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for TimerId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u64::deserialize(deserializer).map(Self)
    }
}

/// A site's timers. They start with its server, or with its first request when it is embedded.
#[doc = needs!("server")]
///
/// An error or panic in one is logged, and it goes on. They end with the server or the last `App`.
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering};
/// use std::time::Duration;
///
/// struct Minutes(AtomicU64);
///
/// let mut site = sitelet::Site::new();
/// site.state(Minutes(AtomicU64::new(0)));
/// site.timers().every(Duration::from_secs(60), async |app| {
///     app.state::<Minutes>()?.0.fetch_add(1, Ordering::Relaxed);
///     Ok(())
/// });
/// ```
#[derive(Default)]
pub struct Timers {
    started: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// With each running timer, the sender whose drop ends its task.
    timers: HashMap<TimerId, (Arc<Timer>, Option<oneshot::Sender<()>>)>,
    runner: Option<Runner>,
    /// The repeating timers have passed to another program.
    is_halted: bool,
    /// Set under CGI, where no timer runs.
    skipping: Option<Log>,
}

type Job = Box<dyn FnMut(App) -> Option<BoxFuture<'static, Result<()>>> + Send>;

struct Timer {
    schedule: Box<dyn Schedule>,
    due: Due,
    /// After a failed restart, the task of a run under way stands beside a new one.
    turn: tokio::sync::Mutex<()>,
    added: std::time::Instant,
    repeats: bool,
    job: Mutex<Job>,
    call_site: &'static Location<'static>,
}

#[derive(Clone)]
struct Runner {
    runtime: tokio::runtime::Handle,
    shared: Weak<Shared>,
    server: Option<Handle>,
}

impl Timers {
    /// Runs `job` once each `period`, the first time after one period.
    ///
    /// Runs keep to their schedule and never overlap. If several runs are missed, the timer runs once and then
    /// returns to its schedule. `job` is cloned for each run, as a handler is.
    #[track_caller]
    pub fn every<F, Fut>(&self, period: Duration, job: F) -> TimerId
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        self.repeat(Period(period.min(FOR_EVER)), job)
    }

    #[track_caller]
    pub(crate) fn repeat<F, Fut>(&self, schedule: impl Schedule + 'static, job: F) -> TimerId
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        self.add(Box::new(schedule), true, Box::new(move |app| Some(erase(job.clone(), app))))
    }

    /// Runs `job` once, after `delay`.
    #[track_caller]
    pub fn after<F, Fut>(&self, delay: Duration, job: F) -> TimerId
    where
        F: FnOnce(App) -> Fut + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        let mut job = Some(job);
        self.add(
            Box::new(Period(delay.min(FOR_EVER))),
            false,
            Box::new(move |app| Some(erase(job.take()?, app))),
        )
    }

    /// Cancels a timer, and says whether it had runs to come. A run under way finishes.
    pub fn clear(&self, id: TimerId) -> bool {
        let removed = lock(&self.state).timers.remove(&id);
        removed.is_some()
    }

    #[track_caller]
    fn add(&self, schedule: Box<dyn Schedule>, repeats: bool, job: Job) -> TimerId {
        // Random, so that ids stay distinct when sites are merged, with no counter that sites share.
        let (high, low) = uuid::Uuid::new_v4().as_u64_pair();
        let id = TimerId(high ^ low);
        let timer = Arc::new(Timer {
            schedule,
            due: Due::default(),
            turn: Default::default(),
            added: std::time::Instant::now(),
            repeats,
            job: Mutex::new(job),
            call_site: Location::caller(),
        });
        let mut state = lock(&self.state);
        state.skipping.iter().for_each(|log| timer.warn_skipped(log));
        let runner = state.runner.as_ref().filter(|_| !(repeats && state.is_halted));
        let alive = runner.map(|runner| runner.spawn(id, &timer));
        state.timers.insert(id, (timer, alive));
        id
    }

    fn adopt(&self, other: Self) {
        lock(&self.state).timers.extend(std::mem::take(&mut lock(&other.state).timers));
    }

    fn have_started(&self) -> bool {
        self.started.load(Ordering::Relaxed)
    }

    pub(crate) fn skip(&self, log: &Log) {
        let mut state = lock(&self.state);
        state.timers.values().for_each(|(timer, _)| timer.warn_skipped(log));
        state.skipping = Some(log.clone());
        self.started.store(true, Ordering::Relaxed);
    }

    /// Starts the timers of `site`, unless they are running already.
    pub(crate) fn start(&self, shared: &SharedRef) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let state = &mut *lock(&self.state);
        // A server takes over from a request that came before it, so that its stop ends the timers.
        let stays = |runner: &Runner| {
            runner.server.as_ref().map_or(shared.server().is_none(), |server| !server.is_stopping())
        };
        if state.runner.as_ref().is_some_and(stays) && !state.is_halted {
            return;
        }
        state.is_halted = false;
        let runner = state.runner.insert(Runner {
            runtime,
            shared: Arc::downgrade(shared.as_arc()),
            server: shared.server(),
        });
        for (id, (timer, alive)) in &mut state.timers {
            *alive = Some(runner.spawn(*id, timer));
        }
        self.started.store(true, Ordering::Relaxed);
    }
}

impl Timer {
    fn warn_skipped(&self, log: &Log) {
        log.warn(format_args!(
            "the timer from {} is skipped, because a CGI program ends with its request",
            self.call_site
        ));
    }
}

fn erase<Fut>(job: impl FnOnce(App) -> Fut + Send + 'static, app: App) -> BoxFuture<'static, Result<()>>
where
    Fut: Future<Output: Done> + Send + 'static,
{
    Box::pin(async move { job(app).await.into_result() })
}

impl Runner {
    fn spawn(&self, id: TimerId, timer: &Arc<Timer>) -> oneshot::Sender<()> {
        let (alive, cleared) = oneshot::channel();
        let mut due = lock(&timer.due);
        *due = due.or(timer.schedule.delay().map(|delay| Instant::now() + delay));
        self.runtime.spawn(self.clone().run(id, Arc::clone(timer), cleared));
        alive
    }

    async fn run(self, id: TimerId, timer: Arc<Timer>, mut cleared: oneshot::Receiver<()>) -> Option<()> {
        while cleared.try_recv() == Err(TryRecvError::Empty) {
            match self.take_turn(id, &timer).await? {
                Turn::Now => tokio::task::yield_now().await,
                Turn::Later(time) => _ = timeout_at(time, &mut cleared).await.err()?,
            }
        }
        None
    }

    /// Runs the timer if it is due. `None` ends it.
    async fn take_turn(&self, id: TimerId, timer: &Timer) -> Option<Turn> {
        let _turn = timer.turn.lock().await;
        let _awaited = self.server.as_ref().map(Handle::work_begun);
        // A request that is being finished can still leave a job.
        if timer.repeats && self.server.as_ref().is_some_and(Handle::is_stopping) {
            return None;
        }
        let app = App {
            shared: SharedRef::new(self.shared.upgrade()?, self.server.as_ref().map(Handle::supervisor)),
        };
        let log = app.shared.log.clone();
        let report = |error| log.error(format_args!("the timer from {}: {error:?}", timer.call_site));
        match timer.schedule.turn(&app, &timer.due).await {
            Ok(Turn::Now) => {}
            Ok(later) => return Some(later),
            Err(error) => {
                report(error);
                return Some(Turn::Later(
                    Instant::now() + timer.schedule.delay().map_or(RETRY, |delay| delay.min(RETRY)),
                ));
            }
        }
        if !timer.repeats && !app.timers().clear(id) {
            return None;
        }
        let job = lock(&timer.job)(app)?;
        caught(job, Err).await.unwrap_or_else(report);
        Some(Turn::Now)
    }
}

impl fmt::Debug for Timers {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Timers").field("count", &lock(&self.state).timers.len()).finish()
    }
}
