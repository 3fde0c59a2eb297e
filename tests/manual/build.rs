//! Makes a module of each recipe's Rust block, named after its heading.

use std::fmt::Write;
use std::path::Path;

const RECIPES: &str = "../../docs/recipes.md";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed={RECIPES}");
    let mut modules = String::new();
    let page = std::fs::read_to_string(RECIPES)?.replace("\r\n", "\n");
    for recipe in page.split("\n## ") {
        let Some((before, rest)) = recipe.split_once("```rust\n") else { continue };
        let heading = before.lines().next().unwrap_or_default();
        let name = heading.to_lowercase().replace([' ', '-'], "_");
        let (code, _) = rest.split_once("```").ok_or("a block has no end")?;
        writeln!(modules, "mod {name} {{\n{code}}}")?;
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("recipes.rs"), modules)?)
}
