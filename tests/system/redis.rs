use crate::daemons::{Daemon, free_address};
use crate::fixtures::*;
use crate::process::{output, signal};
use crate::session_suite::{Backend, as_id, behaviours, count_in_parallel, routes, visitor};
use crate::wire::{eventually, skip, soon};
use sitelet::middleware::RateLimit;
use sitelet::{App, Config, Site};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

struct Shared(App, Daemon);

fn node(redis: &Daemon, mut config: Config, set_up: impl FnOnce(&mut Site)) -> App {
    config.redis_url = Some(format!("redis://{}", redis.address));
    let mut site = site(set_up);
    routes(site.configure(config));
    site.build().unwrap()
}

fn cli(redis: &Daemon, words: &[&str]) -> String {
    let port = redis.address.port().to_string();
    String::from_utf8(output(Command::new("redis-cli").args(["-p", &port]).args(words)).stdout).unwrap()
}

fn patient() -> Config {
    config(|config| config.redis_timeout = Duration::from_secs(5))
}

impl Backend for Shared {
    async fn start(mut config: Config) -> Self {
        config.redis_timeout = patient().redis_timeout;
        let redis = Daemon::redis(free_address()).await;
        Self(node(&redis, config, |_| ()), redis)
    }

    fn app(&self) -> &App {
        &self.0
    }

    async fn idle(&self, seconds: u64) {
        let age = "for _, key in ipairs(redis.call('KEYS', '*')) do redis.call('EXPIRE', key, redis.call('TTL', key) - ARGV[1]) end";
        cli(&self.1, &["EVAL", age, "0", &seconds.to_string()]);
    }
}

behaviours!(Shared, ignore = "needs redis-server");

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs redis-server"]
async fn nodes_lose_no_update_and_a_version_1_record_opens() {
    let redis = Daemon::redis(free_address()).await;
    let (nodes, id) =
        ([(); 3].map(|()| node(&redis, patient(), |_| ())), "67e55044-10b1-426f-9247-bb680e5fe0c8");
    let key = format!("sitelet:session:{id}");
    cli(&redis, &["SET", &key, "sitelet-session/1\n{\"n\":1}"]);
    count_in_parallel(&nodes, id, 10).await;
    assert_eq!(as_id(&nodes[0], id, "/all").await.0, r#"{"n":641}"#);
    assert_eq!(cli(&redis, &["GET", &key]), "sitelet-session/1\n{\"n\":641}\n");
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn while_redis_is_away_only_sessions_fail_and_then_it_reconnects() {
    let redis = Daemon::redis(free_address()).await;
    let app = node(&redis, Config::default(), |site| _ = site.get("/plain", async |_| "fine"));
    let (client, address) = (visitor(&app).await.0, redis.address);
    let recovered = async || {
        soon(async {
            while get(&client, "/all").await.status() != 200 {
                tokio::task::yield_now().await
            }
        })
        .await
    };

    signal(&redis.child.id().to_string(), "STOP");
    let crowd = (0..30).map(|_| client.clone()).map(|client| async move { text(&client, "/count").await });
    assert_eq!(soon(crowd.collect::<tokio::task::JoinSet<_>>().join_all()).await, ["503"; 30]);
    signal(&redis.child.id().to_string(), "CONT");
    recovered().await;

    drop(redis);
    let redis = Daemon::redis(address).await;
    visitor(&app).await;

    drop(redis);
    assert_eq!(
        [text(&client, "/count").await, text(&client, "/plain").await, text(&app.client(), "/all").await],
        ["503", "fine", "{}"]
    );
    let _redis = Daemon::redis(address).await;
    recovered().await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_marked_timer_runs_on_one_node_until_that_is_gone() {
    let (redis, runs) = (Daemon::redis(free_address()).await, Arc::new(Mutex::new(Vec::new())));
    let mut nodes = Vec::new();
    for number in 0..2 {
        let runs = Arc::clone(&runs);
        let job = async move |_| runs.lock().unwrap().push(number);
        nodes.push(node(&redis, patient(), |site| {
            _ = site.timers().every_on_one_node("job", Duration::from_millis(600), job)
        }));
        get(&nodes[number].client(), "/").await;
    }
    eventually(|| runs.lock().unwrap().len() >= 3).await;
    let leader = runs.lock().unwrap()[0];
    assert_eq!(runs.lock().unwrap()[..3], [leader; 3]);
    nodes.remove(leader);
    eventually(|| runs.lock().unwrap().last() != Some(&leader)).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_rate_limit_is_shared_and_falls_back_to_each_process() {
    let redis = Daemon::redis(free_address()).await;
    let limit = || RateLimit::new(2, Duration::from_secs(60)).shared("api").build();
    let [a, b] = [(); 2].map(|()| {
        node(&redis, patient(), |site| _ = site.middleware(limit()).get("/", async |_| "ok")).client()
    });
    assert_eq!([text(&a, "/").await, text(&b, "/").await, text(&a, "/").await], ["ok", "ok", "429"]);
    drop(redis);
    assert_eq!([text(&b, "/").await, text(&b, "/").await], ["ok", "429"]);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_full_redis_refuses_writes_and_still_serves_reads() {
    let backend = Shared::start(Config::default()).await;
    let client = visitor(backend.app()).await.0;
    cli(&backend.1, &["CONFIG", "SET", "maxmemory", "1"]);
    assert_eq!(get(&client, "/count").await.status(), 503);
    assert_eq!(text(&client, "/all").await, r#"{"n":1}"#);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_marked_timer_keeps_its_time_though_no_node_lives_a_whole_period() {
    // It passes in real time, because the due time is by Redis's clock.
    const NODE_LIFETIME: Duration = Duration::from_millis(200);
    let (redis, runs) = (Daemon::redis(free_address()).await, Arc::new(Mutex::new(0)));
    soon(async {
        while *runs.lock().unwrap() < 2 {
            let runs = Arc::clone(&runs);
            let job = async move |_| *runs.lock().unwrap() += 1;
            let app = node(&redis, patient(), |site| {
                _ = site.timers().every_on_one_node("job", Duration::from_millis(600), job)
            });
            get(&app.client(), "/").await;
            tokio::time::sleep(NODE_LIFETIME).await;
        }
    })
    .await;
    assert!(cli(&redis, &["GET", "sitelet:due:job"]).starts_with("1 "));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn each_cron_run_goes_to_one_node() {
    let (redis, runs) = (Daemon::redis(free_address()).await, Arc::new(Mutex::new(0)));
    let nodes = [(); 3].map(|()| {
        let runs = Arc::clone(&runs);
        let job = async move |_| *runs.lock().unwrap() += 1;
        node(&redis, patient(), |site| _ = site.timers().cron_on_one_node("job", "* * * * * *", job).unwrap())
    });
    for app in &nodes {
        get(&app.client(), "/").await;
    }
    eventually(|| *runs.lock().unwrap() >= 2).await;
    let runs = *runs.lock().unwrap();
    assert!(cli(&redis, &["KEYS", "sitelet:cron:job:*"]).lines().count() >= runs);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn topics_cross_nodes_and_report_an_outage() {
    use sitelet::{Delivery, json};
    let address = free_address();
    let redis = Daemon::redis(address).await;
    let [a, b] = [(); 2].map(|()| node(&redis, patient(), |_| ()));
    let (mut here, mut there) = (a.topics().subscribe("room/*").await, b.topics().subscribe("room/*").await);
    a.topics().publish("room/1", "another room").await.unwrap();
    for number in 0..2 {
        a.topics().publish("room/*", number).await.unwrap();
        assert_eq!(
            [soon(here.recv()).await, soon(there.recv()).await],
            [0; 2].map(|_| Delivery::Message(json!(number)))
        );
    }
    drop(redis);
    assert_eq!(a.topics().publish("room/*", "lost").await.unwrap_err().status(), 503);
    let _redis = Daemon::redis(address).await;
    assert_eq!(soon(there.recv()).await, Delivery::Missed);
    soon(async {
        while a.topics().publish("room/*", "back").await.is_err() {
            tokio::task::yield_now().await
        }
    })
    .await;
    assert_eq!(soon(there.recv()).await, Delivery::Message(json!("back")));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn only_one_request_at_a_time_waits_for_a_frozen_redis() {
    let redis = Daemon::redis(free_address()).await;
    let client = node(&redis, Config::default(), |site| {
        site.get("/", async |cx| {
            let failure = cx.redis().unwrap().count("key", Duration::from_secs(1)).await.err();
            format!("{failure:?}").contains("no answer within").to_string()
        });
    })
    .client();
    signal(&redis.child.id().to_string(), "STOP");
    assert_eq!(text(&client, "/").await, "true");
    // Past the rest that follows a failure.
    skip(1).await;
    let waited = futures_util::future::join_all((0..8).map(|_| text(&client, "/"))).await;
    assert_eq!(waited.iter().filter(|waited| *waited == "true").count(), 1);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn rediss_trusts_only_known_certificates() {
    use crate::http_client::{Visitor, new_certificate};
    let (known, other, address) = (folder(&[]), folder(&[]), free_address());
    for folder in [&known, &other] {
        new_certificate(folder.path());
    }
    let files = |folder: &tempfile::TempDir| crate::tls::with_files(folder.path());
    let _redis = Daemon::redis_with_tls(address, &files(&known)).await;
    for (trusted, status) in [(&known, 200), (&other, 503)] {
        let mut command = Command::new(crate::ANYWHERE);
        command
            .env("SITELET_REDIS_URL", format!("rediss://localhost:{}", address.port()))
            .env("SITELET_REDIS_TIMEOUT", "5");
        let program = crate::process::Program::start(
            command.env("SSL_CERT_FILE", files(trusted).tls_cert.unwrap()).env_remove("SSL_CERT_DIR"),
        );
        assert_eq!(Visitor::of(program.address).get("/count").await.status(), status);
    }
}

fn node_at(url: String) -> App {
    let mut config = patient();
    config.redis_url = Some(url);
    site(|site| _ = site.configure(config)).build().unwrap()
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_limited_user_gets_the_messages_of_its_own_database() {
    use sitelet::Delivery;
    let redis = Daemon::redis(free_address()).await;
    cli(
        &redis,
        &[
            "ACL",
            "SETUSER",
            "site",
            "on",
            ">secret",
            "~sitelet:*",
            "&sitelet:topic:*",
            "+@all",
            "-@dangerous",
        ],
    );
    let nodes =
        [0, 1, 12].map(|database| node_at(format!("redis://site:secret@{}/{database}", redis.address)));
    let mut subscriptions = Vec::new();
    for node in &nodes {
        subscriptions.push(node.topics().subscribe("news").await);
    }
    // As 0.1.1 publishes.
    cli(&redis, &["PUBLISH", "sitelet:topic:news", "0"]);
    for number in [1, 2, 0, 1, 2] {
        nodes[number].topics().publish("news", number).await.unwrap();
    }
    for (number, subscription) in subscriptions.iter_mut().enumerate() {
        for _ in 0..2 {
            assert_eq!(soon(subscription.recv()).await, Delivery::Message(number.into()));
        }
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_refused_subscription_is_logged() {
    let redis = Daemon::redis(free_address()).await;
    cli(&redis, &["ACL", "SETUSER", "site", "on", ">secret", "resetchannels", "+@all"]);
    let url = format!("redis://site:secret@{}", redis.address);
    let mut program =
        crate::process::Program::start(Command::new(crate::ANYWHERE).env("SITELET_REDIS_URL", url));
    let mut news = program.connect().await;
    news.send(crate::wire::request("GET", "/news", "")).await;
    assert_has(&program.line_with("the subscription to sitelet:topic:*"), &["permissions"]);
    cli(&redis, &["ACL", "SETUSER", "site", "&sitelet:topic:*"]);
    news.read_until("event: missed\n").await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn after_a_failover_messages_go_by_the_new_primary() {
    use sitelet::Delivery;
    let (old, new) = (Daemon::redis(free_address()).await, Daemon::redis(free_address()).await);
    // It stands for a name that leads to the primary of the moment.
    let (name, primary) =
        (tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap(), Arc::new(Mutex::new(old.address)));
    let (app, target) = (node_at(format!("redis://{}", name.local_addr().unwrap())), Arc::clone(&primary));
    tokio::spawn(async move {
        while let Ok((mut client, _)) = name.accept().await {
            let address = *target.lock().unwrap();
            let mut server = tokio::net::TcpStream::connect(address).await.unwrap();
            tokio::spawn(async move { tokio::io::copy_bidirectional(&mut client, &mut server).await });
        }
    });
    let mut here = app.topics().subscribe("news").await;
    app.topics().publish("news", 1).await.unwrap();
    assert_eq!(soon(here.recv()).await, Delivery::Message(1.into()));

    cli(&old, &["REPLICAOF", "127.0.0.1", &free_address().port().to_string()]);
    *primary.lock().unwrap() = new.address;
    let mut there = node_at(format!("redis://{}", new.address)).topics().subscribe("news").await;
    app.topics().publish("news", 2).await.unwrap();
    assert_eq!(soon(there.recv()).await, Delivery::Message(2.into()));
    assert_eq!(soon(here.recv()).await, Delivery::Missed);

    cli(&new, &["REPLICAOF", "127.0.0.1", &free_address().port().to_string()]);
    assert_eq!(app.topics().publish("news", 3).await.unwrap_err().status(), 503);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_marked_timer_keeps_its_time_when_redis_forgets_it() {
    let (redis, runs) = (Daemon::redis(free_address()).await, Arc::new(Mutex::new(0)));
    let counter = Arc::clone(&runs);
    let job = async move |_| *counter.lock().unwrap() += 1;
    let app = node(&redis, patient(), |site| {
        _ = site.timers().every_on_one_node("job", Duration::from_millis(400), job)
    });
    get(&app.client(), "/").await;
    // It forgets several times in each period.
    eventually(|| {
        cli(&redis, &["FLUSHALL"]);
        *runs.lock().unwrap() >= 2
    })
    .await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_servers_idle_timeout_costs_subscribers_nothing() {
    use sitelet::Delivery;
    let redis = Daemon::redis(free_address()).await;
    cli(&redis, &["CONFIG", "SET", "timeout", "3"]);
    let app = node(&redis, patient(), |_| ());
    let mut news = app.topics().subscribe("news").await;
    // It passes in real time, by Redis's clock: busy until an idle connection would have been closed, and then quiet.
    let idle = std::net::TcpStream::connect(redis.address).unwrap();
    idle.set_nonblocking(true).unwrap();
    while idle.peek(&mut [0]).is_err() {
        app.topics().publish("news", 1).await.unwrap();
        assert_eq!(soon(news.recv()).await, Delivery::Message(1.into()));
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    assert_eq!(tokio::time::timeout(Duration::from_secs(6), news.recv()).await.ok(), None);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_refused_publish_fails_nothing_else() {
    let redis = Daemon::redis(free_address()).await;
    cli(&redis, &["ACL", "SETUSER", "site", "on", ">secret", "~*", "resetchannels", "+@all"]);
    let mut site = Site::new();
    let mut config = patient();
    config.redis_url = Some(format!("redis://site:secret@{}", redis.address));
    routes(site.configure(config));
    let app = site.build().unwrap();
    let client = visitor(&app).await.0;
    assert_eq!(app.topics().publish("news", 1).await.unwrap_err().status(), 503);
    assert_eq!(text(&client, "/count").await, "2");
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_message_has_come_back_from_redis_when_publish_returns() {
    use futures_util::FutureExt;
    let redis = Daemon::redis(free_address()).await;
    let app = node(&redis, patient(), |_| ());
    let mut news = app.topics().subscribe("news").await;
    // A long message takes many reads to come back, and Redis has confirmed it long before.
    for (message, count) in [("x".repeat(4 << 20), 1), ("short".into(), 200)] {
        let publishing = (0..count).map(|_| app.topics().publish("news", &message));
        futures_util::future::try_join_all(publishing).await.unwrap();
        for _ in 0..count {
            let waiting = tokio::task::unconstrained(news.recv()).now_or_never();
            assert!(waiting == Some(sitelet::Delivery::Message(message.clone().into())));
        }
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_refused_script_is_still_logged() {
    let redis = Daemon::redis(free_address()).await;
    cli(&redis, &["ACL", "SETUSER", "site", "on", ">secret", "~*", "+@all", "-@scripting"]);
    let url = format!("redis://site:secret@{}", redis.address);
    let mut program =
        crate::process::Program::start(Command::new(crate::ANYWHERE).env("SITELET_REDIS_URL", url));
    assert_eq!(program.connect().await.get("/count").await.status, 503);
    program.line_with("Redis has failed");
}
