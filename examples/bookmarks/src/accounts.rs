//! Accounts, and the tokens that stand for them.

use crate::db;
use crate::error::{AppError, NAME_TAKEN};
use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier, phc::PasswordHash};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sitelet::middleware::RateLimit;
use sitelet::{Api, Context, Created, NoContent, Result};
use sqlx::SqlitePool;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;
use uuid::Uuid;

/// The caller, whom the guard leaves in the request.
pub struct User {
    pub id: i64,
    token_hash: Vec<u8>,
}

/// Each hash takes 19 MB, so only a few may run at once.
struct Hashing(Arc<Semaphore>);

#[derive(Deserialize, JsonSchema)]
struct Credentials {
    #[schemars(length(min = 1, max = 40), pattern("^[a-z0-9_]+$"), example = &"alice")]
    name: String,
    #[schemars(length(min = 8, max = 200), example = &"a long password")]
    password: String,
}

#[derive(Serialize, JsonSchema)]
struct Token {
    /// Send it as `Authorization: Bearer`. It is shown only once.
    token: String,
}

pub fn add_operations(api: &mut Api, sign_ins_per_minute: u64) {
    api.state(Hashing(Arc::new(Semaphore::new(4))));
    let limit = RateLimit::new(sign_ins_per_minute, Duration::from_secs(60)).build();
    let too_many = "This address has tried too often";
    api.response_header::<u64>(429, "Retry-After", "The seconds until the next try");
    api.post("/accounts", sign_up)
        .id("sign_up")
        .summary("Create an account")
        .tag("accounts")
        .public()
        .middleware(limit.clone())
        .problem::<()>(409, NAME_TAKEN, "The name is taken")
        .status(429, too_many);
    api.post("/tokens", sign_in)
        .id("sign_in")
        .summary("Get another token")
        .tag("accounts")
        .public()
        .middleware(limit)
        .status(403, "The name or the password is wrong")
        .status(429, too_many);
    api.delete("/tokens/current", sign_out).id("sign_out").summary("Revoke this token").tag("accounts");
}

pub async fn find_user(cx: &mut Context, token: String) -> Result<Option<User>> {
    let token_hash = Sha256::digest(token).to_vec();
    let query = sqlx::query_scalar("SELECT user_id FROM tokens WHERE hash = ?").bind(&token_hash);
    let id = query.fetch_optional(&*cx.state::<SqlitePool>()?).await?;
    Ok(id.map(|id| User { id, token_hash }))
}

async fn sign_up(cx: &mut Context, Credentials { name, password }: Credentials) -> Result<Created<Token>> {
    let hash = hashing(cx, move || Argon2::default().hash_password(password.as_bytes())).await??;
    let id = sqlx::query_scalar("INSERT INTO users (name, password_hash) VALUES (?, ?) RETURNING id")
        .bind(name)
        .bind(hash.to_string())
        .fetch_one(&*cx.state::<SqlitePool>()?)
        .await
        .map_err(|error| AppError::NameTaken.if_duplicate(error))?;
    tracing::info!(user = id, "signed up");
    issue_token(cx, id).await
}

async fn sign_in(cx: &mut Context, Credentials { name, password }: Credentials) -> Result<Created<Token>> {
    let query = sqlx::query_as("SELECT id, password_hash FROM users WHERE name = ?").bind(name);
    let user: Option<(i64, String)> = query.fetch_optional(&*cx.state::<SqlitePool>()?).await?;
    let (id, hash) = user.ok_or(AppError::WrongPassword)?;
    let hash = PasswordHash::new(&hash)?;
    let verified = hashing(cx, move || Argon2::default().verify_password(password.as_bytes(), &hash)).await?;
    verified.map_err(|_| AppError::WrongPassword)?;
    issue_token(cx, id).await
}

async fn sign_out(cx: &mut Context, (): ()) -> Result<NoContent> {
    let hash = cx.get::<User>()?.token_hash.clone();
    sqlx::query("DELETE FROM tokens WHERE hash = ?").bind(hash).execute(db::connection(cx)?).await?;
    Ok(NoContent)
}

pub fn new_token() -> String {
    Uuid::new_v4().simple().to_string()
}

/// Only the token's hash is stored, so a copy of the database opens no account.
async fn issue_token(cx: &Context, user_id: i64) -> Result<Created<Token>> {
    let token = new_token();
    sqlx::query("INSERT INTO tokens (hash, user_id) VALUES (?, ?)")
        .bind(Sha256::digest(&token).to_vec())
        .bind(user_id)
        .execute(&*cx.state::<SqlitePool>()?)
        .await?;
    Ok(Created(Token { token }))
}

async fn hashing<T: Send + 'static>(cx: &Context, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let _turn = Arc::clone(&cx.state::<Hashing>()?.0).acquire_owned().await?;
    Ok(tokio::task::spawn_blocking(work).await?)
}
