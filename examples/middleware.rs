//! Logging, rewriting and guarding: `cargo run --example middleware [ADDRESS]`.
//!
//! It prints a key at the start. Try `/about.php`, `/admin` and `/admin?key=KEY`.

use serde::Deserialize;
use sitelet::{Context, Error, Next, Response, Result, Site, StartError, json};
use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::time::Instant;
use tokio::sync::Mutex;

/// How many replies have had each status.
type Replies = Mutex<BTreeMap<u16, u64>>;

#[derive(Deserialize)]
struct AdminQuery {
    key: Option<String>,
}

/// The visitor, whom the guard leaves in the request.
struct User {
    name: &'static str,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.state(Replies::default());
    site.middleware(log);
    // The root's middleware runs before routing, so it can keep old links working.
    site.middleware(async |cx, next| {
        if let Some(path) = cx.path().strip_suffix(".php").map(str::to_owned) {
            cx.set_path(path);
        }
        next.run(cx).await
    });
    site.get("/", async |_| "Try /about.php and /admin");
    site.get("/about", async |_| "About us");

    let key = format!("{:016x}", RandomState::new().hash_one("admin"));
    println!("The admin key is {key}");
    let mut admin = Site::new();
    admin.middleware(async move |cx, next| {
        if cx.query::<AdminQuery>()?.key != Some(key) {
            return Err(Error::new(403, "add ?key= and the key from the terminal"));
        }
        cx.insert(User { name: "admin" });
        Ok(next.run(cx).await)
    });
    admin.get("/", async |cx| {
        let name = cx.get::<User>()?.name;
        let replies = json!(*cx.state::<Replies>()?.lock().await);
        Ok(format!("Hello, {name}. Replies so far, by status: {replies}"))
    });
    site.subsite("/admin", admin);

    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

/// Prints, counts and times every request, failed ones too.
async fn log(cx: &mut Context, next: Next) -> Result<Response> {
    let start = Instant::now();
    let response = next.run(cx).await;
    let status = response.status().as_u16();
    println!("{} {} {status} {:?}", cx.method(), cx.path(), start.elapsed());
    *cx.state::<Replies>()?.lock().await.entry(status).or_default() += 1;
    cx.set_header("server-timing", format!("app;dur={:.3}", start.elapsed().as_secs_f64() * 1000.0))?;
    Ok(response)
}
