//! Search lists of folders and compiled-in texts, for views and translations.

use super::folder::Folder;
use super::{CallSite, text_file};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

/// Links can make a folder contain itself.
const MAX_DEPTH: usize = 16;

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Folder(Folder, CallSite),
    Text(String, Cow<'static, str>, CallSite),
}

impl Source {
    pub(crate) fn folder(&self) -> Option<&Folder> {
        if let Self::Folder(folder, _) = self { Some(folder) } else { None }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) struct Text {
    /// Its path in the folder, with forward slashes and no extension.
    pub(crate) name: String,
    pub(crate) text: String,
    /// Where to tell the developer to look.
    pub(crate) place: String,
    /// The same for one file, whichever folder of whichever site it is reached through.
    pub(crate) identity: PathBuf,
    /// Its source's position in the list.
    pub(crate) source: usize,
}

/// Every text that has `extension`, in the order of the list. Hidden files are passed over.
pub(crate) fn read(sources: &[Source], extension: &str, problems: &mut Vec<String>) -> Vec<Text> {
    let mut texts = Vec::new();
    for (source, entry) in sources.iter().enumerate() {
        match entry {
            Source::Text(name, text, call_site) => {
                let (name, text) =
                    (name.strip_suffix(extension).unwrap_or(name), text.trim_start_matches('\u{FEFF}'));
                let place = format!("{call_site}: {name}{extension}");
                texts.push(Text {
                    name: name.to_owned(),
                    text: text.to_owned(),
                    identity: place.clone().into(),
                    place,
                    source,
                });
            }
            Source::Folder(Folder { path, compiled_in: Some(files) }, _) => {
                for (file_name, file) in files.iter().filter(|(name, _)| !is_hidden(name)) {
                    let Some(name) = file_name.strip_suffix(extension) else { continue };
                    let identity = path.join(file_name);
                    let place = identity.display().to_string();
                    match text_file::decode(&file.bytes) {
                        Ok(text) => texts.push(Text { name: name.to_owned(), text, place, identity, source }),
                        Err(problem) => problems.push(format!("{place}: {problem}")),
                    }
                }
            }
            Source::Folder(Folder { path: folder, compiled_in: None }, call_site) => {
                let mut files = Vec::new();
                if let Err(error) = list(folder, "", &mut files) {
                    let folder = std::path::absolute(folder).unwrap_or_else(|_| folder.clone());
                    problems
                        .push(format!("{call_site}: cannot read the folder {}: {error}", folder.display()));
                }
                files.sort();
                for (name, path) in
                    files.iter().filter_map(|(name, path)| Some((name.strip_suffix(extension)?, path)))
                {
                    match text_file::read(path) {
                        Ok(text) => texts.push(Text {
                            name: name.to_owned(),
                            text,
                            place: path.display().to_string(),
                            identity: path.canonicalize().unwrap_or_default(),
                            source,
                        }),
                        Err(problem) => problems.push(problem),
                    }
                }
            }
        }
    }
    texts
}

fn is_hidden(name: &str) -> bool {
    name.split('/').any(|part| part.starts_with('.'))
}

fn list(folder: &Path, prefix: &str, files: &mut Vec<(String, PathBuf)>) -> std::io::Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let Some(name) = path.file_name().and_then(|name| name.to_str()).filter(|name| !is_hidden(name))
        else {
            continue;
        };
        if !path.is_dir() {
            files.push((format!("{prefix}{name}"), path));
        } else if prefix.matches('/').count() < MAX_DEPTH {
            list(&path, &format!("{prefix}{name}/"), files)?;
        }
    }
    Ok(())
}
