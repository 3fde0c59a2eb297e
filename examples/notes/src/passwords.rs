//! Hashing passwords, changing one, and resetting one through a link in a mail.

use crate::accounts::{enter, require_user};
use crate::db::{Db, User};
use crate::go;
use crate::mail::Outbox;
use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash};
use serde::Deserialize;
use sitelet::middleware::RateLimit;
use sitelet::{Context, Error, Redirect, Result, Rule, Rules, Site, Vars};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;

const HOUR: Duration = Duration::from_secs(3600);

/// Each hash takes 19 MB, so only a few may run at once.
struct Hashing(Arc<Semaphore>);

#[derive(Deserialize)]
struct NewPassword {
    password: String,
}

#[derive(Deserialize)]
struct OldPassword {
    /// It is not an `Option`, which would take a password of only spaces for none.
    #[serde(default)]
    old: String,
}

#[derive(Deserialize)]
struct LinkRequest {
    email: String,
}

pub fn add_routes(site: &mut Site) {
    site.state(Hashing(Arc::new(Semaphore::new(4))));
    let limit = RateLimit::new(10, HOUR).build();
    site.get("/password", async |_| Vars(())).view("password").name("password").middleware(require_user);
    site.post("/password", change)
        .invalid_view("password")
        .middleware(require_user)
        .middleware(limit.clone());
    site.get("/forgot", async |_| Vars(())).view("forgot").name("forgot");
    site.post("/forgot", send_link).invalid_view("forgot").middleware(limit);
    site.get("/reset/<token>", async |cx| user_of_link(cx).await.map(|_| Vars(())))
        .view("reset")
        .name("reset");
    site.post("/reset/<token>", reset).invalid_view("reset");
}

pub fn rule() -> Rule {
    Rule::password().required().length(8..=200)
}

fn new_password_rules() -> Rules {
    Rules::new().field("password", rule()).field("again", Rule::password().same_as("password"))
}

async fn change(cx: &mut Context) -> Result<Redirect> {
    let checked = cx.validate_as::<NewPassword>(&new_password_rules()).await;
    let OldPassword { old } = cx.form().await?;
    let Some(user) = verify(cx, &cx.get::<User>()?.email, old).await? else {
        let mut invalid = checked.err().map(Error::into_invalid).transpose()?.unwrap_or_default();
        invalid.add("old", cx.tl("wrong-old-password", ()));
        return Err(invalid.into());
    };
    let user = replace(cx, user, checked?.password).await?;
    cx.session().renew().await?;
    cx.session().set("user", user).await?;
    go(cx, "notes", "password-changed").await
}

async fn send_link(cx: &mut Context) -> Result<Redirect> {
    let rules = Rules::new().field("email", Rule::email().required());
    let LinkRequest { email } = cx.validate_as(&rules).await?;
    if let Some((user, _)) = cx.state::<Db>()?.user(email).await? {
        let token = cx.sign_token("reset", &user, HOUR)?;
        let text = cx.render_text("reset-mail", [("token", token)]).await?;
        cx.state::<Outbox>()?.send(&user.email, &cx.tl("reset", ()), &text).await?;
    }
    go(cx, "sign-in", "link-sent").await
}

async fn reset(cx: &mut Context) -> Result<Redirect> {
    let user = user_of_link(cx).await?;
    let NewPassword { password } = cx.validate_as(&new_password_rules()).await?;
    enter(cx, replace(cx, user, password).await?, false, "password-changed").await
}

/// A `User` has its hash's salt. So a new password ends the account's links, and its other sessions too.
async fn user_of_link(cx: &Context) -> Result<User> {
    let claimed: User = cx.verify_token("reset", &cx.param::<String>("token")?).ok_or_else(outdated)?;
    let found = cx.state::<Db>()?.user(claimed.email.clone()).await?;
    found.map(|(user, _)| user).filter(|user| *user == claimed).ok_or_else(outdated)
}

async fn replace(cx: &Context, user: User, password: String) -> Result<User> {
    cx.state::<Db>()?.set_hash(user, hash(cx, password).await?).await?.ok_or_else(outdated)
}

fn outdated() -> Error {
    Error::new(410, "the link has expired, or the password has been changed since")
}

pub async fn hash(cx: &Context, password: String) -> Result<String> {
    Ok(hashing(cx, move || Argon2::default().hash_password(password.as_bytes())).await??.to_string())
}

/// The user who has that address and password.
pub async fn verify(cx: &Context, email: &str, password: String) -> Result<Option<User>> {
    let Some((user, hash)) = cx.state::<Db>()?.user(email.to_owned()).await? else { return Ok(None) };
    let hash = PasswordHash::new(&hash)?;
    let verified = hashing(cx, move || Argon2::default().verify_password(password.as_bytes(), &hash)).await?;
    Ok(verified.is_ok().then_some(user))
}

async fn hashing<T: Send + 'static>(cx: &Context, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let _turn = Arc::clone(&cx.state::<Hashing>()?.0).acquire_owned().await?;
    Ok(tokio::task::spawn_blocking(work).await?)
}
