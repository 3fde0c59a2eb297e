//! The database and the attachments' folder.

use rusqlite::{Connection, OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};
use sitelet::{Result, StartError, Upload};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

const VERSION: u32 = 1;
const SCHEMA: &str = "
    CREATE TABLE users (id INTEGER PRIMARY KEY AUTOINCREMENT, email TEXT NOT NULL UNIQUE COLLATE NOCASE, hash TEXT NOT NULL);
    CREATE TABLE files (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, added INTEGER NOT NULL DEFAULT (unixepoch()));
    CREATE TABLE notes (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        user INTEGER NOT NULL REFERENCES users,
        title TEXT NOT NULL,
        body TEXT NOT NULL,
        file INTEGER REFERENCES files,
        changed INTEGER NOT NULL,
        trashed INTEGER
    );
    CREATE INDEX notes_by_user ON notes (user);";

#[derive(Serialize, Deserialize, PartialEq)]
pub struct User {
    pub id: i64,
    pub email: String,
    /// That of the password's hash. No other account has it, even in another database. Older sessions lack it.
    pub salt: Option<String>,
}

#[derive(Deserialize)]
pub struct Draft {
    title: String,
    body: String,
}

#[derive(Serialize)]
pub struct Note {
    pub id: i64,
    title: String,
    body: String,
    changed: String,
    pub trashed: bool,
    #[serde(skip)]
    pub file: Option<i64>,
    pub file_name: Option<String>,
}

pub struct Db {
    connection: Arc<Mutex<Connection>>,
    attachments: PathBuf,
}

impl Db {
    pub fn open(folder: &Path) -> Result<Self, StartError> {
        let open = || -> Result<Self, Box<dyn std::error::Error>> {
            std::fs::create_dir_all(folder.join("attachments"))?;
            let connection = Connection::open(folder.join("notes.db"))?;
            // Also for a folder that an earlier version made. SQLite gives its journal the database's mode.
            #[cfg(unix)]
            for (name, mode) in [("notes.db", 0o600), ("attachments", 0o700)] {
                std::fs::set_permissions(
                    folder.join(name),
                    std::os::unix::fs::PermissionsExt::from_mode(mode),
                )?;
            }
            match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
                0 => connection
                    .execute_batch(&format!("BEGIN; {SCHEMA} PRAGMA user_version = {VERSION}; COMMIT;"))?,
                VERSION => {}
                later => {
                    return Err(format!("its format {later} is from a later version of this program").into());
                }
            }
            Ok(Self {
                connection: Arc::new(Mutex::new(connection)),
                attachments: folder.canonicalize()?.join("attachments"),
            })
        };
        open().map_err(|error| {
            StartError::new(format!("cannot open the notes in {}: {error}", folder.display()))
        })
    }

    async fn run<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let connection = Arc::clone(&self.connection);
        Ok(tokio::task::spawn_blocking(move || {
            query(&connection.lock().unwrap_or_else(PoisonError::into_inner))
        })
        .await??)
    }

    /// `None` if the address is taken.
    pub async fn add_user(&self, email: String, hash: String) -> Result<Option<User>> {
        let sql =
            "INSERT INTO users (email, hash) VALUES (?, ?) ON CONFLICT DO NOTHING RETURNING id, email, hash";
        self.run(move |db| db.query_row(sql, [email, hash], user).optional()).await
    }

    /// `None` if the password has been changed since `old` was read.
    pub async fn set_hash(&self, old: User, hash: String) -> Result<Option<User>> {
        let sql = "UPDATE users SET hash = ? WHERE id = ? AND instr(hash, ?) RETURNING id, email, hash";
        self.run(move |db| db.query_row(sql, params![hash, old.id, old.salt], user).optional()).await
    }

    /// The user and their password's hash.
    pub async fn user(&self, email: String) -> Result<Option<(User, String)>> {
        let sql = "SELECT id, email, hash FROM users WHERE email = ?";
        self.run(move |db| db.query_row(sql, [email], |row| Ok((user(row)?, row.get(2)?))).optional()).await
    }

    /// A user's notes, newest first, or just the one with `id`.
    pub async fn notes(&self, user: i64, id: Option<i64>) -> Result<Vec<Note>> {
        let sql = "SELECT notes.id, title, body, date(changed, 'unixepoch'), trashed NOT NULL, file, name
                   FROM notes LEFT JOIN files ON files.id = file
                   WHERE user = ?1 AND (?2 IS NULL OR notes.id = ?2) ORDER BY changed DESC, notes.id DESC";
        self.run(move |db| db.prepare(sql)?.query_map(params![user, id], note)?.collect()).await
    }

    pub async fn save_note(&self, user: i64, id: Option<i64>, draft: Draft) -> Result<i64> {
        let sql = "INSERT INTO notes (id, user, title, body, changed) VALUES (?1, ?2, ?3, ?4, unixepoch())
                   ON CONFLICT DO UPDATE SET title = ?3, body = ?4, changed = unixepoch() WHERE user = ?2 RETURNING id";
        self.run(move |db| db.query_row(sql, params![id, user, draft.title, draft.body], |row| row.get(0)))
            .await
    }

    pub async fn set_trashed(&self, id: i64, trashed: bool) -> Result<()> {
        let sql = "UPDATE notes SET trashed = iif(?, unixepoch(), NULL) WHERE id = ?";
        self.run(move |db| db.execute(sql, params![trashed, id]).map(drop)).await
    }

    pub fn attachment_path(&self, file: i64) -> PathBuf {
        self.attachments.join(file.to_string())
    }

    /// The note points to the file only once it is in place. A file that it replaces is cleaned up later.
    pub async fn attach(&self, note: i64, upload: Upload) -> Result<()> {
        let name = upload.file_name().to_owned();
        let add = "INSERT INTO files (name) VALUES (?) RETURNING id";
        let file: i64 = self.run(move |db| db.query_row(add, [name], |row| row.get(0))).await?;
        upload.move_to(self.attachment_path(file)).await?;
        self.run(move |db| db.execute("UPDATE notes SET file = ? WHERE id = ?", [file, note]).map(drop)).await
    }

    /// Deletes notes trashed 30 days ago, and files over a day old that no note has.
    pub async fn empty_old_trash(&self) -> Result<()> {
        let unused = "DELETE FROM files WHERE added < unixepoch('now', '-1 day')
                      AND id NOT IN (SELECT file FROM notes WHERE file NOT NULL) RETURNING id";
        let files: Vec<i64> = self
            .run(move |db| {
                db.execute("DELETE FROM notes WHERE trashed < unixepoch('now', '-30 days')", [])?;
                db.prepare(unused)?.query_map([], |row| row.get(0))?.collect()
            })
            .await?;
        for file in files {
            match tokio::fs::remove_file(self.attachment_path(file)).await {
                Err(error) if error.kind() != std::io::ErrorKind::NotFound => return Err(error.into()),
                _ => {}
            }
        }
        Ok(())
    }
}

fn user(row: &Row<'_>) -> rusqlite::Result<User> {
    let hash: String = row.get(2)?;
    Ok(User { id: row.get(0)?, email: row.get(1)?, salt: hash.rsplit('$').nth(1).map(str::to_owned) })
}

fn note(row: &Row<'_>) -> rusqlite::Result<Note> {
    let (id, title, body, changed, trashed, file, file_name) = row.try_into()?;
    Ok(Note { id, title, body, changed, trashed, file, file_name })
}
