use crate::fixtures::*;
use crate::wire::skip;
use sitelet::{Config, Files, mime_type, mime_type_by_content};
use std::fs;
use std::time::Duration;

/// Entries stay fresh until a test moves the clock a minute on.
fn cache(change: impl FnOnce(&mut Config)) -> Files {
    let mut config = config(change);
    config.cache_revalidate = Duration::from_secs(60);
    site(|site| _ = site.configure(config)).build().unwrap().files().clone()
}

fn counts(files: &Files) -> (u64, u64, usize) {
    let stats = files.stats();
    (stats.hits, stats.misses, stats.files)
}

#[tokio::test]
async fn hits_share_the_bytes_until_the_disk_is_checked() {
    let (files, folder) = (cache(|_| ()), folder(&[("a", "one")]));
    let path = folder.path().join("a");
    let first = files.read(&path).await.unwrap();
    fs::write(&path, "two").unwrap();
    assert_eq!(files.read(&path).await.unwrap().as_ptr(), first.as_ptr());
    assert_eq!(counts(&files), (1, 1, 1));
    skip(61).await;
    assert_eq!(files.read(&path).await.unwrap(), "two");

    fs::write(&path, "new").unwrap();
    assert_eq!(files.read_fresh(&path).await.unwrap(), "new");
    fs::remove_file(&path).unwrap();
    assert_eq!(files.read(&path).await.unwrap(), "new");
    skip(61).await;
    assert_has(
        &format!("{:?}", files.read(&path).await.unwrap_err()),
        &["cannot read", path.to_str().unwrap()],
    );
    assert_eq!(files.stats().files, 0);
}

#[tokio::test]
async fn an_unchanged_file_is_not_read_again_but_a_replaced_one_is() {
    let (files, folder) = (cache(|_| ()), folder(&[("a", "one"), ("b", "two")]));
    let [a, b] = ["a", "b"].map(|name| folder.path().join(name));
    for path in [&a, &b] {
        fs::File::options().write(true).open(path).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    }
    files.read(&a).await.unwrap();
    skip(61).await;
    files.read(&a).await.unwrap();
    assert_eq!(counts(&files), (1, 1, 1));
    fs::rename(b, &a).unwrap();
    skip(61).await;
    assert_eq!(files.read(&a).await.unwrap(), if cfg!(unix) { "two" } else { "one" });
}

#[tokio::test]
async fn write_refreshes_an_entry_only_if_there_is_one() {
    let (files, folder) = (cache(|_| ()), folder(&[("sub/x", "")]));
    let path = folder.path().join("a");
    files.write(&path, "one").await.unwrap();
    assert_eq!(counts(&files), (0, 0, 0));
    files.read(&path).await.unwrap();
    files.write(folder.path().join("sub/../a"), b"two").await.unwrap();
    assert_eq!(files.read(&path).await.unwrap(), "two");
    assert_eq!((counts(&files), fs::read_to_string(&path).unwrap()), ((1, 1, 1), "two".into()));
    files.clear();
    assert_eq!(files.stats().bytes, 0);
    assert!(files.write(folder.path().join("sub"), "x").await.is_err());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

/// Where a reader keeps a file from being replaced, as it can on Windows, the write must wait for it.
#[tokio::test]
async fn write_replaces_a_file_that_a_reader_has_open() {
    let (files, folder) = (cache(|_| ()), folder(&[("a", "old")]));
    let path = folder.path().join("a");
    let reader = fs::File::open(&path).unwrap();
    let read_slowly = async move {
        tokio::time::sleep(Duration::from_millis(200)).await;
        std::io::read_to_string(reader).unwrap()
    };
    let (written, read) = tokio::join!(files.write(&path, "new"), read_slowly);
    written.unwrap();
    assert_eq!([read, fs::read_to_string(&path).unwrap()], ["old", "new"]);
}

#[cfg(unix)]
#[tokio::test]
async fn write_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let (files, folder) = (cache(|_| ()), folder(&[("real", "one")]));
    let [real, link] = ["real", "link"].map(|name| folder.path().join(name));
    symlink(&real, &link).unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    files.write(&link, "two").await.unwrap();
    assert_eq!(
        (fs::read_to_string(&real).unwrap(), real.metadata().unwrap().permissions().mode() & 0o777),
        ("two".into(), 0o640)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn parallel_misses_read_once() {
    let (files, folder) = (cache(|_| ()), folder(&[("a", &"x".repeat(1 << 20))]));
    let reads = (0..50).map(|_| (files.clone(), folder.path().join("a")));
    let tasks: tokio::task::JoinSet<_> =
        reads.map(|(files, path)| async move { files.read(path).await.unwrap() }).collect();
    tasks.join_all().await;
    assert_eq!(counts(&files), (49, 1, 1));
}

#[tokio::test]
async fn the_cache_keeps_within_its_bounds() {
    let files = cache(|config| {
        (config.max_cache_files, config.max_cache_memory, config.max_cache_filesize) = (4, 100, 40)
    });
    let folder = folder(&[]);
    for len in 1..60 {
        let path = folder.path().join(len.to_string());
        fs::write(&path, vec![0; len]).unwrap();
        assert_eq!(files.read(path).await.unwrap().len(), len);
        assert!(files.stats().files <= 4 && files.stats().bytes <= 100);
    }
    assert!(files.stats().bytes <= 80);
}

#[tokio::test]
async fn types_go_by_extension_or_by_content() {
    for (name, expected) in [
        ("a.txt", "text/plain; charset=utf-8"),
        ("a.CSS", "text/css; charset=utf-8"),
        ("a.mjs", "text/javascript; charset=utf-8"),
        ("a.wasm", "application/wasm"),
        ("none", "application/octet-stream"),
    ] {
        assert_eq!(mime_type(name), expected);
    }
    let folder = folder(&[]);
    for (content, expected) in [
        (&b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"[..], "image/png"),
        (b"%PDF-1.7\n", "application/pdf"),
        (b"<!DOCTYPE html>", "text/html; charset=utf-8"),
        (b"BMW makes cars", "text/plain; charset=utf-8"),
        (b"\x01\x02\x03", "application/octet-stream"),
    ] {
        fs::write(folder.path().join("a.jpg"), content).unwrap();
        assert_eq!(mime_type_by_content(folder.path().join("a.jpg")).await.unwrap(), expected);
    }
}
