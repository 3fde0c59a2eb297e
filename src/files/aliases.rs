//! The names under which a static folder serves one file.

use super::folders::Lookup;
use super::precompressed::CODINGS;
use super::source::OpenFile;

/// The names, other than `asked`, that lead to the content of `file`, which was found under that name.
pub(super) fn other_names(asked: &str, file: &OpenFile, lookup: &Lookup) -> Vec<String> {
    let folder = &asked[..asked.rfind('/').map_or(0, |slash| slash + 1)];
    let own = file.located.path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let mut names = Vec::new();
    let mut add = |name: &str| {
        if name != &asked[folder.len()..] {
            names.push(format!("{folder}{name}"));
        }
    };
    add(own);

    // A compressed copy holds what its original holds.
    let mut original = own;
    if lookup.is_precompressed {
        original = CODINGS.iter().find_map(|(_, ending)| own.strip_suffix(ending)).unwrap_or(own);
        add(original);
        for (coding, ending) in CODINGS {
            // Only an original knows which copies there are.
            if own != original || file.copies.iter().any(|(found, _)| *found == coding) {
                add(&format!("{original}{ending}"));
            }
        }
    }
    if lookup.adds_html
        && let Some(stem) = original.strip_suffix(".html")
    {
        add(stem);
    }
    if lookup.indexes.iter().any(|index| index == original) {
        add("");
    }
    names
}
