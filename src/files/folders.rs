//! Finding a client's name for a file in a list of folders, and nowhere else.

use super::Files;
use super::source::{FileLocation, SharedFile};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How a name leads to a file.
#[derive(Clone, Debug, Default, Hash)]
pub(super) struct Lookup {
    pub(super) indexes: Vec<String>,
    pub(super) adds_html: bool,
    pub(super) follows_links: bool,
}

#[derive(Debug)]
pub(super) struct Folders {
    roots: Vec<PathBuf>,
    lookup: Lookup,
    /// Starts this list's cache keys. No path starts with a NUL.
    key_prefix: Vec<u8>,
}

impl Folders {
    pub(super) fn new(roots: &[PathBuf], lookup: Lookup) -> io::Result<Arc<Self>> {
        let roots = roots.iter().map(std::path::absolute).collect::<io::Result<Vec<_>>>()?;
        let mut hasher = std::hash::DefaultHasher::new();
        std::hash::Hash::hash(&(&roots, &lookup), &mut hasher);
        let key_prefix = [&[0][..], &std::hash::Hasher::finish(&hasher).to_ne_bytes()].concat();
        Ok(Arc::new(Self { roots, lookup, key_prefix }))
    }

    /// The file called `name`, or the index file if `name` is empty or ends in a slash.
    pub(super) async fn find(self: &Arc<Self>, files: &Files, name: &str) -> io::Result<SharedFile> {
        let mut key = Vec::with_capacity(self.key_prefix.len() + name.len());
        key.extend_from_slice(&self.key_prefix);
        key.extend_from_slice(name.as_bytes());
        // Only a servable name gets into the cache.
        if let Some(found) = files.hit(&key) {
            return Ok(found);
        }
        if !is_servable(name) {
            return Err(ErrorKind::NotFound.into());
        }
        let (folders, name) = (Arc::clone(self), name.to_owned());
        Box::pin(files.load(key.into(), move || folders.locate(&name))).await
    }

    /// The paths that a file of this name can have.
    pub(super) fn paths_of(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        self.roots.iter().map(move |root| root.join(name))
    }

    fn locate(&self, name: &str) -> io::Result<FileLocation> {
        let is_folder = name.is_empty() || name.ends_with('/');
        let names = if is_folder {
            self.lookup.indexes.iter().map(|index| format!("{name}{index}")).collect()
        } else if self.lookup.adds_html {
            vec![name.to_owned(), format!("{name}.html")]
        } else {
            vec![name.to_owned()]
        };
        for (root, name) in self.roots.iter().flat_map(|root| names.iter().map(move |name| (root, name))) {
            match self.file_in(root, name) {
                Ok(Some(located)) => return Ok(located),
                Err(error) if !means_absent(&error) => return Err(error),
                _ => {}
            }
        }
        Err(ErrorKind::NotFound.into())
    }

    /// The root is resolved each time, because deployments swap it as a link.
    fn file_in(&self, root: &Path, name: &str) -> io::Result<Option<FileLocation>> {
        let located = FileLocation::at(root.join(name))?;
        let is_allowed = self.lookup.follows_links || located.real.starts_with(root.canonicalize()?);
        Ok((is_allowed && located.real.is_file()).then_some(located))
    }
}

/// Refuses dot files, which covers `..`, and every second spelling of a name.
pub(super) fn is_servable(name: &str) -> bool {
    let is_plain = |part: &str| {
        let odd_on_windows = cfg!(windows) && (part.contains([':', '~']) || part.ends_with(['.', ' ']));
        let is_hidden = part.starts_with('.') && part != ".well-known";
        !part.is_empty()
            && !is_hidden
            && !odd_on_windows
            && !part.bytes().any(|byte| matches!(byte, b'\\' | 0))
    };
    name.split_terminator('/').all(is_plain)
}

/// Whether an error says only that there is no such file to serve.
pub(super) fn means_absent(error: &io::Error) -> bool {
    use ErrorKind::{InvalidFilename, InvalidInput, IsADirectory, NotADirectory, NotFound};
    // A loop of links has no stable `ErrorKind` to match.
    let is_loop = cfg!(unix) && error.raw_os_error() == Some(if cfg!(target_os = "linux") { 40 } else { 62 });
    is_loop
        || matches!(error.kind(), NotFound | NotADirectory | IsADirectory | InvalidFilename | InvalidInput)
}
