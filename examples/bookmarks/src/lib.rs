//! A bookmarks API on sitelet, sqlx and SQLite.

mod accounts;
mod bookmarks;
mod db;
mod error;

use sitelet::middleware::{bearer_auth, security_headers, trace};
use sitelet::{Api, Config, Guard, Redirect, Site, StartError, json};
use std::path::PathBuf;

/// The operations. They need no database until a request comes, so a build can save their document.
pub fn api(config: &Config) -> Result<Api, StartError> {
    let mut api = Api::new("Bookmarks", "1.0");
    api.description("Create an account, then paste its token into **Authorize**.");
    api.page("/docs");
    api.edit_document(|document| {
        document["info"]["license"] = json!({"name": "MIT", "identifier": "MIT"});
        document["tags"] = json!([
            {"name": "accounts", "description": "Signing up, and tokens."},
            {"name": "bookmarks", "description": "Each account sees only its own."},
        ]);
        // The served document knows its own prefix, and a saved one does not.
        if document["servers"].is_null() {
            document["servers"] = json!([{"url": "/api"}]);
        }
    });
    api.map_error(error::AppError::to_http);
    api.guard(Guard::bearer(accounts::find_user));
    api.middleware(db::transaction);
    accounts::add_operations(&mut api, config.var("sign_ins_per_minute")?.unwrap_or(10));
    bookmarks::add_operations(&mut api);
    Ok(api)
}

pub async fn site(config: Config) -> Result<Site, StartError> {
    let folder: PathBuf = config.var("data_dir")?.unwrap_or("bookmarks-data".into());
    let metrics_token = config.var("metrics_token")?.unwrap_or_else(|| {
        let token = accounts::new_token();
        println!("For this run, /metrics takes the bearer token {token}");
        token
    });
    let mut site = Site::new();
    let pool = db::open(&folder).await?;
    site.state(pool.clone());
    // Closing moves the newest data from SQLite's side file into the database itself.
    site.on_stop(async move |_| pool.close().await);
    site.middleware(trace()).middleware(security_headers());
    site.metrics("/metrics").middleware(bearer_auth([("prometheus", metrics_token)]));
    site.get("/", async |cx| Ok(Redirect::to(cx.url("/api/docs", ())?)));
    site.api("/api", api(&config)?);
    site.configure(config);
    Ok(site)
}
