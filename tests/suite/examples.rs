//! The examples' binaries, as they are built from today's source.

use sitelet::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

/// `cargo test` builds the examples, but `cargo test --test suite` leaves them missing or as they were.
pub(crate) fn example(name: &str) -> PathBuf {
    let root =
        Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().find(|folder| folder.join("examples").is_dir());
    let root = root.unwrap();
    let binary = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples").join(name);
    let sources = ["src", "Cargo.toml", "Cargo.lock", &format!("examples/{name}.rs")];
    let is_current = sources.iter().all(|source| last_change(&root.join(source)) <= last_change(&binary));
    if is_current { binary } else { build(root, name) }
}

/// `None` if there is no such file. For a folder, it is the last change of any file in it.
fn last_change(path: &Path) -> Option<SystemTime> {
    match path.read_dir() {
        Ok(entries) => entries.filter_map(|entry| last_change(&entry.unwrap().path())).max(),
        Err(_) => path.metadata().ok()?.modified().ok(),
    }
}

fn build(root: &Path, name: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(root).args(["build", "--example", name, "--message-format=json-render-diagnostics"]);
    if name == "chat" {
        cargo.args(["--features", "websocket"]);
    }
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let messages = String::from_utf8(output.stdout).unwrap();
    let executable = |line: &str| line.parse::<Value>().ok()?["executable"].as_str().map(PathBuf::from);
    messages.lines().find_map(executable).unwrap()
}
