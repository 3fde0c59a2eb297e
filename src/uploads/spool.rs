//! Writing a request's files to a private temporary folder.

use crate::error::Result;
use crate::sys::disk;
use bytes::Bytes;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tempfile::TempDir;
use tokio::sync::{Semaphore, SemaphorePermit};

/// Pieces are gathered up to this size, since each write is a trip to another thread.
const BATCH: usize = 512 << 10;

/// Lets a few uploads at a time gather batches. The others write each piece as it comes, and so hold no memory.
#[derive(Debug)]
pub(super) struct Batches(Semaphore);

impl Default for Batches {
    fn default() -> Self {
        Self(Semaphore::new(16))
    }
}

/// The folder is private and the files are not, so a moved file has the permissions of any new one.
pub(super) async fn folder(parent: &Path) -> Result<Arc<TempDir>> {
    let inside = parent.to_owned();
    let made = disk::blocking(move || {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(disk::owner_only(true));
        builder.prefix("sitelet-upload-").tempdir_in(inside)
    });
    made.await.map(Arc::new).map_err(|error| disk::failure("keep uploads in", parent, error))
}

pub(super) struct Spool<'a> {
    folder: Arc<TempDir>,
    pub(super) path: PathBuf,
    pub(super) len: u64,
    file: Option<File>,
    batch: Vec<u8>,
    batches: &'a Batches,
    permit: Option<SemaphorePermit<'a>>,
}

impl<'a> Spool<'a> {
    pub(super) fn new(folder: &Arc<TempDir>, number: usize, batches: &'a Batches) -> Self {
        let path = folder.path().join(number.to_string());
        Self {
            folder: Arc::clone(folder),
            path,
            len: 0,
            file: None,
            batch: Vec::new(),
            batches,
            permit: None,
        }
    }

    pub(super) async fn write(&mut self, piece: &Bytes) -> Result<()> {
        self.len += piece.len() as u64;
        self.batch.extend_from_slice(piece);
        if self.permit.is_none() {
            self.permit = self.batches.0.try_acquire().ok();
        }
        if self.permit.is_none() {
            self.flush().await?;
            self.batch = Vec::new();
        } else if self.batch.len() >= BATCH {
            self.flush().await?;
        }
        Ok(())
    }

    pub(super) async fn flush(&mut self) -> Result<()> {
        let (file, mut batch) = (self.file.take(), std::mem::take(&mut self.batch));
        let (folder, path) = (Arc::clone(&self.folder), self.path.clone());
        let write = move || -> io::Result<(Option<File>, Vec<u8>)> {
            // Holding the folder keeps a cancelled request from removing it just before the file appears.
            let _folder = folder;
            let mut file = file.map_or_else(|| File::create_new(path), Ok)?;
            file.write_all(&batch)?;
            batch.clear();
            Ok((Some(file), batch))
        };
        (self.file, self.batch) =
            disk::blocking(write).await.map_err(|error| disk::failure("write", &self.path, error))?;
        Ok(())
    }
}
