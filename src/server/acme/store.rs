//! The folder that holds an authority's account and certificates. Several processes can share it.
//!
//! Each file is a JSON object with `"format": "sitelet-acme/1"`, and is replaced whole or not at all.
//!
//! | File | Other members |
//! |---|---|
//! | `account.json` | `url`, `key` (PEM), `email` |
//! | `certificates/NAME.json` | `chain`, `key` (both PEM) |
//! | `attempts/NAME.json`, after a failure | `failures`, `retry_at` (Unix seconds) |
//! | `orders/NAME.json`, until the certificate is collected | `url`, `key` (PEM) |
//! | `challenges/NAME.json`, during an order | `token` and `answer`, or `chain` and `key` |

use super::certificate::Certificate;
use crate::sys::disk;
use serde_json::{Value, json};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

const FORMAT: &str = "sitelet-acme/1";
pub(super) const ORDERS: &str = "orders";

/// An error is a whole message, which names the file.
pub(super) type Stored<T> = Result<T, String>;

#[derive(Clone)]
pub(super) struct Store(PathBuf);

pub(super) struct Account {
    pub(super) url: String,
    pub(super) key: String,
    pub(super) email: Option<String>,
}

impl Store {
    /// Each authority has a folder of its own, so that a trial certificate is never taken for a real one.
    pub(super) fn new(folder: &Path, directory_url: &str) -> Self {
        let address = directory_url.split_once("://").map_or(directory_url, |(_, rest)| rest);
        Self(folder.join(address.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "-")))
    }

    /// Runs `work` where it may block.
    pub(super) async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> Stored<T> + Send + 'static,
    ) -> Stored<T> {
        let store = self.clone();
        disk::blocking(move || Ok(work(&store))).await.map_err(|error| error.to_string())?
    }

    /// The record of that kind for a name. `None` if there is none.
    pub(super) async fn load(&self, kind: &str, name: &str) -> Stored<Option<Value>> {
        let path = self.path(kind, name);
        self.with(move |_| read(&path)).await
    }

    pub(super) async fn save(&self, kind: &str, name: &str, record: Value) -> Stored<()> {
        let path = self.path(kind, name);
        self.with(move |_| write(&path, record)).await
    }

    pub(super) fn path(&self, kind: &str, name: &str) -> PathBuf {
        self.0.join(kind).join(format!("{name}.json"))
    }

    /// Fails unless a certificate could be kept, since ordering one that is then lost uses up the authority's limits.
    pub(super) fn test(&self) -> Stored<()> {
        let path = self.path("certificates", &format!(".test-{}", uuid::Uuid::new_v4()));
        let tested = write(&path, json!({})).and_then(|()| read(&path)).and_then(|_| remove(&path));
        tested.map_err(|problem| {
            format!("acme_store is not usable: {problem}; set it to a folder that this user can write to")
        })
    }

    /// The right to order, for as long as the file is open. `None` if another process has it.
    pub(super) fn try_lock(&self) -> Stored<Option<File>> {
        let path = self.0.join("lock");
        let failed = |error: io::Error| format!("cannot lock {}: {error}", path.display());
        let file = make_folder(&self.0).and_then(|()| File::create(&path)).map_err(failed)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(failed(error)),
        }
    }

    pub(super) fn account(&self) -> Stored<Option<Account>> {
        let path = self.path("", "account");
        let Some(record) = read(&path)? else { return Ok(None) };
        let text = |member: &str| record[member].as_str().map(str::to_owned);
        let (url, key) = text("url").zip(text("key")).ok_or_else(|| damaged(&path, "a member is missing"))?;
        Ok(Some(Account { url, key, email: text("email") }))
    }

    pub(super) fn save_account(&self, Account { url, key, email }: &Account) -> Stored<()> {
        write(&self.path("", "account"), json!({"url": url, "key": key, "email": email}))
    }

    pub(super) fn certificate(&self, name: &str) -> Stored<Option<Certificate>> {
        let path = self.path("certificates", name);
        let Some(record) = read(&path)? else { return Ok(None) };
        let text = |member: &str| record[member].as_str().unwrap_or_default().to_owned();
        Certificate::new(text("chain"), text("key"))
            .map(Some)
            .map_err(|error| damaged(&path, &error.to_string()))
    }

    pub(super) fn save_certificate(&self, name: &str, certificate: &Certificate) -> Stored<()> {
        write(&self.path("certificates", name), json!({"chain": certificate.chain, "key": certificate.key}))?;
        remove(&self.path(ORDERS, name))
    }
}

fn damaged(path: &Path, reason: &str) -> String {
    format!("{} is damaged ({reason}); restore it, or remove it to have it made anew", path.display())
}

/// `None` if there is no such file.
fn read(path: &Path) -> Stored<Option<Value>> {
    let bytes = match fs::read(path) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        Err(error) => return Err(format!("cannot read {}: {error}", path.display())),
    };
    let record: Value = serde_json::from_slice(&bytes).map_err(|error| damaged(path, &error.to_string()))?;
    if record["format"] != FORMAT {
        let found = &record["format"];
        return Err(format!(
            "{} has the format {found}, but this program reads {FORMAT}; use a newer one",
            path.display()
        ));
    }
    Ok(Some(record))
}

fn write(path: &Path, mut record: Value) -> Stored<()> {
    record["format"] = FORMAT.into();
    let land = || {
        let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
        make_folder(folder)?;
        // It has mode 0600 from the start.
        let mut draft = tempfile::Builder::new().prefix(disk::DRAFT_PREFIX).tempfile_in(folder)?;
        draft.write_all(format!("{record:#}\n").as_bytes())?;
        draft.as_file().sync_all()?;
        disk::put_in_place(draft, path)?;
        disk::sync_folder_of(path)
    };
    land().map_err(|error: io::Error| format!("cannot write {}: {error}", path.display()))
}

pub(super) fn remove(path: &Path) -> Stored<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(format!("cannot remove {}: {error}", path.display()))
        }
        _ => Ok(()),
    }
}

fn make_folder(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}
