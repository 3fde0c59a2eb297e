//! Sessions as files in a private folder, which several processes can share.
//!
//! `<id>.session` holds a record, and its modification time is its last use. A write locks one of sixteen
//! lock files and renames a complete draft into place, so readers need no lock.

use super::{SessionStore, lifetime};
use crate::error::{Result, StartError};
use crate::sys::disk::{self, DRAFT_PREFIX};
use bytes::Bytes;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use uuid::Uuid;

const SWEEP_INTERVAL: Duration = Duration::from_secs(600);
/// Its modification time tells every process when the folder was last swept.
const SWEPT: &str = "swept.lock";

/// A [`SessionStore`] in a folder. The setting `session_dir` chooses one too.
#[doc = needs!("server")]
///
/// ```
/// use sitelet::{FileSessionStore, Site, StartError};
///
/// fn keep_sessions(site: &mut Site) -> Result<(), StartError> {
///     site.session_store(FileSessionStore::new("data/sessions")?);
///     Ok(())
/// }
/// ```
#[derive(Clone, Debug)]
pub struct FileSessionStore {
    folder: Arc<Path>,
}

impl FileSessionStore {
    /// Uses `folder`, creating it if need be and closing it to other users.
    ///
    /// A folder that is open to others and holds anything but sessions is refused, as is another user's.
    pub fn new(folder: impl AsRef<Path>) -> Result<Self, StartError> {
        let folder = folder.as_ref();
        let prepare = || {
            fs::create_dir_all(folder)?;
            make_private(folder)?;
            folder.canonicalize()
        };
        let unusable =
            |error| StartError::new(format!("cannot keep sessions in {}: {error}", folder.display()));
        Ok(Self { folder: prepare().map_err(unusable)?.into() })
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> io::Result<T> + Send + 'static,
    ) -> Result<T> {
        let this = self.clone();
        disk::blocking(move || work(&this))
            .await
            .map_err(|error| disk::failure("use sessions in", &self.folder, error))
    }

    fn path(&self, id: Uuid) -> PathBuf {
        self.folder.join(format!("{id}.session"))
    }

    /// The record and its open file, unless it is missing or expired.
    fn read(&self, id: Uuid, timeout: Duration) -> io::Result<Option<(Bytes, File)>> {
        let mut file = match disk::when_free(|| File::options().read(true).write(true).open(self.path(id))) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            other => other?,
        };
        if age(file.metadata()?) >= lifetime::of(id).unwrap_or(timeout) {
            return Ok(None);
        }
        let mut record = Vec::new();
        file.read_to_end(&mut record)?;
        Ok(Some((record.into(), file)))
    }

    /// Holds off writers of `id`, in all processes, until the file is dropped.
    fn lock(&self, id: Uuid) -> io::Result<File> {
        let file = self.lock_file(&format!("{:x}.lock", id.as_bytes()[0] >> 4))?;
        file.lock()?;
        Ok(file)
    }

    fn lock_file(&self, name: &str) -> io::Result<File> {
        File::options().write(true).create(true).truncate(false).open(self.folder.join(name))
    }

    fn replace(
        &self,
        id: Uuid,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> io::Result<bool> {
        let _lock = self.lock(id)?;
        if self.read(id, timeout)?.map(|(record, _)| record) != old {
            return Ok(false);
        }
        match new {
            Some(record) => {
                let mut draft = disk::draft_of(&self.path(id))?;
                #[cfg(unix)]
                draft.as_file().set_permissions(disk::owner_only(false))?;
                draft.write_all(&record)?;
                disk::put_in_place(draft, &self.path(id))?;
            }
            None if old.is_some() => disk::when_free(|| fs::remove_file(self.path(id)))?,
            None => {}
        }
        Ok(true)
    }

    /// Removes expired sessions, and drafts left by a process that died, unless that was done lately.
    fn sweep(&self, timeout: Duration) -> io::Result<()> {
        let is_recent = |path: &Path, span| fs::metadata(path).is_ok_and(|file| age(file) < span);
        if is_recent(&self.folder.join(SWEPT), timeout.min(SWEEP_INTERVAL)) {
            return Ok(());
        }
        self.lock_file(SWEPT)?.set_modified(SystemTime::now())?;
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            let is_expired = |id: &Uuid| !is_recent(&path, lifetime::of(*id).unwrap_or(timeout));
            // A file that cannot be removed must not keep the others from it.
            if let Some(id) = id_of(&path).filter(is_expired) {
                let _lock = self.lock(id)?;
                if is_expired(&id) {
                    let _ = fs::remove_file(path);
                }
            } else if is_draft(&path) && !is_recent(&path, SWEEP_INTERVAL) {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

impl SessionStore for FileSessionStore {
    async fn load(&self, id: &str, timeout: Duration) -> Result<Option<Bytes>> {
        let id = Uuid::try_parse(id)?;
        self.run(move |store| {
            let Some((record, file)) = store.read(id, timeout)? else { return Ok(None) };
            file.set_modified(SystemTime::now())?;
            Ok(Some(record))
        })
        .await
    }

    async fn swap(
        &self,
        id: &str,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> Result<bool> {
        let id = Uuid::try_parse(id)?;
        self.run(move |store| {
            if old.is_none() {
                // A remembered session's timeout is not the others'.
                lifetime::of(id).map_or_else(|| store.sweep(timeout), |_| Ok(()))?;
            }
            store.replace(id, old, new, timeout)
        })
        .await
    }

    async fn list(&self, timeout: Duration) -> Result<Vec<(String, Bytes)>> {
        self.run(move |store| {
            let mut all = Vec::new();
            for entry in fs::read_dir(&store.folder)? {
                let Some(id) = id_of(&entry?.path()) else { continue };
                all.extend(store.read(id, timeout)?.map(|(record, _)| (id.to_string(), record)));
            }
            Ok(all)
        })
        .await
    }
}

fn age(file: fs::Metadata) -> Duration {
    file.modified().ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}

fn id_of(path: &Path) -> Option<Uuid> {
    Uuid::try_parse(path.file_name()?.to_str()?.strip_suffix(".session")?).ok()
}

fn is_draft(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(DRAFT_PREFIX))
}

/// File names are session ids, so even listing the folder must be impossible for others.
#[cfg(unix)]
fn make_private(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;

    let own_uid = tempfile::tempfile_in(folder)?.metadata()?.uid();
    let found = folder.metadata()?;
    if found.uid() != own_uid || ![own_uid, 0].contains(&folder.symlink_metadata()?.uid()) {
        return Err(io::Error::other("it belongs to another user; choose a folder of your own"));
    }
    if found.mode() & 0o077 == 0 {
        return Ok(());
    }
    let is_ours = |path: &Path| {
        id_of(path).is_some() || is_draft(path) || path.extension().is_some_and(|end| end == "lock")
    };
    if found.mode() & 0o1000 != 0
        || !fs::read_dir(folder)?.all(|entry| entry.is_ok_and(|entry| is_ours(&entry.path())))
    {
        return Err(io::Error::other(
            "other users can read it and it has other uses; name a new folder inside it",
        ));
    }
    fs::set_permissions(folder, disk::owner_only(true))
}

#[cfg(not(unix))]
fn make_private(_: &Path) -> io::Result<()> {
    Ok(())
}
