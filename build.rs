//! Prepares the manual for `cargo doc`.
//!
//! The pages in `docs/` link to each other as files, which rustdoc cannot follow. So each page becomes a module, and
//! its links become links to those modules. Only rustdoc reads the result.

use std::error::Error;
use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=docs");
    println!("cargo::rerun-if-changed=README.md");
    let output = PathBuf::from(std::env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);

    let mut modules = String::new();
    for entry in fs::read_dir("docs").map_err(|error| format!("docs: {error}"))? {
        let file_name = entry?.file_name();
        let Some(name) = file_name.to_str().and_then(page_name) else { continue };
        let page = with_module_links(&read(&format!("docs/{name}.md"))?);
        if name == "guide" {
            fs::write(output.join("guide.md"), page)?;
        } else {
            writeln!(modules, "#[doc = {page:?}] pub mod {} {{}}", module_name(name))?;
        }
    }

    let readme = read("README.md")?;
    let contents = readme.split("\n## ").find_map(|section| section.strip_prefix("Manual"));
    let contents =
        with_module_links(&contents.ok_or("the README lacks its Manual")?.replace("](docs/", "]("));
    let manual = format!("#[doc = \"The manual.\"] #[doc = {contents:?}] pub mod manual {{ {modules} }}");
    Ok(fs::write(output.join("manual.rs"), manual)?)
}

/// `None` for the files that editors and systems leave beside the pages, such as `._routing.md`.
fn page_name(file_name: &str) -> Option<&str> {
    let name = file_name.strip_suffix(".md")?;
    name.chars().all(|letter| letter.is_ascii_lowercase() || letter == '-').then_some(name)
}

fn read(path: &str) -> Result<String, String> {
    fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))
}

fn module_name(page: &str) -> String {
    page.replace('-', "_")
}

fn with_module_links(page: &str) -> String {
    let mut result = String::new();
    let mut rest = page;
    while let Some((before, after)) = rest.split_once("](")
        && let Some((before, text)) = before.rsplit_once('[')
        && let Some((target, after)) = after.split_once(')')
    {
        result += before;
        result += &link(text, target);
        rest = after;
    }
    result + rest
}

fn link(text: &str, target: &str) -> String {
    if target == "../README.md#manual" {
        return format!("[{text}](crate::manual)");
    }
    // The other files of the repository are not in rustdoc's output.
    if let Some(path) = target.strip_prefix("../") {
        return format!("{text} (`{path}`)");
    }
    match target.split_once(".md") {
        Some(("guide", section)) => format!("[{text}](crate{section})"),
        Some((page, section)) if !page.contains('/') => {
            format!("[{text}](crate::manual::{}{section})", module_name(page))
        }
        _ => format!("[{text}]({target})"),
    }
}
