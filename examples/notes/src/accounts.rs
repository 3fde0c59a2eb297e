//! Signing up, in and out, and knowing who is asking.

use crate::db::{Db, User};
use crate::go;
use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash};
use serde::Deserialize;
use sitelet::middleware::RateLimit;
use sitelet::{Context, Invalid, Next, Redirect, Reply, Response, Result, Rule, Rules, Site, Vars, json};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;

/// Attempts to sign in are counted over this time.
const WINDOW: Duration = Duration::from_secs(5 * 60);

/// The account that a request tries to sign in to.
struct Target(String);

/// Each hash takes 19 MB, so only a few may run at once.
struct Hashing(Arc<Semaphore>);

#[derive(Deserialize)]
struct Credentials {
    email: String,
    password: String,
}

pub fn add_routes(site: &mut Site) {
    site.state(Hashing(Arc::new(Semaphore::new(4))));
    site.action("index", async |cx| match cx.get::<User>() {
        Ok(_) => Ok(Redirect::to(cx.url("/notes/", ())?).into_response()),
        Err(_) => Ok(Vars(()).into_response()),
    });
    let per_address = RateLimit::new(20, WINDOW).build();
    // Guesses at one account can come from many addresses.
    let per_account = RateLimit::new(10, WINDOW).key(|cx| Some(cx.get::<Target>().ok()?.0.clone())).build();
    site.get("/sign-up", async |_| Vars(())).view("sign-up");
    site.post("/sign-up", sign_up).view("sign-up").max_upload_len(10_000).middleware(per_address.clone());
    site.get("/sign-in", async |_| Vars(())).view("sign-in");
    site.post("/sign-in", sign_in)
        .view("sign-in")
        .max_upload_len(10_000)
        .middleware(per_address)
        .middleware(note_target)
        .middleware(per_account);
    site.post("/sign-out", async |cx| {
        cx.session().destroy().await?;
        go(cx, "/", "signed-out").await
    });
}

/// Leaves the visitor in the request for handlers, and their address in the locals for views.
pub async fn identify(cx: &mut Context, next: Next) -> Result<Response> {
    if !cx.path().starts_with("/static/") {
        cx.set_header("cache-control", "no-store")?;
        if let Some(user) = signed_in(cx).await? {
            cx.locals().set("user/email", &user.email)?;
            cx.insert(user);
        }
    }
    Ok(next.run(cx).await)
}

/// After a reset or a restore of the database, a session's row id may be someone else's. So the whole account must match.
async fn signed_in(cx: &Context) -> Result<Option<User>> {
    let Some(claimed) = cx.session().get::<User>("user").await? else { return Ok(None) };
    match cx.state::<Db>()?.user(claimed.email.clone()).await? {
        Some((user, _)) if user == claimed => Ok(Some(user)),
        Some((user, _)) if user.id == claimed.id && claimed.salt.is_none() => {
            cx.session().set("user", &user).await?;
            Ok(Some(user))
        }
        _ => cx.session().destroy().await.map(|()| None),
    }
}

pub async fn require_user(cx: &mut Context, next: Next) -> Result<Response> {
    match cx.get::<User>() {
        Ok(_) => Ok(next.run(cx).await),
        Err(_) => Ok(go(cx, "/sign-in", "sign-in-first").await?.into_response()),
    }
}

async fn note_target(cx: &mut Context, next: Next) -> Result<Response> {
    let Credentials { email, .. } = cx.form().await?;
    cx.insert(Target(email.trim().to_lowercase()));
    Ok(next.run(cx).await)
}

/// The messages are ids, which the views translate.
fn rules() -> Rules {
    Rules::new()
        .field("email", Rule::email().required().message("bad-email"))
        .field("password", Rule::text().untrimmed().required().length(8..=200).message("bad-password"))
}

async fn sign_up(cx: &mut Context) -> Result<Response> {
    let Credentials { email, password } = match cx.validate_as(&rules()).await {
        Ok(credentials) => credentials,
        Err(error) => return Ok(Vars::invalid(error)?.into_response()),
    };
    let hash = hashing(cx, move || Argon2::default().hash_password(password.as_bytes())).await??;
    match cx.state::<Db>()?.add_user(email.clone(), hash.to_string()).await? {
        Some(user) => enter(cx, user, "welcome").await,
        None => Ok(refuse("email", "email-taken", &email)),
    }
}

async fn sign_in(cx: &mut Context) -> Result<Response> {
    let Credentials { email, password } = cx.form().await?;
    if let Some((user, hash)) = cx.state::<Db>()?.user(email.trim().to_owned()).await? {
        let hash = PasswordHash::new(&hash)?;
        if hashing(cx, move || Argon2::default().verify_password(password.as_bytes(), &hash)).await?.is_ok() {
            return enter(cx, user, "welcome-back").await;
        }
    }
    Ok(refuse("password", "wrong-password", &email))
}

fn refuse(field: &str, message: &str, email: &str) -> Response {
    (422, Vars(Invalid::new(field, message, json!({"email": email})))).into_response()
}

async fn enter(cx: &Context, user: User, greeting: &str) -> Result<Response> {
    cx.session().renew().await?;
    cx.session().set("user", user).await?;
    Ok(go(cx, "/notes/", greeting).await?.into_response())
}

async fn hashing<T: Send + 'static>(cx: &Context, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let _turn = Arc::clone(&cx.state::<Hashing>()?.0).acquire_owned().await?;
    Ok(tokio::task::spawn_blocking(work).await?)
}
