//! An application's work on sitelet, with its default timeouts and limits.

use askama::Template;
use sitelet::middleware::{Cors, compression, csrf, security_headers, trace};
use sitelet::{Config, Html, Json, Site, StartError, Vars};
use sitelet_peers::app::{self, Order, Signup};
use sitelet_peers::{TEXT, address, folder};

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut config = Config::default();
    config.upload_dir = Some(folder().into());
    config.redis_url = app::redis_url();
    (config.tls_cert, config.tls_key) = app::tls_files().map(|[cert, key]| (cert, key)).unzip();
    let mut site = Site::new();
    site.configure(config).locale("en", app::MESSAGES);
    site.view("layout", app::LAYOUT)
        .view("table", app::TABLE)
        .view("localized", app::LOCALIZED)
        .layout("layout");

    site.get("/text", async |_| TEXT);
    site.get("/page", async |_| Vars(app::page())).view("table");
    site.get("/localized", async |_| Vars(app::page())).view("localized");
    site.get("/askama", async |_| Ok(Html(app::page().render()?)));
    site.post("/form", async |cx| Ok(cx.form::<Signup>().await?.greeting()));
    site.post("/order", async |cx| Ok(Json(cx.json::<Order>().await?)));
    site.get("/count", async |cx| Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string()));
    site.get("/guarded", async |cx| Ok(cx.session().get::<u64>("n").await?.map(|n| n.to_string())))
        .middleware(trace())
        .middleware(security_headers())
        .middleware(Cors::new([app::ORIGIN]).build()?)
        .middleware(csrf(&[]));
    site.get("/compressed/page", async |_| Vars(app::page())).view("table").middleware(compression());
    site.get("/compressed/article", async |_| Html(app::article())).middleware(compression());
    site.get("/deployed", async |cx| Ok(cx.session().get::<u64>("n").await?.map(|_| Html(app::article()))))
        .middleware(trace())
        .middleware(security_headers())
        .middleware(Cors::new([app::ORIGIN]).build()?)
        .middleware(csrf(&[]))
        .middleware(compression());

    site.post("/upload", async |cx| Ok(cx.upload("file").await?.map(|file| file.len().to_string())));
    site.static_dir("/static", folder());

    site.get("/echo", async |cx| {
        cx.websocket(async |mut socket| {
            while let Some(message) = socket.recv().await {
                socket.send(message).await?;
            }
            sitelet::Result::<()>::Ok(())
        })
    });
    site.get("/listen", async |cx| {
        let news = cx.topics().subscribe("news").await;
        cx.websocket(async move |mut socket| {
            socket.forward(news);
            while socket.recv().await.is_some() {}
        })
    });
    site.get("/events", async |cx| cx.topics().subscribe("orders").await.into_sse());
    site.get("/events/<name>", async |cx| {
        Ok(cx.topics().subscribe(cx.param::<String>("name")?).await.into_sse())
    });
    site.get("/publish-order", async |cx| cx.topics().publish("orders", app::order()).await);
    site.get("/publish", async |cx| cx.topics().publish("news", app::NEWS).await);
    site.listen(address()).await
}
