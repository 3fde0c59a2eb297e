//! Finding a client's name for a file in a list of folders, and nowhere else.

use super::precompressed::{CODINGS, is_up_to_date};
use super::source::{FileLocation, Found, OpenFile, SharedFile};
use super::{Files, spelling};
use crate::sys::folder::Folder;
use crate::sys::windows_names;
use smallvec::SmallVec;
use std::collections::HashMap;
use std::fs::Metadata;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

/// How a name leads to a file.
#[derive(Clone, Debug, Default, Hash)]
pub(super) struct Lookup {
    pub(super) indexes: Vec<String>,
    pub(super) adds_html: bool,
    pub(super) follows_links: bool,
    pub(super) is_precompressed: bool,
}

impl Lookup {
    /// The names that lead to the content of the file `own`. `has_copy` says whether it has a copy in a coding.
    fn names_of(&self, own: &str, has_copy: impl Fn(&str) -> bool) -> Vec<String> {
        let mut names = vec![own.to_owned()];
        let mut original = own;
        if self.is_precompressed {
            // A copy holds what its original and the other copies hold.
            original = CODINGS.iter().find_map(|(_, ending)| own.strip_suffix(ending)).unwrap_or(own);
            let copies = CODINGS.iter().filter(|(coding, _)| own != original || has_copy(coding));
            names
                .extend(copies.map(|(_, ending)| format!("{original}{ending}")).chain([original.to_owned()]));
        }
        if self.adds_html {
            names.extend(original.strip_suffix(".html").map(str::to_owned));
        }
        let folders = self.indexes.iter().filter_map(|index| original.strip_suffix(index.as_str()));
        names.extend(folders.filter(|folder| folder.is_empty() || folder.ends_with('/')).map(str::to_owned));
        names
    }
}

#[derive(Debug)]
pub(super) struct Folders {
    roots: Vec<Root>,
    pub(super) lookup: Lookup,
    /// Starts this list's cache keys. No path starts with a NUL.
    key_prefix: Vec<u8>,
}

#[derive(Debug)]
struct Root {
    folder: Folder,
    /// A compiled-in folder's files, each of which gets its headers when it is first asked for.
    opened: HashMap<String, OnceLock<SharedFile>>,
}

impl Folders {
    pub(super) fn new(folders: &[Folder], lookup: Lookup) -> io::Result<Arc<Self>> {
        let roots = folders.iter().cloned().map(Root::new).collect::<io::Result<Vec<_>>>()?;
        let mut hasher = DefaultHasher::new();
        lookup.hash(&mut hasher);
        roots.iter().for_each(|root| root.folder.path.hash(&mut hasher));
        let key_prefix = [&[0][..], &hasher.finish().to_ne_bytes()].concat();
        Ok(Arc::new(Self { roots, lookup, key_prefix }))
    }

    /// The file called `name`, or the index file if `name` is empty or ends in a slash.
    pub(super) async fn find(self: &Arc<Self>, files: &Files, name: &str) -> io::Result<SharedFile> {
        let key = self.key(name);
        if let Some(known) = self.without_disk(files, &key, name) {
            return known;
        }
        let (folders, name) = (Arc::clone(self), name.to_owned());
        Box::pin(files.load(key[..].into(), move || folders.locate(&name))).await
    }

    /// `find` for a template, which cannot wait. It looks at the disk once per `cache_revalidate`.
    pub(super) fn find_blocking(&self, files: &Files, name: &str) -> io::Result<SharedFile> {
        let key = self.key(name);
        self.without_disk(files, &key, name)
            .unwrap_or_else(|| files.load_blocking(key[..].into(), || self.locate(name)))
    }

    fn key(&self, name: &str) -> SmallVec<[u8; 128]> {
        let mut key = SmallVec::from_slice(&self.key_prefix);
        key.extend_from_slice(name.as_bytes());
        key
    }

    /// The answer, if it takes no look at the disk.
    fn without_disk(&self, files: &Files, key: &[u8], name: &str) -> Option<io::Result<SharedFile>> {
        // Only a servable name gets into the cache.
        if let Some(found) = files.hit(key) {
            return Some(Ok(found));
        }
        if !is_servable(name) {
            return Some(Err(ErrorKind::NotFound.into()));
        }
        if self.roots.iter().any(|root| root.folder.compiled_in.is_none()) {
            return None;
        }
        match self.locate(name) {
            Ok(Found::CompiledIn(file)) => Some(Ok(file)),
            _ => Some(Err(ErrorKind::NotFound.into())),
        }
    }

    /// The paths that a file of this name can have.
    pub(super) fn paths_of(&self, name: &str) -> impl Iterator<Item = PathBuf> {
        self.roots.iter().map(move |root| root.folder.path.join(name))
    }

    fn locate(&self, name: &str) -> io::Result<Found> {
        let is_folder = name.is_empty() || name.ends_with('/');
        let names = if is_folder {
            self.lookup.indexes.iter().map(|index| format!("{name}{index}")).collect()
        } else if self.lookup.adds_html {
            vec![name.to_owned(), format!("{name}.html")]
        } else {
            vec![name.to_owned()]
        };
        for (root, name) in self.roots.iter().flat_map(|root| names.iter().map(move |name| (root, name))) {
            match root.find(name, &self.lookup) {
                Err(error) if means_absent(&error) => {}
                found => return found,
            }
        }
        Err(ErrorKind::NotFound.into())
    }
}

impl Root {
    fn new(mut folder: Folder) -> io::Result<Self> {
        let mut opened = HashMap::new();
        match &folder.compiled_in {
            Some(files) => opened.extend(files.keys().map(|name| (name.clone(), OnceLock::new()))),
            None => folder.path = std::path::absolute(&folder.path)?,
        }
        Ok(Self { folder, opened })
    }

    fn find(&self, name: &str, lookup: &Lookup) -> io::Result<Found> {
        if self.folder.compiled_in.is_none() {
            let mut located = self.on_disk(name, lookup)?;
            if lookup.is_precompressed {
                located.copies = self.copies_on_disk(name, &located.real.metadata()?, lookup);
            }
            located.names =
                lookup.names_of(name, |wanted| located.copies.iter().any(|(coding, _)| *coding == wanted));
            return Ok(Found::OnDisk(located));
        }
        let opened = self.opened.get(name).ok_or(ErrorKind::NotFound)?;
        let file = self.folder.compiled_file(name).ok_or(ErrorKind::NotFound)?;
        let open = || {
            let path = self.folder.path.join(name);
            let mut open = OpenFile::compiled_in(path.clone(), file);
            for (coding, ending) in CODINGS.into_iter().filter(|_| lookup.is_precompressed) {
                let copy = self.folder.compiled_file(&format!("{name}{ending}"));
                if let Some(copy) = copy.filter(|copy| is_up_to_date(copy.modified, file.modified)) {
                    open.add_copy(coding, OpenFile::compiled_in(path.clone(), copy));
                }
            }
            open.located.names =
                lookup.names_of(name, |wanted| open.copies.iter().any(|(coding, _)| *coding == wanted));
            Arc::new(open)
        };
        Ok(Found::CompiledIn(Arc::clone(opened.get_or_init(open))))
    }

    fn copies_on_disk(
        &self,
        name: &str,
        file: &Metadata,
        lookup: &Lookup,
    ) -> Vec<(&'static str, FileLocation)> {
        let usable = |(coding, ending): (&'static str, &str)| {
            let located = self.on_disk(&format!("{name}{ending}"), lookup).ok()?;
            let copy = located.real.metadata().ok()?;
            is_up_to_date(copy.modified().ok()?, file.modified().ok()?).then_some((coding, located))
        };
        CODINGS.into_iter().filter_map(usable).collect()
    }

    /// The root is resolved each time, because deployments swap it as a link.
    fn on_disk(&self, name: &str, lookup: &Lookup) -> io::Result<FileLocation> {
        if cfg!(windows) && name.split('/').any(|part| windows_names::ordinary(part) != part) {
            return Err(ErrorKind::NotFound.into());
        }
        let root = &self.folder.path;
        let located = FileLocation::at(root.join(name))?;
        let is_allowed = lookup.follows_links || located.real.starts_with(root.canonicalize()?);
        if is_allowed && located.real.is_file() && spelling::is_as_listed(root, name)? {
            Ok(located)
        } else {
            Err(ErrorKind::NotFound.into())
        }
    }
}

/// Refuses dot files, which covers `..`, and every other way to write a path's slashes.
pub(super) fn is_servable(name: &str) -> bool {
    let is_plain = |part: &str| {
        let is_hidden = part.starts_with('.') && part != ".well-known";
        !part.is_empty() && !is_hidden && !part.bytes().any(|byte| matches!(byte, b'\\' | 0))
    };
    name.split_terminator('/').all(is_plain)
}

/// Whether an error says only that there is no such file to serve.
pub(super) fn means_absent(error: &io::Error) -> bool {
    use ErrorKind::{InvalidFilename, InvalidInput, IsADirectory, NotADirectory, NotFound};
    #[cfg(unix)]
    if crate::sys::disk::errno(error) == Some(nix::errno::Errno::ELOOP) {
        return true;
    }
    matches!(error.kind(), NotFound | NotADirectory | IsADirectory | InvalidFilename | InvalidInput)
}
