//! Has Cargo notice new files in the folders that are compiled in.

fn main() {
    for folder in ["locales", "public", "views"] {
        println!("cargo::rerun-if-changed={folder}");
    }
}
