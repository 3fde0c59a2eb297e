#![no_main]

use std::sync::LazyLock;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for name in ["a.ini", "a.toml", "a.json", "a.env"] {
        let path = FOLDER.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        match sitelet::Config::load(&path) {
            Err(error) => assert!(error.problems().iter().all(|problem| problem.contains(name))),
            Ok(mut config) => {
                // Building would otherwise create whatever folder the input names.
                config.session_dir = None;
                let _ = (config.var::<Vec<u8>>("a"), config.var::<sitelet::Value>("a.b/c-d"));
                let mut site = sitelet::Site::new();
                site.configure(config);
                let _ = site.build();
            }
        }
        std::fs::remove_file(path).unwrap();
    }
});
