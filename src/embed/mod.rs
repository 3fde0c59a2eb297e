//! Folders that are compiled into a release build. What is public here is for the macro alone.

use crate::sys::folder::{CompiledFile, Folder};
use bytes::Bytes;
use std::borrow::Cow;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

pub use rust_embed;

/// Compiles a folder of your package into a release build, so that the program runs without it.
#[doc = needs!("embed")]
///
/// It works wherever a [`Folder`] does. The path starts at the folder of your `Cargo.toml`. A debug build reads the
/// folder from disk instead, so that edits show.
///
/// ```text
/// site.views(sitelet::embed!("views"));
/// site.static_dir("/static", sitelet::embed!("public"));
/// ```
///
/// Cargo notices an edited file by itself, but not a new one. So the package needs a `build.rs` that names each
/// folder, and the macro does not compile without one:
///
/// ```text
/// fn main() {
///     println!("cargo::rerun-if-changed=views");
///     println!("cargo::rerun-if-changed=public");
/// }
/// ```
#[macro_export]
macro_rules! embed {
    ($path:tt) => {{
        const _: &str = env!(
            "OUT_DIR",
            concat!(
                "embed! needs a build script, or a new file would be left out. Beside Cargo.toml, add build.rs: ",
                "fn main() { println!(\"cargo::rerun-if-changed=", $path, "\"); }"
            )
        );
        #[cfg(debug_assertions)]
        let folder = $crate::Folder::from(::std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join($path));
        #[cfg(not(debug_assertions))]
        let folder = {
            use $crate::__embed::rust_embed;
            #[derive(rust_embed::RustEmbed)]
            #[folder = $path]
            struct Files;
            $crate::__embed::folder::<Files>(concat!(env!("CARGO_PKG_NAME"), "/", $path))
        };
        folder
    }};
}

/// The files that `rust_embed` has compiled in, under a name that tells them from other folders.
pub fn folder<Files: rust_embed::RustEmbed>(name: &str) -> Folder {
    let compiled = |name: Cow<'_, str>| {
        let file = Files::get(&name)?;
        let modified = UNIX_EPOCH + Duration::from_secs(file.metadata.last_modified().unwrap_or(0));
        let bytes = match file.data {
            Cow::Borrowed(bytes) => Bytes::from_static(bytes),
            Cow::Owned(bytes) => bytes.into(),
        };
        Some((name.into_owned(), CompiledFile { bytes, modified }))
    };
    Folder { path: plain(name), compiled_in: Some(Arc::new(Files::iter().filter_map(compiled).collect())) }
}

/// A path with its `.` and `..` worked out.
fn plain(name: &str) -> PathBuf {
    let mut path = PathBuf::new();
    for part in Path::new(name).components() {
        if part != Component::ParentDir || !path.pop() {
            path.push(part);
        }
    }
    path
}
