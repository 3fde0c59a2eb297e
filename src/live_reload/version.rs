//! A site's version: one run of the program, with its folders as they are.

use crate::app::{Shared, SharedRef};
use crate::error::{Error, Result};
use crate::sys::{disk, lock};
use std::hash::{BuildHasher, Hash, Hasher, RandomState};
use std::path::Path;
use std::sync::{Arc, Mutex};

/// Links can make a folder contain itself.
const MAX_DEPTH: usize = 16;

#[derive(Default)]
pub(super) struct Versions {
    /// Its random keys make every run's versions differ.
    hashing: RandomState,
    last: Mutex<Option<Version>>,
}

#[derive(Clone)]
pub(super) struct Version {
    pub(super) text: String,
    /// Why the site could not take the changes in.
    pub(super) failure: Option<Error>,
}

impl Versions {
    /// Looks at the folders, and has the site read them again if they have changed.
    pub(super) async fn current(self: Arc<Self>, shared: &SharedRef) -> Result<Version> {
        let shared = shared.clone();
        Ok(disk::blocking(move || Ok(self.look(&shared))).await?)
    }

    fn look(&self, shared: &Shared) -> Version {
        let mut last = lock(&self.last);
        let mut hasher = self.hashing.build_hasher();
        for folder in &shared.hooks.folders {
            hash_folder(folder, 0, &mut hasher);
        }
        let text = format!("{:016x}", hasher.finish());
        last.take_if(|last| last.text != text);
        let changed = || {
            let failures: Vec<Error> =
                shared.hooks.on_change.iter().filter_map(|reload| reload(shared).err()).collect();
            Version { text, failure: failures.into_iter().next() }
        };
        last.get_or_insert_with(changed).clone()
    }
}

/// Hidden files and backups are left out, since editors write them all the time.
fn hash_folder(folder: &Path, depth: usize, hasher: &mut impl Hasher) {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.retain(|name| !name.starts_with(['.', '#']) && !name.ends_with('~') && name != "node_modules");
    names.sort();
    for name in names {
        let path = folder.join(&name);
        match path.metadata() {
            Ok(file) if file.is_file() => (path, file.len(), file.modified().ok()).hash(hasher),
            Ok(_) if depth < MAX_DEPTH => hash_folder(&path, depth + 1, hasher),
            _ => {}
        }
    }
}
