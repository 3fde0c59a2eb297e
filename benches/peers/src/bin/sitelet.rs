//! sitelet with its default timeouts and limits.

use sitelet::{Json, Server, Site};
use sitelet_peers::{TEXT, address, folder, greeting, item, number, prefixes};

#[tokio::main]
async fn main() -> sitelet::Result<()> {
    let mut site = Site::new();
    site.get("/text", async |_| TEXT);
    site.get("/json", async |_| Json(greeting()));
    for prefix in prefixes() {
        site.get(prefix + "/<owner>/items/<id>", async |cx| {
            Ok(item(&cx.param::<String>("owner")?, cx.param("id")?))
        });
    }
    site.get("/count", async |cx| Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string()));
    site.static_dir("/static", folder());

    let app = site.build()?;
    for _ in 0..number(4, 0) {
        app.client().get("/count").send().await?;
    }
    Ok(Server::bind(app, address()).await?.run().await?)
}
