//! Compression, conditions, method override, prefixes, `execute` and internal requests change only what they are for.

mod links;
mod overrides;
mod pages;
