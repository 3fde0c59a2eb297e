//! The application's own work before a server serves, and after.

use crate::app::App;
use crate::context::BoxFuture;
use crate::error::{Result, StartError};
use crate::events::Done;
use crate::site::Site;
use crate::sys::{CallSite, caught, lock};
use std::sync::Mutex;
use tokio::time::timeout;

/// In a site's slots.
#[derive(Default)]
struct LifeCycle {
    on_start: Vec<Work>,
    on_stop: Vec<Work>,
}

type Begin = Box<dyn FnMut(App) -> BoxFuture<'static, Result<()>> + Send>;

struct Work(Mutex<Begin>, CallSite);

impl Work {
    #[track_caller]
    fn new<Fut: Future<Output: Done> + Send + 'static>(
        work: impl FnOnce(App) -> Fut + Clone + Send + 'static,
    ) -> Self {
        let begin: Begin = Box::new(move |app| {
            let work = work.clone();
            Box::pin(async move { work(app).await.into_result() })
        });
        Self(begin.into(), CallSite::here())
    }

    async fn run(&self, app: &App) -> Result<(), String> {
        let work = lock(&self.0)(app.clone());
        caught(work, Err).await.map_err(|error| format!("{}: this failed: {error:?}", self.1))
    }
}

/// # Starting and stopping
impl Site {
    /// Runs `work` before a server takes its first request. An error stops the start.
    #[doc = needs!("server")]
    #[track_caller]
    pub fn on_start<F, Fut>(&mut self, work: F) -> &mut Self
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        self.slots.entry::<LifeCycle>().on_start.push(Work::new(work));
        self
    }

    /// Runs `work` once the last request has finished, at a stop or a restart. It has `shutdown_timeout` to do so.
    #[doc = needs!("server")]
    #[track_caller]
    pub fn on_stop<F, Fut>(&mut self, work: F) -> &mut Self
    where
        F: FnOnce(App) -> Fut + Clone + Send + 'static,
        Fut: Future<Output: Done> + Send + 'static,
    {
        self.slots.entry::<LifeCycle>().on_stop.push(Work::new(work));
        self
    }
}

fn of_each_site(app: &App) -> Vec<&LifeCycle> {
    app.shared.scopes.iter().filter_map(|scope| scope.slots.get()).collect()
}

pub(super) async fn start(app: &App) -> Result<(), StartError> {
    for site in of_each_site(app) {
        for work in &site.on_start {
            work.run(app).await.map_err(StartError::new)?;
        }
    }
    Ok(())
}

/// The last added runs first, and each runs even if another has failed.
pub(super) async fn stop(app: &App) -> Result<(), StartError> {
    let mut problems = Vec::new();
    for site in of_each_site(app).into_iter().rev() {
        for work in site.on_stop.iter().rev() {
            let done = timeout(app.config().shutdown_timeout, work.run(app)).await;
            problems.extend(
                done.unwrap_or_else(|_| Err(format!("{}: this took longer than shutdown_timeout", work.1)))
                    .err(),
            );
        }
    }
    app.announce("stop").and(StartError::check(problems))
}
