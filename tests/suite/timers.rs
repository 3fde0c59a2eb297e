use crate::fixtures::*;
use sitelet::{App, Site};
use std::sync::Arc;
use std::time::Duration;
use tokio::time::{Instant, advance, sleep};

const fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

async fn started(set_up: impl FnOnce(&mut Site)) -> App {
    let app = site(set_up).build().unwrap();
    get(&app.client(), "/").await;
    app
}

/// Records the second at which each run begins, and takes the given time for each.
fn record(site: &Site, lengths: &'static [u64]) -> sitelet::TimerId {
    let start = Instant::now();
    site.timers().every(secs(10), async move |app| {
        let count = runs(&app).len();
        app.store().add("runs", start.elapsed().as_secs())?;
        sleep(secs(lengths.get(count).copied().unwrap_or(0))).await;
        Ok(())
    })
}

fn runs(app: &App) -> Vec<u64> {
    app.store().get_or("runs", Vec::new()).unwrap()
}

#[tokio::test(start_paused = true)]
async fn a_repeating_timer_neither_drifts_nor_overlaps() {
    let app = started(|site| _ = record(site, &[3, 3, 25])).await;
    sleep(secs(75)).await;
    assert_eq!(runs(&app), [10, 20, 30, 55, 60, 70]);
}

#[tokio::test(start_paused = true)]
async fn a_stall_is_followed_by_one_run() {
    let app = started(|site| _ = record(site, &[])).await;
    advance(secs(95)).await;
    sleep(secs(16)).await;
    assert_eq!(runs(&app), [95, 100, 110]);
}

#[tokio::test(start_paused = true)]
async fn embedded_timers_start_with_the_first_request() {
    let app = site(|site| _ = record(site, &[])).build().unwrap();
    sleep(secs(33)).await;
    get(&app.client(), "/").await;
    sleep(secs(11)).await;
    assert_eq!(runs(&app), [43]);
}

#[tokio::test(start_paused = true)]
async fn a_subsites_id_clears_its_timer_from_a_handler() {
    let app = started(|root| {
        root.timers().every(secs(1), async |_| ());
        let sub = site(|sub| {
            let id = record(sub, &[]);
            sub.get("/", async move |cx| cx.timers().clear(id).to_string());
        });
        root.subsite("/clear", sub);
    })
    .await;
    sleep(secs(25)).await;
    assert_eq!([text(&app.client(), "/clear").await, text(&app.client(), "/clear").await], ["true", "false"]);
    sleep(secs(50)).await;
    assert_eq!(runs(&app), [10, 20]);
}

#[tokio::test(start_paused = true)]
async fn after_runs_once_and_its_id_survives_the_store() {
    let app = started(|site| {
        site.get("/", async |cx| {
            let id = cx.timers().after(secs(5), async |app| Ok(app.store().add("runs", 5)?));
            Ok(cx.store().set("id", id)?)
        });
    })
    .await;
    app.timers().after(Duration::MAX, async |_| ());
    sleep(secs(60)).await;
    assert!(!app.timers().clear(app.store().get("id").unwrap().unwrap()));
    get(&app.client(), "/").await;
    assert!(app.timers().clear(app.store().get("id").unwrap().unwrap()));
    sleep(secs(60)).await;
    assert_eq!(runs(&app), [5]);
}

#[tokio::test(start_paused = true)]
async fn a_timer_goes_on_after_an_error_or_a_panic() {
    let app = started(|site| {
        site.timers().every(secs(1), async |app| match app.store().update("n", |n: u8| n + 1)? {
            1 => Err("failed".into()),
            2 => panic!("oops"),
            _ => Ok(()),
        });
    })
    .await;
    sleep(Duration::from_millis(4500)).await;
    assert_eq!(app.store().get("n").unwrap(), Some(4));
}

#[tokio::test(start_paused = true)]
async fn timers_do_not_keep_a_dropped_app_alive() {
    let witness = Arc::new(());
    let captured = Arc::clone(&witness);
    let app = started(|site| {
        _ = site.state(Arc::clone(&witness)).timers().every(secs(3600), async move |_| drop(captured))
    })
    .await;
    sleep(secs(3601)).await;
    drop(app);
    sleep(secs(1)).await;
    assert_eq!(Arc::strong_count(&witness), 1);
}

#[tokio::test(start_paused = true)]
async fn timers_start_with_the_server_and_a_stop_waits_for_the_last_run() {
    let start = Instant::now();
    let server = crate::wire::serve(|site| _ = record(site, &[0, 5])).await;
    get(&server.app.client(), "/before-the-server-runs").await;
    sleep(secs(21)).await;
    server.handle.stop();
    server.task.await.unwrap().unwrap();
    assert_eq!(start.elapsed().as_secs(), 25);
    sleep(secs(60)).await;
    assert_eq!(runs(&server.app), [10, 20]);
}

#[cfg(feature = "cron")]
#[tokio::test]
async fn cron_follows_the_clock_and_refuses_a_schedule_that_never_comes() {
    let site = sitelet::Site::new();
    for expression in ["61 * * * *", "daily", "0 0 30 2 *", "CRON_TZ=Nowhere/Land 0 0 * * *"] {
        let error = site.timers().cron(expression, async |_| ()).unwrap_err().to_string();
        assert!(error.contains(file!()) && error.contains(expression), "{error}");
    }
    let second = || std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    site.timers()
        .cron("CRON_TZ=UTC * * * * * *", async move |app| Ok(app.store().add("runs", second())?))
        .unwrap();
    site.timers().cron("0 0 29 2 *", async |app| Ok(app.store().set("leap", true)?)).unwrap();
    let app = site.build().unwrap();
    app.client().get("/").send().await.unwrap();
    let runs = || app.store().get::<Vec<u64>>("runs").unwrap().unwrap_or_default();
    crate::wire::eventually(|| runs().len() >= 2).await;
    assert!(runs()[0] < runs()[1] && app.store().get::<bool>("leap").unwrap().is_none());
}
