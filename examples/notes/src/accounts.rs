//! Signing up, in and out, and knowing who is asking.

use crate::db::{Db, User};
use crate::{go, passwords};
use serde::Deserialize;
use sitelet::middleware::RateLimit;
use sitelet::{
    Context, Invalid, Method, Next, Redirect, Reply, Response, Result, Rule, Rules, Site, Value, Vars,
};
use std::time::Duration;

/// Attempts to sign in are counted over this time.
const WINDOW: Duration = Duration::from_secs(5 * 60);
const REMEMBERED_FOR: Duration = Duration::from_secs(30 * 24 * 3600);

/// The account that a request tries to sign in to.
#[derive(Deserialize)]
struct Target {
    email: String,
}

#[derive(Deserialize)]
struct Credentials {
    email: String,
    password: String,
    remember: bool,
}

pub fn add_routes(site: &mut Site) {
    site.get("/", home).view("index").name("home");
    // Other ways to reach the same page.
    site.post("/", home).view("index");
    site.get("/index", home).view("index");
    site.post("/index", home).view("index");

    let per_address = RateLimit::new(20, WINDOW).build();
    // Guesses at one account can come from many addresses.
    let per_account =
        RateLimit::new(10, WINDOW).key(|cx| Some(cx.get::<Target>().ok()?.email.to_lowercase())).build();
    site.get("/sign-up", async |_| Vars(())).view("sign-up").name("sign-up");
    site.post("/sign-up", sign_up).invalid_view("sign-up").middleware(per_address.clone());
    site.get("/sign-in", async |_| Vars(())).view("sign-in").name("sign-in");
    site.post("/sign-in", sign_in)
        .invalid_view("sign-in")
        .middleware(per_address)
        .middleware(note_target)
        .middleware(per_account);
    site.post("/sign-out", async |cx| {
        cx.session().destroy().await?;
        go(cx, "home", "signed-out").await
    })
    .name("sign-out");
}

async fn home(cx: &mut Context) -> Result<Response> {
    if cx.get::<User>().is_ok() {
        return Ok(Redirect::to(cx.url_for("notes", ())?).into_response());
    }
    Ok(Vars(()).into_response())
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
    if cx.get::<User>().is_ok() {
        return Ok(next.run(cx).await);
    }
    if cx.method() == Method::GET {
        cx.session().set("next", cx.current_url(())?).await?;
    }
    Ok(go(cx, "sign-in", "sign-in-first").await?.into_response())
}

async fn note_target(cx: &mut Context, next: Next) -> Result<Response> {
    // It is read as the handler will read it, so that no spelling of an address gets more attempts.
    let target: Target = cx.validate_as(&Rules::new().field("email", Rule::text().default(""))).await?;
    cx.insert(target);
    Ok(next.run(cx).await)
}

fn rules(email: Rule, password: Rule) -> Rules {
    Rules::new()
        .field("email", email.required())
        .field("password", password.required())
        .field("remember", Rule::boolean())
}

async fn sign_up(cx: &mut Context) -> Result<Redirect> {
    let rules = rules(Rule::email(), passwords::rule());
    let Credentials { email, password, remember } = cx.validate_as(&rules).await?;
    let user = cx.state::<Db>()?.add_user(email, passwords::hash(cx, password).await?).await?;
    let user = user.ok_or_else(|| Invalid::new("email", cx.tl("email-taken", ()), Value::Null))?;
    enter(cx, user, remember, "welcome").await
}

async fn sign_in(cx: &mut Context) -> Result<Redirect> {
    let rules = rules(Rule::text(), Rule::password());
    let Credentials { email, password, remember } = cx.validate_as(&rules).await?;
    let user = passwords::verify(cx, &email, password).await?;
    let user = user.ok_or_else(|| Invalid::new("password", cx.tl("wrong-password", ()), Value::Null))?;
    enter(cx, user, remember, "welcome-back").await
}

/// Signs the user in, and goes on to the page that asked for that.
pub async fn enter(cx: &Context, user: User, remember: bool, greeting: &str) -> Result<Redirect> {
    let session = cx.session();
    if remember {
        session.remember(REMEMBERED_FOR).await?;
    } else {
        session.forget().await?;
    }
    session.set("user", user).await?;
    cx.flash("notice", greeting).await?;
    let next = session.delete("next").await?.unwrap_or_default();
    Ok(Redirect::local(next.as_str().unwrap_or_default(), cx.url_for("notes", ())?))
}
