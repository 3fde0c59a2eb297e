//! A file has one name, even where the file system would also open it under others.
//!
//! Guards compare paths letter by letter, so `Private/a` or `PRIVAT~1/a` must not reach `private/a`.

use std::io;
use std::path::Path;

/// Whether each part of `name`, which leads to a file below `root`, is written as its folder lists it.
pub(super) fn is_as_listed(root: &Path, name: &str) -> io::Result<bool> {
    let mut folder = root.to_owned();
    for part in name.split('/') {
        if may_be_alias(&folder, part) && !lists(&folder, part)? {
            return Ok(false);
        }
        folder.push(part);
    }
    Ok(true)
}

/// A folder can be too long to read for every file, so that is done only where there is a doubt.
fn may_be_alias(folder: &Path, part: &str) -> bool {
    let may_be_short_name = cfg!(windows) && part.contains('~');
    // macOS takes a letter with an accent to be the same as the letter followed by the accent.
    let may_be_recomposed = cfg!(target_vendor = "apple") && !part.is_ascii();
    let other_case = with_other_case(part);
    let may_ignore_case = other_case != part && folder.join(other_case).symlink_metadata().is_ok();
    may_be_short_name || may_be_recomposed || may_ignore_case
}

/// File systems disagree on the cases of some letters, so ASCII ones are preferred.
fn with_other_case(part: &str) -> String {
    let forms =
        [part.to_ascii_uppercase(), part.to_ascii_lowercase(), part.to_lowercase(), part.to_uppercase()];
    forms.into_iter().find(|form| form != part).unwrap_or_else(|| part.to_owned())
}

fn lists(folder: &Path, part: &str) -> io::Result<bool> {
    for entry in folder.read_dir()? {
        if entry?.file_name() == part {
            return Ok(true);
        }
    }
    Ok(false)
}
