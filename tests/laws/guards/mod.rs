//! What a route's or subsite's middleware protects is served under no other spelling, alias or option without it.

#[cfg(feature = "openapi")]
mod operations;
mod paths;
