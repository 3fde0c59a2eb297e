//! An uploaded file.

use crate::error::Result;
use crate::sys::{disk, lock};
use bytes::Bytes;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use tempfile::TempDir;

/// A file that a client sent. It is removed when the request and every clone are gone, unless it was moved.
#[doc = needs!("server")]
///
/// ```no_run
/// let mut site = sitelet::Site::new();
/// site.post("/avatar", async |cx| {
///     let Some(photo) = cx.upload("photo").await? else { return Ok("Choose a file") };
///     photo.move_to("avatar.png").await?;
///     Ok("Saved")
/// });
/// ```
#[derive(Clone, Debug)]
pub struct Upload {
    pub(super) file_name: String,
    pub(super) relative_path: String,
    pub(super) content_type: Option<String>,
    pub(super) len: u64,
    pub(super) path: Arc<Mutex<PathBuf>>,
    pub(super) _folder: Arc<TempDir>,
}

impl Upload {
    /// The name as the user saw it, without any folder or control character. It is never empty or `..`.
    ///
    /// On Windows it is also a name that an ordinary file can have there: `NUL` becomes `_NUL`, and `why?` becomes `why_`.
    pub fn file_name(&self) -> &str {
        &self.file_name
    }

    /// The name with the folders that a folder upload puts before it, such as `src/index.js`.
    ///
    /// It can be joined to a folder: it has no `..` and no leading slash. An absolute path gives only its last part.
    pub fn relative_path(&self) -> &str {
        &self.relative_path
    }

    /// The type that the client claims. [`mime_type_by_content`](crate::mime_type_by_content) checks.
    pub fn content_type(&self) -> Option<&str> {
        self.content_type.as_deref()
    }

    /// The size in bytes.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the file has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Where the file is now.
    pub fn path(&self) -> PathBuf {
        lock(&self.path).clone()
    }

    /// Reads the whole file into memory.
    pub async fn bytes(&self) -> Result<Bytes> {
        let path = self.path();
        let read = disk::blocking(move || fs::read(path)).await;
        read.map(Bytes::from).map_err(|error| disk::failure("read", &self.path(), error))
    }

    /// Moves the file to `path`, making its folder and replacing any file there. Even across file systems,
    /// `path` never holds a part.
    pub async fn move_to(&self, path: impl AsRef<Path>) -> Result<()> {
        let (upload, target) = (self.clone(), path.as_ref().to_owned());
        let moved = disk::blocking(move || {
            move_file(&upload.path(), &target)?;
            *lock(&upload.path) = target;
            Ok(())
        });
        moved.await.map_err(|error| disk::failure("move an upload to", path.as_ref(), error))
    }
}

fn move_file(source: &Path, target: &Path) -> io::Result<()> {
    let mut file = File::options().read(true).write(true).open(source)?;
    file.sync_all()?;
    target.parent().map(fs::create_dir_all).transpose()?;
    match disk::when_free(|| fs::rename(source, target)) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            let mut draft = disk::draft_of(target)?;
            io::copy(&mut file, draft.as_file_mut())?;
            draft.as_file().sync_all()?;
            disk::put_in_place(draft, target)?;
            fs::remove_file(source)?;
        }
        other => other?,
    }
    disk::sync_folder_of(target)
}
