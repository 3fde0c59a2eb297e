//! A session ends only by its time, by the program, or in a full store after all expired ones.
//!
//! The model is a map with a clock. Waits are whole hundreds of seconds and lifetimes lie between those, so the real
//! time that a case takes does not count.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use serde::{Deserialize, Serialize};
use sitelet::{App, Config, Context, Cookie, Result, Site};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

const TIMEOUT: u64 = 1050;
const VISITORS: usize = 6;

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
enum Action {
    Read,
    ReadByInternalRequest,
    Write(u8),
    Renew,
    Remember(u64),
    Forget,
    Destroy,
}

#[derive(Clone, Debug)]
enum Step {
    Request {
        visitor: usize,
        actions: Vec<Action>,
    },
    /// Each starts a session, and never comes back.
    Newcomers(usize),
    Wait(u64),
}

#[derive(Clone, Debug)]
struct Case {
    steps: Vec<Step>,
    max_sessions: usize,
    link_prefix: &'static str,
    cookie_path: Option<&'static str>,
}

fn cases() -> impl Strategy<Value = Case> {
    let action = prop_oneof![
        2 => Just(Action::Read),
        3 => Just(Action::ReadByInternalRequest),
        3 => any::<u8>().prop_map(Action::Write),
        1 => Just(Action::Renew),
        1 => Just(Action::Forget),
        3 => select(&[450, 5050, 50_050][..]).prop_map(Action::Remember),
        1 => Just(Action::Destroy),
    ];
    let step = prop_oneof![
        6 => (0..VISITORS, vec(action, 0..4)).prop_map(|(visitor, actions)| Step::Request { visitor, actions }),
        2 => (1..30_usize).prop_map(Step::Newcomers),
        3 => select(&[100, 400, 600, 1100, 4500][..]).prop_map(Step::Wait),
    ];
    (
        vec(step, 1..30),
        select(&[4, 12, 40, 1000][..]),
        select(&["", "/proxy"][..]),
        select(vec![None, Some("/act")]),
    )
        .prop_map(|(steps, max_sessions, link_prefix, cookie_path)| Case {
            steps,
            max_sessions,
            link_prefix,
            cookie_path,
        })
}

#[test]
fn sessions_in_ram_follow_the_model() {
    crate::check(200, cases(), async |case| law(case, Config::default(), |_| ()).await);
}

#[test]
fn sessions_in_files_follow_the_model() {
    crate::check(30, cases(), async |case| {
        let folder = tempfile::tempdir().unwrap();
        let mut config = Config::default();
        config.session_dir = Some(folder.path().into());
        let age_files = |time: Duration| {
            for entry in std::fs::read_dir(&folder).unwrap() {
                let file = std::fs::File::options().write(true).open(entry.unwrap().path()).unwrap();
                file.set_modified(file.metadata().unwrap().modified().unwrap() - time).unwrap();
            }
        };
        law(case, config, age_files).await
    });
}

#[cfg(all(unix, feature = "redis"))]
#[test]
#[ignore = "needs Redis"]
fn sessions_in_redis_follow_the_model() {
    const AGE_KEYS: &str = "for _, key in ipairs(redis.call('KEYS', '*')) do
        redis.call('PEXPIRE', key, redis.call('PTTL', key) - ARGV[1]) end";
    struct Server(std::process::Child);
    impl Drop for Server {
        fn drop(&mut self) {
            _ = (self.0.kill(), self.0.wait());
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("socket");
    let mut command = std::process::Command::new("redis-server");
    command.args(["--port", "0", "--save", "", "--logfile", "log", "--unixsocket"]).arg(&socket);
    let mut server = Server(command.current_dir(&folder).spawn().expect("redis-server"));
    let url = format!("redis+unix://{}", socket.display());
    let connect = || redis::Client::open(url.as_str()).unwrap().get_connection();
    while connect().is_err() {
        assert_eq!(server.0.try_wait().unwrap(), None, "Redis has stopped");
        std::thread::sleep(Duration::from_millis(10));
    }
    crate::check(30, cases(), async |case| {
        let run = |command: &redis::Cmd| command.exec(&mut connect().unwrap()).unwrap();
        run(&redis::cmd("FLUSHDB"));
        let mut config = Config::default();
        config.redis_url = Some(url.clone());
        config.redis_timeout = Duration::from_secs(30);
        law(case, config, |time| run(redis::cmd("EVAL").arg(AGE_KEYS).arg(0).arg(time.as_millis() as u64)))
            .await
    });
}

#[derive(Clone, Copy, Debug)]
struct Kept {
    value: Option<u8>,
    lifetime: u64,
    last_used: u64,
}

#[derive(Default)]
struct Model {
    now: u64,
    sessions: BTreeMap<String, Kept>,
    /// Each visitor's id, and when the browser drops it.
    cookies: [Option<(String, u64)>; VISITORS],
}

/// `age_store` moves the store's own clock, if it has one.
async fn law(case: Case, mut config: Config, age_store: impl Fn(Duration)) -> TestCaseResult {
    let is_in_ram = config.session_dir.is_none() && config.redis_url.is_none();
    config.session_timeout = Duration::from_secs(TIMEOUT);
    config.max_sessions = case.max_sessions;
    config.link_prefix = Some(case.link_prefix.into());
    config.session_cookie_path = case.cookie_path.map(|path| format!("{}{path}", case.link_prefix));
    let mut site = Site::new();
    site.configure(config).post("/act", act);
    site.get("/value", async |cx| Ok(sitelet::Json(cx.session().get::<u8>("value").await?)));
    let (app, mut model) = (site.build().unwrap(), Model::default());

    for step in &case.steps {
        match step {
            Step::Request { visitor, actions } => model.request(&app, Some(*visitor), actions).await?,
            Step::Newcomers(count) => {
                for _ in 0..*count {
                    model.request(&app, None, &[Action::Write(0)]).await?;
                }
            }
            Step::Wait(seconds) => {
                tokio::time::pause();
                tokio::time::advance(Duration::from_secs(*seconds)).await;
                tokio::time::resume();
                age_store(Duration::from_secs(*seconds));
                model.now += seconds;
                model.sessions.retain(|_, kept| model.now < kept.last_used + kept.lifetime);
            }
        }
        let stored: BTreeSet<String> =
            app.sessions().list().await.unwrap().into_iter().map(|one| one.id).collect();
        prop_assert!(
            stored.iter().all(|id| model.sessions.contains_key(id)),
            "an ended session lives after {step:?}"
        );
        // A request can hold a session for a moment, and then destroy it.
        let destroys = matches!(step, Step::Request { actions, .. } if actions.iter().any(|action| matches!(action, Action::Destroy)));
        let room = if is_in_ram { case.max_sessions - usize::from(destroys) } else { usize::MAX };
        prop_assert!(stored.len() >= model.sessions.len().min(room), "a session is lost after {step:?}");
        prop_assert!(!is_in_ram || stored.len() <= case.max_sessions);
        model.sessions.retain(|id, _| stored.contains(id));
    }
    Ok(())
}

/// Gives what each reading action has read.
async fn act(cx: &mut Context) -> Result<sitelet::Json<Vec<Option<u8>>>> {
    let mut read = Vec::new();
    for action in cx.json::<Vec<Action>>().await? {
        match action {
            Action::Read => read.push(cx.session().get("value").await?),
            Action::ReadByInternalRequest => read.push(cx.client().get("/value").send().await?.json()?),
            Action::Write(value) => cx.session().set("value", value).await?,
            Action::Renew => cx.session().renew().await?,
            Action::Remember(seconds) => cx.session().remember(Duration::from_secs(seconds)).await?,
            Action::Forget => cx.session().forget().await?,
            Action::Destroy => cx.session().destroy().await?,
        }
    }
    Ok(sitelet::Json(read))
}

impl Model {
    async fn request(&mut self, app: &App, visitor: Option<usize>, actions: &[Action]) -> TestCaseResult {
        let held = visitor.and_then(|visitor| self.cookies[visitor].clone());
        let mut cookie = held.filter(|(_, expiry)| self.now < *expiry);
        let sent_id = cookie.as_ref().map(|(id, _)| id.clone()).unwrap_or_default();
        let request = app.client().post("/act").header("cookie", format!("sitelet_session={sent_id}"));
        let page = request.json(actions).send().await.unwrap();
        if let Some(set) = page.header("set-cookie").map(|line| Cookie::parse(line).unwrap()) {
            let expiry = set.max_age().map_or(u64::MAX, |age| self.now + age.whole_seconds() as u64);
            cookie = Some((set.value().to_owned(), expiry));
        }
        if let Some(visitor) = visitor {
            self.cookies[visitor] = cookie.clone();
        }
        if actions.is_empty() {
            return Ok(());
        }

        let mut session = self.sessions.remove(&sent_id);
        let (mut read, mut needs_new_id) = (Vec::new(), session.is_none());
        let new = Kept { value: None, lifetime: TIMEOUT, last_used: self.now };
        for action in actions {
            match *action {
                Action::Read | Action::ReadByInternalRequest => {
                    read.push(session.and_then(|kept| kept.value))
                }
                Action::Write(value) => session.get_or_insert(new).value = Some(value),
                Action::Remember(seconds) => session.get_or_insert(new).lifetime = seconds,
                Action::Forget => session = session.map(|kept| Kept { lifetime: TIMEOUT, ..kept }),
                Action::Destroy => session = None,
                Action::Renew => {}
            }
            needs_new_id |=
                matches!(action, Action::Renew | Action::Remember(_) | Action::Forget | Action::Destroy);
        }
        prop_assert_eq!(page.json().ok(), Some(read), "{:?} gives {}", actions, page.text());

        let Some(kept) = session else { return Ok(()) };
        let (id, expiry) = cookie.unwrap_or_default();
        prop_assert_eq!(id != sent_id, needs_new_id);
        // The cookie is sent again once a tenth of its lifetime has passed.
        prop_assert!(expiry >= self.now + kept.lifetime * 9 / 10, "the cookie ends early after {actions:?}");
        prop_assert_eq!(
            expiry == u64::MAX,
            kept.lifetime == TIMEOUT,
            "only a remembered cookie outlasts the browser"
        );
        self.sessions.insert(id, Kept { last_used: self.now, ..kept });
        Ok(())
    }
}
