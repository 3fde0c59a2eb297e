//! A small notes application on sitelet and SQLite.

mod accounts;
mod db;
mod export;
mod mail;
mod notes;
mod passwords;

use db::Db;
use serde::Deserialize;
use sitelet::middleware::{csrf, security_headers};
use sitelet::{
    Config, Context, Html, Next, Redirect, Response, Result, Rule, Rules, Site, StartError, embed, json,
};
use std::path::PathBuf;
use std::time::Duration;

/// The whole application, with its data in the folder that the variable `data_dir` names.
pub fn site(mut config: Config) -> Result<Site, StartError> {
    let data: PathBuf = config.var("data_dir")?.unwrap_or("notes-data".into());
    let db = Db::open(&data)?;
    let outbox = mail::Outbox::open(&data.join("mail"))?;
    if config.cookie_key.is_empty() {
        config.cookie_key.push(outbox.signing_key()?);
    }
    config.session_dir.get_or_insert(data.join("sessions"));
    config.serve_views_by_name = false;
    config.max_request_len = config.max_request_len.min(500_000);
    let max_note_len = config.max_upload_len.min(50_000_000);
    // No other form has a file.
    config.max_upload_len = 10_000;

    let mut site = Site::new();
    site.configure(config).state(db).state(outbox);
    site.views(embed!("views")).layout("_layout").locales(embed!("locales"));
    site.static_dir("/static", embed!("public")).fingerprints();
    site.any_error(error_page);

    site.middleware(security_headers())
        .middleware(only_own_content)
        .middleware(csrf(&[]))
        .middleware(accounts::identify);
    accounts::add_routes(&mut site);
    passwords::add_routes(&mut site);
    site.post("/language", choose_language).name("language");
    site.plugin(export::Export).subsite("/notes", notes::site(max_note_len));

    site.timers().every(Duration::from_secs(3600), async |app| app.state::<Db>()?.empty_old_trash().await);
    Ok(site)
}

/// The pages have no script and no inline style, so they can forbid both.
async fn only_own_content(cx: &mut Context, next: Next) -> Result<Response> {
    let policy = "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";
    cx.set_header("content-security-policy", policy)?;
    Ok(next.run(cx).await)
}

#[derive(Deserialize)]
struct LanguageChoice {
    tag: String,
    /// The path to go back to.
    page: String,
}

async fn choose_language(cx: &mut Context) -> Result<Redirect> {
    let rules = Rules::new().field("tag", Rule::text().default("")).field("page", Rule::text().default(""));
    let LanguageChoice { tag, page } = cx.validate_as(&rules).await?;
    cx.remember_locale(&tag);
    // As a pattern's value, the visitor's text can lead only to a path of this site.
    let path = page.strip_prefix('/').filter(|path| !path.starts_with('/')).unwrap_or_default();
    Ok(Redirect::to(cx.url("/*", [("*", path)]).or_else(|_| cx.url_for("home", ()))?))
}

async fn error_page(cx: &mut Context) -> Result<Html> {
    let status = cx.error().map(|error| error.status().as_u16());
    cx.render_page("_error", json!({"status": status})).await
}

/// Goes on to the route with that name, where the message `id` is shown once.
async fn go(cx: &Context, route: &str, id: &str) -> Result<Redirect> {
    cx.flash("notice", id).await?;
    Ok(Redirect::to(cx.url_for(route, ())?))
}
