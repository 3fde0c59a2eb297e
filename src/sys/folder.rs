//! A folder that is on disk, or compiled into the program.

use bytes::Bytes;
use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

/// A folder of static files, views or locales. Any path converts to one, and the `embed!` macro gives one too.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.static_dir("/static", "public");
/// site.static_dir("/media", std::path::Path::new("/srv").join("media"));
/// ```
#[derive(Clone)]
pub struct Folder {
    /// For a compiled-in folder this is only a name, which tells it from others and shows which lies in which.
    pub(crate) path: PathBuf,
    /// By their paths in the folder, with forward slashes.
    pub(crate) compiled_in: Option<Arc<BTreeMap<String, CompiledFile>>>,
}

#[derive(Clone, Debug)]
pub(crate) struct CompiledFile {
    pub(crate) bytes: Bytes,
    pub(crate) modified: SystemTime,
}

impl<P: AsRef<Path>> From<P> for Folder {
    fn from(path: P) -> Self {
        Self { path: path.as_ref().to_owned(), compiled_in: None }
    }
}

impl Folder {
    pub(crate) fn exists(&self) -> bool {
        self.compiled_in.is_some() || self.path.is_dir()
    }

    pub(crate) fn has_file(&self, name: &str) -> bool {
        match &self.compiled_in {
            Some(files) => files.contains_key(name),
            None => self.path.join(name).is_file(),
        }
    }

    pub(crate) fn compiled_file(&self, name: &str) -> Option<&CompiledFile> {
        self.compiled_in.as_ref()?.get(name)
    }

    pub(crate) fn on_disk(&self) -> Option<PathBuf> {
        self.compiled_in.is_none().then(|| self.path.clone())
    }

    /// The same for one folder, however its path was written.
    pub(crate) fn identity(&self) -> Option<PathBuf> {
        if self.compiled_in.is_some() { Some(self.path.clone()) } else { self.path.canonicalize().ok() }
    }
}

impl fmt::Debug for Folder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(out)
    }
}
