//! A value arrives as it was sent, or is refused with its name.

mod forms;
mod links;
mod messages;
mod numbers;
#[cfg(feature = "openapi")]
mod operations;
mod parts;
mod rules;
mod settings;
mod shapes;
mod views;
