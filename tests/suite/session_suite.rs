//! `behaviours!` is the suite that every session store must pass.

use crate::fixtures::*;
use sitelet::{App, Client, Config, Site, Value, json};

pub(crate) const COOKIE: &str = "sitelet_session";

pub(crate) fn routes(site: &mut Site) {
    site.get("/count", async |cx| Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string()));
    site.get("/all", async |cx| cx.session().get::<Value>("").await);
    site.get("/fill/<len>", async |cx| cx.session().set("text", "x".repeat(cx.param("len")?)).await);
    site.get("/remember", async |cx| cx.session().remember(std::time::Duration::from_secs(100 * 3600)).await);
    site.get("/renew", async |cx| cx.session().renew().await);
    site.get("/read-during/<other>", async |cx| {
        cx.session().has("n").await?;
        cx.client().get(cx.param::<String>("other")?).send().await.map(drop)
    });
    site.get("/destroy", async |cx| cx.session().destroy().await);
    site.get("/panic", async |cx| cx.session().update("n", |_: u64| panic!("oops")).await.map(drop));
    site.get("/nothing", async |cx| {
        cx.session().delete("x").await?;
        cx.session().renew().await?;
        Ok(json!([cx.session().has("x").await?, cx.take_flash("a").await?, cx.session().id().await?]))
    });
    site.get("/accessors", async |cx| {
        let (session, item) = (cx.session(), String::from("tea"));
        let (first, second) = tokio::join!(session.set("user/name", "Al"), session.add("tags", "a"));
        first.and(second)?;
        session.merge(json!({"user/age": 0.1 + 0.2, "old": 1})).await?;
        session.update("cart", move |cart: Vec<String>| cart.into_iter().chain([item]).collect()).await?;
        let misfit = session.get::<u8>("user/name").await.is_err();
        Ok(json!([session.delete("old").await?, session.get_or("none", 7).await?, misfit]))
    });
    site.get("/flash/<label>/<text>", async |cx| {
        cx.flash(&cx.param::<String>("label")?, cx.param::<String>("text")?).await
    });
    site.get("/take/<label>", async |cx| Ok(json!(cx.take_flash(&cx.param::<String>("label")?).await?)));
    site.get("/take", async |cx| Ok(json!(cx.take_all_flash().await?)));
    site.get("/deep", async |cx| {
        cx.session().set("deep", (0..200).fold(json!(1), |inner, _| json!([inner]))).await
    });
}

/// The answer to a request that offers the session `id`, and the `Set-Cookie` that came with it.
pub(crate) async fn as_id(app: &App, id: &str, path: &str) -> (String, Option<String>) {
    let page = app.client().get(path).header("cookie", format!("{COOKIE}={id}")).send().await.unwrap();
    (outcome(&page), page.header("set-cookie").map(str::to_owned))
}

/// A visitor whose counter stands at 1, and their id.
pub(crate) async fn visitor(app: &App) -> (Client, String) {
    let client = app.client();
    assert_eq!(text(&client, "/count").await, "1");
    let id = client.cookie(COOKIE).unwrap();
    (client, id)
}

/// `$backend::start(config)` gives a store's `.app`, and `.idle(seconds)` ages its sessions.
macro_rules! behaviours {
    ($backend:ty $(, $attribute:meta)?) => {
        $crate::session_suite::behaviours!(@each $backend, [$($attribute)?],
            a_session_starts_at_the_first_write accessors_work_as_in_the_store an_unknown_id_is_never_adopted
            renew_moves_the_data_and_destroy_ends_it flash_messages_wait_until_taken
            a_failed_write_changes_nothing parallel_updates_lose_nothing);
        $crate::session_suite::behaviours!(@each $backend, [$($attribute)?], expiry_slides);
        #[tokio::test]
        $(#[$attribute])?
        async fn a_remembered_session_outlasts_the_others() {
            $crate::session_suite::remembered(<$backend>::start(Default::default()).await).await;
        }
        #[tokio::test]
        $(#[$attribute])?
        async fn a_lasting_cookie_is_refreshed_rarely_and_only_while_its_id_lives() {
            let config = $crate::session_suite::lasting_cookie();
            $crate::session_suite::refresh_is_rare_and_live(<$backend>::start(config).await.app()).await;
        }
    };
    (@each $backend:ty, $attributes:tt, $($name:ident)*) => {
        $($crate::session_suite::behaviours!(@one $backend, $attributes, $name);)*
    };
    (@one $backend:ty, [$($attribute:meta)?], expiry_slides) => {
        #[tokio::test]
        $(#[$attribute])?
        async fn expiry_slides() {
            $crate::session_suite::expiry_slides(<$backend>::start(Default::default()).await).await;
        }
    };
    (@one $backend:ty, [$($attribute:meta)?], $name:ident) => {
        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        $(#[$attribute])?
        async fn $name() {
            $crate::session_suite::$name(<$backend>::start(Default::default()).await.app()).await;
        }
    };
}
pub(crate) use behaviours;

pub(crate) trait Backend {
    async fn start(config: Config) -> Self;
    fn app(&self) -> &App;
    async fn idle(&self, seconds: u64);
}

pub(crate) async fn a_session_starts_at_the_first_write(app: &App) {
    let page = get(&app.client(), "/nothing").await;
    assert_eq!((page.text().as_str(), page.header("set-cookie")), ("[false,[],null]", None));
    assert_eq!(app.sessions().count().await.unwrap(), 0);

    let (client, id) = visitor(app).await;
    assert_eq!((id.len(), &id[14..15]), (36, "4"));
    let page = get(&client, "/count").await;
    assert_eq!((page.text().as_str(), page.header("set-cookie")), ("2", None));
    let listed = app.sessions().list().await.unwrap();
    assert_eq!((listed.len(), &listed[0].id, &listed[0].data), (1, &id, &json!({"n": 2})));
    visitor(app).await;
}

pub(crate) async fn accessors_work_as_in_the_store(app: &App) {
    let client = app.client();
    assert_eq!(text(&client, "/accessors").await, "[1,7,true]");
    let all = json!({"user": {"name": "Al", "age": 0.1 + 0.2}, "tags": ["a"], "cart": ["tea"]});
    assert_eq!(text(&client, "/all").await, all.to_string());
    assert_eq!(app.sessions().count().await.unwrap(), 1);
}

pub(crate) async fn an_unknown_id_is_never_adopted(app: &App) {
    for id in ["67e55044-10b1-426f-9247-bb680e5fe0c8", "../../etc/passwd", ""] {
        let (count, cookie) = as_id(app, id, "/count").await;
        assert!(count == "1" && !cookie.unwrap().contains(&format!("={id};")));
        assert_eq!(as_id(app, id, "/all").await.0, "{}");
    }
}

pub(crate) async fn renew_moves_the_data_and_destroy_ends_it(app: &App) {
    let (client, old) = visitor(app).await;
    get(&client, "/renew").await;
    let new = client.cookie(COOKIE).unwrap();
    assert_eq!(text(&client, "/count").await, "2");
    assert_eq!(as_id(app, &old, "/all").await.0, "{}");
    get(&client, "/destroy").await;
    assert_eq!((client.cookie(COOKIE), as_id(app, &new, "/all").await.0), (None, "{}".into()));
    assert_eq!(app.sessions().count().await.unwrap(), 0);
}

pub(crate) async fn flash_messages_wait_until_taken(app: &App) {
    let client = app.client();
    for path in ["/flash/a%2Fb/1", "/flash/c/2", "/flash/a%2Fb/3", "/count"] {
        get(&client, path).await;
    }
    for (path, expected) in [
        ("/take/a%2Fb", r#"["1","3"]"#),
        ("/take/a%2Fb", "[]"),
        ("/take", r#"[["c","2"]]"#),
        ("/all", r#"{"n":1}"#),
    ] {
        assert_eq!(text(&client, path).await, expected);
    }
}

pub(crate) async fn a_failed_write_changes_nothing(app: &App) {
    let (client, _) = visitor(app).await;
    let room = (256 << 10) - r#"{"n":1,"text":""}"#.len();
    assert_page(&get(&client, &format!("/fill/{}", room + 1)).await, 413, &["max_session_len"]);
    assert_eq!([text(&client, "/panic").await, text(&client, "/deep").await], ["500", "500"]);
    assert_eq!(text(&client, "/all").await, r#"{"n":1}"#);
    assert_eq!(text(&client, &format!("/fill/{room}")).await, "");
}

pub(crate) async fn parallel_updates_lose_nothing(app: &App) {
    let (client, id) = visitor(app).await;
    count_in_parallel(std::slice::from_ref(app), &id, 25).await;
    assert_eq!(text(&client, "/all").await, r#"{"n":1601}"#);
}

/// 64 tasks, spread over `apps`, each count `times`.
pub(crate) async fn count_in_parallel(apps: &[App], id: &str, times: usize) {
    let mut tasks = tokio::task::JoinSet::new();
    for app in apps.iter().cycle().take(64) {
        let (app, id) = (app.clone(), id.to_owned());
        tasks.spawn(async move {
            for _ in 0..times {
                let request = app.client().get("/count").header("cookie", format!("{COOKIE}={id}"));
                let page = request.send().await.unwrap();
                assert_eq!((page.status().as_u16(), page.header("set-cookie")), (200, None));
            }
        });
    }
    tasks.join_all().await;
}

pub(crate) async fn expiry_slides(backend: impl Backend) {
    let (client, _) = visitor(backend.app()).await;
    for _ in 0..3 {
        backend.idle(23 * 3600).await;
        assert_eq!(text(&client, "/all").await, r#"{"n":1}"#);
    }
    backend.idle(23 * 3600).await;
    assert_eq!(backend.app().sessions().list().await.unwrap().len(), 1);
    backend.idle(2 * 3600).await;
    assert_eq!(backend.app().sessions().count().await.unwrap(), 0);
    assert_eq!(text(&client, "/count").await, "1");
}

pub(crate) async fn remembered(backend: impl Backend) {
    let (ordinary, client) = (visitor(backend.app()).await.0, backend.app().client());
    for path in ["/remember", "/renew"] {
        assert_has(get(&client, path).await.header("set-cookie").unwrap(), &["Max-Age=360000"]);
    }
    get(&client, "/count").await;
    backend.idle(99 * 3600).await;
    assert_eq!(text(&ordinary, "/count").await, "1");
    assert_eq!(text(&client, "/all").await, r#"{"n":1}"#);
    backend.idle(101 * 3600).await;
    assert_eq!(text(&client, "/all").await, "{}");
}

pub(crate) fn lasting_cookie() -> Config {
    config(|config| config.session_cookie_lifetime = std::time::Duration::from_secs(1000))
}

pub(crate) async fn refresh_is_rare_and_live(app: &App) {
    let (_, id) = visitor(app).await;
    for (seconds, is_sent) in [(0, false), (90, false), (20, true), (0, false), (90, false), (20, true)] {
        crate::wire::skip(seconds).await;
        let (data, cookie) = as_id(app, &id, "/all").await;
        assert_eq!(
            (data.as_str(), cookie.is_some_and(|cookie| cookie.contains(&id))),
            (r#"{"n":1}"#, is_sent)
        );
    }
    assert_eq!(app.sessions().list().await.unwrap()[0].data, json!({"n": 1}));
    for other in ["renew", "destroy"] {
        let (_, id) = visitor(app).await;
        crate::wire::skip(200).await;
        assert_eq!(as_id(app, &id, &format!("/read-during/{other}")).await, (String::new(), None));
    }
}
