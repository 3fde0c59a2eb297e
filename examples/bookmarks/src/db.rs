//! The database, and one transaction for each request.

use crate::accounts::User;
use sitelet::{Context, Next, Response, Result, StartError};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};
use sqlx::{Sqlite, SqliteConnection, SqlitePool};
use std::path::Path;

type Transaction = sqlx::Transaction<'static, Sqlite>;

/// Each entry takes the database to the next version, which SQLite keeps as `user_version`.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE users (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        name TEXT NOT NULL UNIQUE,
        password_hash TEXT NOT NULL
    );
    CREATE TABLE tokens (
        hash BLOB PRIMARY KEY,
        user_id INTEGER NOT NULL REFERENCES users
    );
    CREATE TABLE bookmarks (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        user_id INTEGER NOT NULL REFERENCES users,
        url TEXT NOT NULL,
        title TEXT NOT NULL,
        is_read INTEGER NOT NULL DEFAULT 0,
        created_at TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%SZ')),
        UNIQUE (user_id, url)
    );
    CREATE TABLE tags (
        bookmark_id INTEGER NOT NULL REFERENCES bookmarks ON DELETE CASCADE,
        name TEXT NOT NULL,
        PRIMARY KEY (bookmark_id, name)
    );
    PRAGMA user_version = 1;
"];

pub async fn open(folder: &Path) -> Result<SqlitePool, StartError> {
    let path = folder.join("bookmarks.db");
    connect(folder, &path)
        .await
        .map_err(|error| StartError::new(format!("cannot open {}: {error}", path.display())))
}

async fn connect(folder: &Path, path: &Path) -> Result<SqlitePool, Box<dyn std::error::Error>> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)?;

    let options = SqliteConnectOptions::new()
        .filename(path)
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal);
    let pool = SqlitePool::connect_with(options).await?;
    let mut transaction = pool.begin_with("BEGIN IMMEDIATE").await?;
    let version: u32 = sqlx::query_scalar("PRAGMA user_version").fetch_one(&mut *transaction).await?;
    let pending =
        MIGRATIONS.get(version as usize..).ok_or("it was written by a newer version of this program")?;
    for migration in pending {
        sqlx::raw_sql(*migration).execute(&mut *transaction).await?;
    }
    transaction.commit().await?;
    Ok(pool)
}

/// Gives each request of a signed-in user a transaction, and commits it unless the reply is an error.
///
/// Signing in gets none, because it would hold SQLite's one write lock while it hashes a password.
pub async fn transaction(cx: &mut Context, next: Next) -> Result<Response> {
    if cx.get::<User>().is_err() {
        return Ok(next.run(cx).await);
    }
    // The body comes first, so that a slow client does not hold the lock.
    cx.bytes().await?;
    // A writer that began as a reader would fail at once, and not wait, if another wrote in between.
    let begin = if cx.method().is_safe() { "BEGIN" } else { "BEGIN IMMEDIATE" };
    let transaction = cx.state::<SqlitePool>()?.begin_with(begin).await?;
    cx.insert(transaction);
    let response = next.run(cx).await;
    let transaction = cx.remove::<Transaction>()?;
    if response.status().is_success() {
        transaction.commit().await?;
    }
    Ok(response)
}

/// This request's transaction.
pub fn connection(cx: &mut Context) -> Result<&mut SqliteConnection> {
    Ok(cx.get_mut::<Transaction>()?)
}
