use crate::daemons::{Daemon, free_address};
use crate::fixtures::*;
use crate::process::signal;
use crate::session_suite::{Backend, as_id, behaviours, count_in_parallel, routes, visitor};
use crate::wire::{eventually, soon};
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
    let output =
        Command::new("redis-cli").args(["-p", &redis.address.port().to_string()]).args(words).output();
    String::from_utf8(output.unwrap().stdout).unwrap()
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
