//! The RAM file cache.

use super::marker::Marker;
use super::source::{Content, FileLocation, Found, OpenFile, SharedFile};
use crate::config::Config;
use crate::error::Result;
use crate::sys::clock::Instant;
use crate::sys::keyed_lock::KeyedLock;
use crate::sys::{disk, lock};
use bytes::Bytes;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

/// Reads and writes files through a cache in RAM, without blocking the runtime.
#[doc = needs!("server")]
///
/// A cached file is checked against the disk at most once per `cache_revalidate`.
///
/// ```no_run
/// let mut site = sitelet::Site::new();
/// site.put("/motd", async |cx| {
///     let text = cx.bytes().await?;
///     cx.files().write("motd.txt", text).await?;
///     cx.files().read("motd.txt").await
/// });
/// ```
#[derive(Clone, Debug)]
pub struct Files(Arc<Cache>);

#[derive(Debug)]
struct Cache {
    entries: RwLock<Marker<Key, Entry>>,
    loading: KeyedLock<Key>,
    /// Held while a write lands, so that entries change in the order that files do.
    landing: Mutex<()>,
    /// Counts writes and clears. A read that overlaps one may be stale, and is not kept.
    epoch: AtomicU64,
    hits: AtomicU64,
    misses: AtomicU64,
    max_file_len: u64,
    revalidate: Duration,
}

/// An absolute path, or a static folder's own spelling of one of its files.
type Key = Arc<[u8]>;

#[derive(Debug)]
struct Entry {
    found: SharedFile,
    checked: Instant,
}

/// How a [`Files`] cache is doing.
#[doc = needs!("server")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// Reads answered from memory.
    pub hits: u64,
    /// Reads that went to the disk for the content.
    pub misses: u64,
    /// Files in memory now.
    pub files: usize,
    /// Their total size.
    pub bytes: usize,
}

impl Files {
    pub(super) fn new(config: &Config) -> Self {
        Self(Arc::new(Cache {
            entries: Marker::new(config.max_cache_files, config.max_cache_memory, fastrand::Rng::new())
                .into(),
            loading: KeyedLock::default(),
            landing: Mutex::default(),
            epoch: AtomicU64::new(0),
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
            max_file_len: config.max_cache_filesize.min(config.max_cache_memory) as u64,
            revalidate: config.cache_revalidate,
        }))
    }

    /// The file's content. One above `max_cache_filesize` is read whole but not kept.
    pub async fn read(&self, path: impl AsRef<Path>) -> Result<Bytes> {
        let path = path.as_ref();
        let read = async {
            let found = self.find_path(path).await?;
            match found.bytes() {
                Some(bytes) => Ok(bytes.clone()),
                None => disk::blocking(move || std::fs::read(&found.located.real).map(Bytes::from)).await,
            }
        };
        read.await.map_err(|error| disk::failure("read", path, error))
    }

    /// The file's content from the disk, whatever is cached. The cache then has that content.
    pub async fn read_fresh(&self, path: impl AsRef<Path>) -> Result<Bytes> {
        let path = std::path::absolute(path)?;
        self.0.change(|entries| entries.remove(path.as_os_str().as_encoded_bytes()));
        self.read(path).await
    }

    /// Replaces the file, and its cached copy if there is one.
    ///
    /// A reader, or the disk after a crash, has the old content or the new, never a mix. The new is on the
    /// disk when this returns.
    pub async fn write(&self, path: impl AsRef<Path>, data: impl AsRef<[u8]>) -> Result<()> {
        let (cache, target, data) =
            (Arc::clone(&self.0), path.as_ref().to_owned(), Bytes::copy_from_slice(data.as_ref()));
        let written = disk::blocking(move || cache.write(&target, &data)).await;
        written.map_err(|error| disk::failure("write", path.as_ref(), error))
    }

    /// Empties the cache.
    pub fn clear(&self) {
        self.0.change(Marker::clear);
    }

    /// Hits, misses and size.
    pub fn stats(&self) -> CacheStats {
        let (entries, hits, misses) =
            (self.0.entries(), self.0.hits.load(Relaxed), self.0.misses.load(Relaxed));
        CacheStats { hits, misses, files: entries.iter().len(), bytes: entries.bytes() }
    }

    pub(super) async fn find_path(&self, path: &Path) -> io::Result<SharedFile> {
        let path = std::path::absolute(path)?;
        let key = path.as_os_str().as_encoded_bytes();
        match self.hit(key) {
            Some(found) => Ok(found),
            None => self.load(key.into(), move || FileLocation::at(path).map(Found::OnDisk)).await,
        }
    }

    /// A transformation of `file`, if `body` is its very bytes. The key names the content, so it never goes stale.
    pub(super) async fn variant(
        &self,
        file: &SharedFile,
        body: &Bytes,
        name: &str,
        make: impl FnOnce(&[u8]) -> io::Result<Vec<u8>> + Send + 'static,
    ) -> io::Result<Option<Bytes>> {
        // A compiled-in file is in memory at any size.
        let bytes = file.bytes().filter(|_| file.len <= self.0.max_file_len);
        let Some(bytes) = bytes.filter(|bytes| std::ptr::eq(&bytes[..], &body[..])).cloned() else {
            return Ok(None);
        };
        let path = file.located.real.as_os_str().as_encoded_bytes();
        let key: Key = [&[1], name.as_bytes(), file.tag().as_bytes(), path].concat().into();
        let kept = || self.0.entries().get(&key).and_then(|entry| entry.found.bytes().cloned());
        if let Some(variant) = kept() {
            return Ok(Some(variant));
        }
        let _turn = self.0.loading.take(Arc::clone(&key)).await;
        if let Some(variant) = kept() {
            return Ok(Some(variant));
        }
        let (cache, checked) = (Arc::clone(&self.0), Instant::now());
        disk::blocking(move || {
            let variant = Bytes::from(make(&bytes)?.into_boxed_slice());
            cache.entries_mut().insert(
                key,
                Entry { found: OpenFile::derived(variant.clone()).into(), checked },
                variant.len(),
            );
            Ok(Some(variant))
        })
        .await
    }

    /// The entry for `key`, if it needs no look at the disk.
    pub(super) fn hit(&self, key: &[u8]) -> Option<SharedFile> {
        let entries = self.0.entries();
        let entry = entries.get(key).filter(|entry| entry.checked.elapsed() < self.0.revalidate)?;
        self.0.hits.fetch_add(1, Relaxed);
        Some(Arc::clone(&entry.found))
    }

    /// Checks or reads the file that `locate` finds. Parallel calls for one key do that once.
    pub(super) async fn load(
        &self,
        key: Key,
        locate: impl FnOnce() -> io::Result<Found> + Send + 'static,
    ) -> io::Result<SharedFile> {
        let _turn = self.0.loading.take(Arc::clone(&key)).await;
        if let Some(found) = self.hit(&key) {
            return Ok(found);
        }
        let (cache, now) = (Arc::clone(&self.0), Instant::now());
        disk::blocking(move || cache.load(key, locate, now)).await
    }

    pub(super) fn load_blocking(
        &self,
        key: Key,
        locate: impl FnOnce() -> io::Result<Found>,
    ) -> io::Result<SharedFile> {
        self.0.load(key, locate, Instant::now())
    }
}

impl Cache {
    fn load(
        &self,
        key: Key,
        locate: impl FnOnce() -> io::Result<Found>,
        checked: Instant,
    ) -> io::Result<SharedFile> {
        let epoch = self.epoch.load(Relaxed);
        let old = self.entries().get(&key).map(|entry| Arc::clone(&entry.found));
        let was_cached = old.is_some();
        let result = locate().and_then(|found| match (found, old) {
            (Found::CompiledIn(file), _) => Ok(file),
            (Found::OnDisk(located), Some(old)) if old.is_current(&located) => {
                self.hits.fetch_add(1, Relaxed);
                Ok(old)
            }
            (Found::OnDisk(located), _) => {
                self.misses.fetch_add(1, Relaxed);
                OpenFile::open(located, self.max_file_len).map(Arc::new)
            }
        });
        match result.as_ref().ok().filter(|found| found.bytes().is_some() && found.len <= self.max_file_len) {
            Some(found) => {
                let mut entries = self.entries_mut();
                if self.epoch.load(Relaxed) == epoch {
                    entries.insert(key, Entry { found: Arc::clone(found), checked }, found.size());
                }
            }
            None if was_cached => self.entries_mut().remove(&key),
            None => {}
        }
        result
    }

    fn write(&self, path: &Path, data: &Bytes) -> io::Result<()> {
        // Writing to a link changes what it leads to, as a plain write would.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut draft = disk::draft_of(&target)?;
        draft.write_all(data)?;
        draft.as_file().sync_all()?;

        let landing = lock(&self.landing);
        let metadata = disk::put_in_place(draft, &target)?.metadata()?;
        let real = target.canonicalize()?;
        let mut stale = Vec::new();
        self.change(|entries| {
            let of_file = entries.iter().filter(|(_, entry)| entry.found.located.real == real);
            stale.extend(
                of_file.map(|(key, entry)| (Arc::clone(key), entry.found.located.clone(), entry.checked)),
            );
            stale.iter().for_each(|(key, ..)| entries.remove(key));
        });
        for (key, located, checked) in stale.into_iter().filter(|_| data.len() as u64 <= self.max_file_len) {
            let found = Arc::new(OpenFile::new(located, Content::Memory(data.clone()), &metadata));
            self.entries_mut().insert(key, Entry { found, checked }, data.len());
        }
        drop(landing);
        disk::sync_folder_of(&target)
    }

    fn change(&self, edit: impl FnOnce(&mut Marker<Key, Entry>)) {
        let mut entries = self.entries_mut();
        self.epoch.fetch_add(1, Relaxed);
        edit(&mut entries);
    }

    fn entries(&self) -> RwLockReadGuard<'_, Marker<Key, Entry>> {
        self.entries.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn entries_mut(&self) -> RwLockWriteGuard<'_, Marker<Key, Entry>> {
        self.entries.write().unwrap_or_else(PoisonError::into_inner)
    }
}
