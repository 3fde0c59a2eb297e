//! The one site that the tests run in every way.

use sitelet::{Api, Context, Redirect, Result, Rule, Rules, Site, Sse, SseSender, Value, json};
use std::time::{Duration, UNIX_EPOCH};

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Note {
    #[schemars(length(max = 80))]
    title: String,
}

/// The site, which knows nothing of how it is served.
pub fn site() -> Site {
    let mut site = Site::new();
    site.get("/", about);
    site.get("/hello/<name>", async |cx| Ok(format!("Hello, {}!", cx.param::<String>("name")?)));
    site.get("/folder/", async |cx| Ok(Redirect::to(cx.url("/hello/:name", [("name", "you")])?)));
    site.post("/form", async |cx| cx.form::<Value>().await);
    site.post("/echo", async |cx| cx.bytes().await);
    site.post("/upload", async |cx| match cx.upload("file").await? {
        Some(upload) => upload.bytes().await.map(Some),
        None => Ok(None),
    });
    site.post("/validate", async |cx| cx.validate(&Rules::new().field("a", Rule::text())).await);
    add_forms(&mut site);
    site.post("/text", async |cx| Ok(cx.text().await?.len().to_string()));
    let mut api = Api::new("Notes", "1");
    api.post("/notes", async |_, note: Note| note.title);
    site.api("/api", api);
    site.post("/sign-in", async |cx| cx.input::<String>("name").await).max_upload_len(10_000);
    site.get("/socket", async |cx| cx.websocket(async |mut socket| while socket.recv().await.is_some() {}));
    site.get("/count", async |cx| Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string()));
    site.post("/slow-count", async |cx| {
        cx.session().get::<u64>("n").await?;
        cx.bytes().await?;
        Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string())
    });
    site.post("/slow-job", async |cx| {
        let text = cx.text().await?;
        cx.topics().publish("news", &text).await?;
        cx.timers().after(Duration::ZERO, async move |app| {
            tokio::time::sleep(Duration::from_millis(50)).await;
            app.timers().after(Duration::ZERO, async move |_| eprintln!("the job has run for {text}"));
        });
        Ok(sitelet::StatusCode::ACCEPTED)
    });
    site.get("/news", async |cx| Sse::new(cx.topics().subscribe("news").await));
    site.get("/variable/<name>", async |cx| Ok(std::env::var(cx.param::<String>("name")?).ok()));
    site.get("/large", async |_| vec![7u8; 20_000_000]);
    site.get("/flood", async |_| {
        let (sender, reply) = Sse::channel();
        tokio::spawn(flood(sender));
        reply
    });
    site.get("/block", async |cx| {
        cx.timers().after(Duration::from_secs(3600), async |_| ());
        drop(tokio::task::spawn_blocking(|| std::thread::sleep(Duration::from_secs(3600))));
    });
    site.get("/process", async |_| Ok(json!({"id": std::process::id(), "folder": std::env::current_dir()?})));
    site.post("/restart", async |cx| cx.server().map(|server| server.restart()));
    site.put("/file", async |cx| {
        let (path, content) = (cx.server_var("file").unwrap_or_default(), cx.bytes().await?);
        cx.session().set("content", String::from_utf8_lossy(&content)).await?;
        cx.files().write(path, content).await
    });
    site.get("/source", async |cx| cx.file(concat!(env!("CARGO_MANIFEST_DIR"), "/src/lib.rs")).await);
    site.timers().every(Duration::from_millis(20), async |app| Ok(app.store().set("ticked", true)?));
    if let Some(go_ahead) = std::env::var_os("START_WAITS_FOR") {
        site.on_start(async move |_| {
            eprintln!("on_start has begun");
            while !std::path::Path::new(&go_ahead).exists() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        });
        site.on_stop(async |_| eprintln!("on_stop has run"));
    }
    if let Ok(expression) = std::env::var("CRON") {
        let _ = site.timers().cron(&expression, async |_| ()).inspect_err(|error| eprintln!("{error}"));
    }
    if std::env::var_os("TICKS").is_some() {
        let second = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        site.timers().every(Duration::from_secs(1), async move |_| eprintln!("tick {}", second()));
    }
    site
}

/// The forms that the siege fills with costly input.
fn add_forms(site: &mut Site) {
    site.view("order.html", r#"<input name="note" value="{{ values.note }}"> {{ errors.note }}"#);
    site.post("/order", async |cx| {
        let rules = Rules::new()
            .field("size", Rule::text().one_of([1, 2, 3]))
            .field("date", Rule::date())
            .field("time", Rule::time())
            .field("price", Rule::float().decimal_comma())
            .field("note", Rule::text().length(..=80));
        cx.validate(&rules).await
    })
    .invalid_view("order.html");
    site.post("/slow-order", async |cx| {
        let address = Rule::nested(Rules::new().field("zip", Rule::text()));
        let order = cx.validate(&Rules::new().field("address", address)).await?;
        tokio::time::sleep(Duration::from_secs(5)).await;
        Ok(order)
    })
    .invalid_view("order.html");
}

/// Sends events until the stream ends, and says when every buffer on the way to the client is full.
async fn flood(sender: SseSender) {
    let send = || sender.send("x".repeat(100_000));
    while let Ok(Ok(())) = tokio::time::timeout(Duration::from_millis(100), send()).await {}
    eprintln!("the flood has stalled");
    while send().await.is_ok() {}
}

async fn about(cx: &mut Context) -> Result<Value> {
    Ok(json!({
        "mode": format!("{:?}", cx.mode()),
        "secure": cx.is_secure(),
        "ip": cx.client_ip(),
        "host": cx.host(),
        "link": cx.url("/a", ())?,
        "query": cx.query::<Value>()?,
        "authorization": cx.header("authorization"),
        "ticked": cx.store().delete("ticked")?,
        "requests": cx.store().update("requests", |n: u64| n + 1)?,
    }))
}
