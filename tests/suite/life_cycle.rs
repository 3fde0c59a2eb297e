//! Work at a server's start and stop.

use crate::fixtures::{assert_has, site};
use crate::wire::serve;
use sitelet::{App, Result};

async fn note(app: App, step: &str) -> Result<()> {
    tokio::task::yield_now().await;
    Ok(app.store().add("steps", step)?)
}

#[tokio::test]
async fn work_runs_round_the_requests_and_every_stop_runs() {
    let server = serve(|outer| {
        outer.on_start(async |app| note(app, "open").await).on_stop(async |app| note(app, "close").await);
        outer.subsite("/a", site(|inner| _ = inner.on_stop(async |_| Err("stuck".into()))));
        outer.get("/", async |cx| note(cx.app(), "request").await);
    })
    .await;
    server.connect().await.get("/").await;
    server.handle.stop();
    assert_has(&server.task.await.unwrap().unwrap_err().to_string(), &[file!(), "stuck"]);
    assert_eq!(
        server.app.store().get::<Vec<String>>("steps").unwrap().unwrap(),
        ["open", "request", "close"]
    );
}

#[tokio::test]
async fn a_failed_start_serves_nothing() {
    let app = site(|site| _ = site.on_start(async |_| Err("no database".into()))).build().unwrap();
    assert_has(&app.listen(0).await.unwrap_err().to_string(), &["no database"]);
}
