//! A file as it was found on disk, with the headers that describe it ready made.

use super::mime_type;
use crate::sys::folder::CompiledFile;
use bytes::Bytes;
use http::header::{
    ACCEPT_RANGES, CONTENT_ENCODING, CONTENT_TYPE, ETAG, LAST_MODIFIED, X_CONTENT_TYPE_OPTIONS,
};
use http::{HeaderMap, HeaderValue};
use std::fs::{self, File, Metadata};
use std::hash::Hasher;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// File systems round times, some to two seconds, so a file this young can change and keep its stamp.
const TIME_GRAIN: Duration = Duration::from_secs(2);

/// 2 January 2000. Reproducible builds give every version of a file one date: Nix 1970, zip 1980, npm 1985, Bazel 2000.
const FIRST_REAL_DATE: u64 = 946_771_200;

/// Where a name led.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct FileLocation {
    /// The path asked for, whose extension gives the type.
    pub(super) path: PathBuf,
    /// That path with links resolved.
    pub(super) real: PathBuf,
    /// Its precompressed copies, each with its coding.
    pub(super) copies: Vec<(&'static str, FileLocation)>,
    /// In a static folder, every name that leads to this content.
    pub(super) names: Vec<String>,
}

impl FileLocation {
    pub(super) fn at(path: PathBuf) -> io::Result<Self> {
        Ok(Self { real: path.canonicalize()?, path, ..Self::default() })
    }
}

/// What a search of folders finds.
pub(super) enum Found {
    OnDisk(FileLocation),
    CompiledIn(SharedFile),
}

/// What changes whenever a file does.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Stamp {
    len: u64,
    modified: SystemTime,
    /// Inode and change time, which show a replacement that kept the size and date.
    identity: (u64, i64, i64),
}

impl Stamp {
    fn of(file: &Metadata) -> Self {
        #[cfg(unix)]
        let identity = {
            use std::os::unix::fs::MetadataExt;
            (file.ino(), file.ctime(), file.ctime_nsec())
        };
        #[cfg(not(unix))]
        let identity = (0, 0, 0);
        Self { len: file.len(), modified: file.modified().unwrap_or(UNIX_EPOCH), identity }
    }

    fn hash(&self) -> u64 {
        let modified = self.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        stable_hash([format!("{modified} {} {} {}", self.identity.0, self.identity.1, self.identity.2)])
    }
}

#[derive(Debug)]
pub(super) enum Content {
    Memory(Bytes),
    /// Too large to keep. It stays open, so a replacement on disk does not disturb the sending.
    Disk(std::sync::Mutex<Option<File>>),
}

#[derive(Debug)]
pub(super) struct OpenFile {
    pub(super) located: FileLocation,
    pub(super) content: Content,
    pub(super) len: u64,
    /// In whole seconds, as HTTP dates are. `None` if the date says nothing about changes.
    pub(super) modified: Option<SystemTime>,
    pub(super) headers: HeaderMap,
    /// They are read and checked with the file, so that a cached copy is never of another version.
    pub(super) copies: Vec<(&'static str, OpenFile)>,
    /// Of it and its copies, once a link has needed that.
    pub(super) fingerprint: OnceLock<String>,
    /// `None` if the stamp was too young to trust.
    stamp: Option<Stamp>,
}

pub(super) type SharedFile = Arc<OpenFile>;

/// An `ETag` made from the content is the same on every machine, and after every deployment.
pub(super) fn tag_of(bytes: &[u8]) -> String {
    tag(bytes.len() as u64, stable_hash([bytes]))
}

fn tag(len: u64, hash: u64) -> String {
    format!("\"{len:x}-{hash:016x}\"")
}

/// SipHash-2-4 of the pieces, joined. `DefaultHasher`, which is meant to replace it, may change with the compiler.
#[expect(deprecated)]
pub(super) fn stable_hash(pieces: impl IntoIterator<Item: AsRef<[u8]>>) -> u64 {
    let mut hasher = std::hash::SipHasher::new();
    for piece in pieces {
        hasher.write(piece.as_ref());
    }
    hasher.finish()
}

impl OpenFile {
    /// Opens a regular file, and reads it if it has at most `max_len` bytes.
    pub(super) fn open(located: FileLocation, max_len: u64) -> io::Result<Self> {
        let mut file = Self::open_alone(located, max_len)?;
        for (coding, located) in file.located.copies.clone() {
            let copy = Self::open_alone(located, max_len)?;
            // A file that is kept must not hold an open one, which can be sent only once. Nor would such a copy save anything.
            if file.bytes().is_none() || copy.bytes().is_some() {
                file.add_copy(coding, copy);
            }
        }
        Ok(file)
    }

    pub(super) fn add_copy(&mut self, coding: &'static str, mut copy: Self) {
        if let Some(kind) = self.headers.get(CONTENT_TYPE) {
            copy.headers.insert(CONTENT_TYPE, kind.clone());
        }
        copy.headers.insert(CONTENT_ENCODING, HeaderValue::from_static(coding));
        // All the copies can have one date, so a download could be resumed from another of them.
        copy.headers.remove(LAST_MODIFIED);
        copy.modified = None;
        self.copies.push((coding, copy));
    }

    /// Its bytes and those of its copies.
    pub(super) fn size(&self) -> usize {
        self.len as usize + self.copies.iter().map(|(_, copy)| copy.size()).sum::<usize>()
    }

    fn open_alone(located: FileLocation, max_len: u64) -> io::Result<Self> {
        // Opening a pipe or device could block for ever.
        if !fs::metadata(&located.real)?.is_file() {
            return Err(io::Error::new(ErrorKind::IsADirectory, "it is not a regular file"));
        }
        let mut file = File::open(&located.real)?;
        let metadata = file.metadata()?;
        if metadata.len() > max_len {
            return Ok(Self::new(located, Content::Disk(Some(file).into()), &metadata));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        Ok(Self::new(located, Content::Memory(bytes.into_boxed_slice().into()), &metadata))
    }

    pub(super) fn new(located: FileLocation, content: Content, metadata: &Metadata) -> Self {
        Self::stamped(located, content, Stamp::of(metadata))
    }

    /// A file that is part of the program, and has `path` only as a name.
    pub(super) fn compiled_in(path: PathBuf, file: &CompiledFile) -> Self {
        let stamp = Stamp { len: file.bytes.len() as u64, modified: file.modified, identity: (0, 0, 0) };
        Self::stamped(
            FileLocation { real: path.clone(), path, ..FileLocation::default() },
            Content::Memory(file.bytes.clone()),
            stamp,
        )
    }

    fn stamped(located: FileLocation, content: Content, stamp: Stamp) -> Self {
        let (len, tag) = match &content {
            Content::Memory(bytes) => (bytes.len() as u64, tag_of(bytes)),
            Content::Disk(_) => (stamp.len, tag(stamp.len, stamp.hash())),
        };
        let seconds =
            stamp.modified.min(SystemTime::now()).duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
        let modified = (seconds >= FIRST_REAL_DATE).then(|| UNIX_EPOCH + Duration::from_secs(seconds));

        // Calling a legacy page UTF-8 would overrule the charset that it declares itself.
        let mut content_type = mime_type(&located.path);
        if let Some(charset_start) = content_type.find(';')
            && matches!(&content, Content::Memory(bytes) if std::str::from_utf8(bytes).is_err())
        {
            content_type.truncate(charset_start);
        }
        let mut headers = HeaderMap::with_capacity(6);
        let described = [(CONTENT_TYPE, content_type), (ETAG, tag)];
        let described =
            described.into_iter().chain(modified.map(|time| (LAST_MODIFIED, httpdate::fmt_http_date(time))));
        headers.extend(described.filter_map(|(name, value)| Some((name, value.try_into().ok()?))));
        headers.insert(ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        let is_settled = stamp.modified.elapsed().is_ok_and(|age| age > TIME_GRAIN);
        Self {
            located,
            content,
            len,
            modified,
            headers,
            copies: Vec::new(),
            fingerprint: OnceLock::new(),
            stamp: is_settled.then_some(stamp),
        }
    }

    /// Content that has no file of its own.
    pub(super) fn derived(bytes: Bytes) -> Self {
        let (located, len) = (FileLocation::default(), bytes.len() as u64);
        Self {
            located,
            content: Content::Memory(bytes),
            len,
            modified: None,
            headers: HeaderMap::new(),
            copies: Vec::new(),
            fingerprint: OnceLock::new(),
            stamp: None,
        }
    }

    pub(super) fn tag(&self) -> &str {
        self.headers.get(ETAG).and_then(|tag| tag.to_str().ok()).unwrap_or_default()
    }

    pub(super) fn bytes(&self) -> Option<&Bytes> {
        if let Content::Memory(bytes) = &self.content { Some(bytes) } else { None }
    }

    /// Whether `located` is still this very file.
    pub(super) fn is_current(&self, located: &FileLocation) -> bool {
        let unchanged = |real: &Path| fs::metadata(real).is_ok_and(|now| self.stamp == Some(Stamp::of(&now)));
        self.located == *located
            && unchanged(&located.real)
            && self.copies.len() == located.copies.len()
            && self.copies.iter().all(|(_, copy)| copy.is_current(&copy.located))
    }
}
