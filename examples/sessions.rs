//! Signing in and out, with flash messages: `cargo run --example sessions [ADDRESS]`.
//!
//! With `SITELET_SESSION_DIR=sessions` in the environment, sessions are files and survive a restart.

use serde::Deserialize;
use sitelet::{Context, Redirect, Result, Rule, Rules, Site, StartError, Vars, json};

const PAGE: &str = r#"<!doctype html><title>Sessions</title>
<p><em>{{ flash("notice") | join(" ") }}</em>
{% if name %}
<form method="post" action="{{ url_for('sign_out') }}">You are {{ name }}. <button>Sign out</button></form>
{% else %}
<form method="post" action="{{ url_for('sign_in') }}">
  <label>Name <input name="name"></label> <button>Sign in</button>
</form>
{% endif %}"#;

#[derive(Deserialize)]
struct SignIn {
    name: Option<String>,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.view("home", PAGE);
    site.get("/", home).view("home").name("home");
    site.post("/sign-in", sign_in).name("sign_in");
    site.post("/sign-out", async |cx| {
        cx.session().destroy().await?;
        cx.flash("notice", "You are signed out.").await?;
        Ok(Redirect::to(cx.url_for("home", ())?))
    })
    .name("sign_out");
    // No count is lost, however many of a visitor's requests run at once.
    site.get("/count", async |cx| Ok(cx.session().update("count", |n: u64| n + 1).await?.to_string()));
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

/// Takes any name. A real site would check a password here.
async fn sign_in(cx: &mut Context) -> Result<Redirect> {
    let form: SignIn = cx.validate_as(&Rules::new().field("name", Rule::text())).await?;
    match form.name {
        Some(name) => {
            cx.session().renew().await?;
            cx.session().set("user/name", &name).await?;
            cx.flash("notice", format!("Welcome, {name}.")).await?;
        }
        None => cx.flash("notice", "Please give a name.").await?,
    }
    Ok(Redirect::to(cx.url_for("home", ())?))
}

async fn home(cx: &mut Context) -> Result<Vars> {
    let name: Option<String> = cx.session().get("user/name").await?;
    Ok(Vars(json!({"name": name})))
}
