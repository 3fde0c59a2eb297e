//! Writing a request's files to a private temporary folder.

use crate::config::Config;
use crate::error::Result;
use crate::sys::disk;
use bytes::Bytes;
use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::path::PathBuf;
use std::sync::Arc;
use tempfile::TempDir;
use tokio::sync::{Semaphore, SemaphorePermit};

/// Pieces are gathered up to this size, since each write is a trip to another thread.
const BATCH: usize = 512 << 10;
/// And up to this number, since a tiny piece takes more memory than its length.
const MAX_PIECES: usize = 512;

/// Lets a few uploads at a time gather batches. The others write each piece as it comes, and so hold no memory.
#[derive(Debug)]
pub(super) struct Batches(Semaphore);

impl Default for Batches {
    fn default() -> Self {
        Self(Semaphore::new(16))
    }
}

/// The folder is private and the files are not, so a moved file has the permissions of any new one.
pub(super) async fn folder(config: &Config) -> Result<Arc<TempDir>> {
    let parent = config.upload_dir.clone().unwrap_or_else(std::env::temp_dir);
    let inside = parent.clone();
    let made = disk::blocking(move || {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(disk::owner_only(true));
        builder.prefix("sitelet-upload-").tempdir_in(inside)
    });
    made.await.map(Arc::new).map_err(|error| disk::failure("keep uploads in", &parent, error))
}

/// Drops what holds a folder, off the runtime's threads. Removing a large file takes a while.
pub(super) async fn remove(holder: impl Send + 'static) {
    let _ = disk::blocking(move || {
        drop(holder);
        Ok(())
    })
    .await;
}

pub(super) struct Spool<'a> {
    folder: Arc<TempDir>,
    pub(super) path: PathBuf,
    pub(super) len: u64,
    file: Option<File>,
    batch: Vec<Bytes>,
    batch_len: usize,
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
            batch_len: 0,
            batches,
            permit: None,
        }
    }

    pub(super) async fn write(&mut self, piece: Bytes) -> Result<()> {
        self.len += piece.len() as u64;
        self.batch_len += piece.len();
        self.batch.push(piece);
        if self.permit.is_none() {
            self.permit = self.batches.0.try_acquire().ok();
        }
        if self.permit.is_none() || self.batch_len >= BATCH || self.batch.len() >= MAX_PIECES {
            self.flush().await?;
        }
        Ok(())
    }

    pub(super) async fn flush(&mut self) -> Result<()> {
        let (file, batch) = (self.file.take(), std::mem::take(&mut self.batch));
        self.batch_len = 0;
        let (folder, path) = (Arc::clone(&self.folder), self.path.clone());
        let write = move || -> io::Result<File> {
            // Holding the folder keeps a cancelled request from removing it just before the file appears.
            let _folder = folder;
            let mut file = file.map_or_else(|| File::create_new(path), Ok)?;
            write_pieces(&mut file, &batch)?;
            Ok(file)
        };
        let file = disk::blocking(write).await.map_err(|error| disk::failure("write", &self.path, error))?;
        self.file = Some(file);
        Ok(())
    }
}

/// Writes them in one call, without first copying them together.
fn write_pieces(file: &mut impl Write, pieces: &[Bytes]) -> io::Result<()> {
    let mut slices: Vec<_> =
        pieces.iter().filter(|piece| !piece.is_empty()).map(|piece| IoSlice::new(piece)).collect();
    let mut unwritten = &mut slices[..];
    while !unwritten.is_empty() {
        match file.write_vectored(unwritten) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(len) => IoSlice::advance_slices(&mut unwritten, len),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    struct TwoBytesAtATime(Vec<u8>);

    impl Write for TwoBytesAtATime {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0.write(&bytes[..bytes.len().min(2)])
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    #[test]
    fn short_writes_lose_nothing_and_a_full_disk_is_an_error() {
        let pieces = ["", "one", "", " and two", ""].map(Bytes::from);
        let mut file = TwoBytesAtATime(Vec::new());
        write_pieces(&mut file, &pieces).unwrap();
        assert_eq!(file.0, b"one and two");
        assert!(write_pieces(&mut &mut [0; 5][..], &pieces).is_err());
    }
}
