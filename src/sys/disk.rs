//! Disk work: off the runtime's threads, never half done, and with errors that name the file.

use crate::error::Error;
use http::StatusCode;
#[cfg(unix)]
use nix::errno::Errno;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::{Duration, Instant};
use tempfile::NamedTempFile;

/// Starts the names of files that are still being written.
pub(crate) const DRAFT_PREFIX: &str = ".sitelet-draft-";

/// Runs `work` on a thread that may block. Once started it finishes, even if this future is dropped.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    match tokio::runtime::Handle::try_current() {
        Ok(runtime) => runtime.spawn_blocking(work).await?,
        Err(_) => work(),
    }
}

/// The error for a failure to `verb` a file: 507 on a full disk, 503 out of descriptors, else 500.
pub(crate) fn failure(verb: &str, path: &Path, error: io::Error) -> Error {
    let status = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            StatusCode::INSUFFICIENT_STORAGE
        }
        #[cfg(unix)]
        _ if matches!(errno(&error), Some(Errno::ENFILE | Errno::EMFILE)) => StatusCode::SERVICE_UNAVAILABLE,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    };
    let cause = io::Error::new(error.kind(), format!("cannot {verb} {}: {error}", path.display()));
    Error::from_status(status).with_cause(cause)
}

/// For the failures that have no stable `ErrorKind`.
#[cfg(unix)]
pub(crate) fn errno(error: &io::Error) -> Option<Errno> {
    error.raw_os_error().map(Errno::from_raw)
}

/// A hidden file beside `target`, to be renamed onto it when complete. Dropping it removes it.
pub(crate) fn draft_of(target: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let draft = tempfile::Builder::new().prefix(DRAFT_PREFIX).make_in(folder_of(target), create)?;
    if let Ok(old) = fs::metadata(target) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    Ok(draft)
}

/// Renames a complete draft onto `target`, and gives the file.
pub(crate) fn put_in_place(draft: NamedTempFile, target: &Path) -> io::Result<File> {
    // On Windows, tempfile's own `persist` refuses any target that is open. The standard rename can replace one.
    let (file, path) = draft.keep()?;
    if let Err(error) = when_free(|| fs::rename(&path, target)) {
        let _ = fs::remove_file(&path);
        return Err(error);
    }
    Ok(file)
}

/// Runs `step`, and on Windows tries it again for up to two seconds while the file seems to be in use.
///
/// A virus scanner can hold any file for a moment, and on some file systems every reader keeps a file from being replaced.
pub(crate) fn when_free<T>(mut step: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    const SHARING_VIOLATION: i32 = 32;
    let is_in_use = |error: &io::Error| {
        error.kind() == ErrorKind::PermissionDenied || error.raw_os_error() == Some(SHARING_VIOLATION)
    };
    let start = Instant::now();
    loop {
        match step() {
            Err(error) if cfg!(windows) && is_in_use(&error) && start.elapsed() < Duration::from_secs(2) => {
                std::thread::sleep(Duration::from_millis(2));
            }
            result => return result,
        }
    }
}

/// Makes a rename onto `target` survive a power cut.
pub(crate) fn sync_folder_of(target: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder_of(target))?.sync_all() } else { Ok(()) }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Keeps other users out of a file or folder.
#[cfg(unix)]
pub(crate) fn owner_only(is_folder: bool) -> fs::Permissions {
    std::os::unix::fs::PermissionsExt::from_mode(if is_folder { 0o700 } else { 0o600 })
}
