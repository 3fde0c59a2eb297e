//! The behaviour of the public API, one file per topic. They share a binary, which keeps linking short.

#[cfg(feature = "openapi")]
mod api_bodies;
#[cfg(feature = "openapi")]
mod api_document;
#[cfg(feature = "openapi")]
mod api_guards;
#[cfg(feature = "openapi")]
mod api_input;
#[cfg(feature = "openapi")]
mod api_parameters;
#[cfg(feature = "openapi")]
mod api_reading;
#[cfg(feature = "openapi")]
mod api_serving;
#[cfg(feature = "server")]
mod assets;
#[cfg(feature = "server")]
mod body_budget;
mod build;
mod caching;
mod client;
#[cfg(feature = "server")]
mod conditions;
mod cookies;
#[cfg(feature = "server")]
mod crowds;
#[cfg(feature = "views")]
mod edit_loop;
mod errors;
#[cfg(feature = "server")]
mod event_streams;
mod events;
#[cfg(all(feature = "server", unix))]
mod examples;
mod field_spellings;
mod fields;
mod fixtures;
#[cfg(all(feature = "server", feature = "views"))]
mod form_files;
#[cfg(all(feature = "server", feature = "views"))]
mod form_mistakes;
#[cfg(all(feature = "server", feature = "views"))]
mod form_names;
#[cfg(all(feature = "server", feature = "views"))]
mod forms;
#[cfg(feature = "server")]
mod guards;
mod hostile_input;
mod hosting;
#[cfg(feature = "server")]
mod hyper_assumptions;
mod json_and_text;
#[cfg(all(feature = "server", target_os = "linux"))]
mod leaks;
#[cfg(feature = "server")]
mod life_cycle;
#[cfg(feature = "server")]
mod live_client;
#[cfg(feature = "i18n")]
mod locales;
mod logs;
mod lookup;
#[cfg(feature = "server")]
mod method_override;
mod methods;
mod middleware;
mod origins;
mod own_types;
mod patterns;
mod plugins;
#[cfg(all(feature = "server", unix))]
mod process;
mod properties;
mod proxies;
mod ready_made;
mod replies;
mod reply_extras;
#[cfg(feature = "secure-cookies")]
mod sealed_cookies;
#[cfg(feature = "server")]
mod session_suite;
#[cfg(feature = "server")]
mod sessions;
mod sign_in;
mod store;
mod subsites;
#[cfg(feature = "secure-cookies")]
mod tokens;
mod trigger;
mod urls;
mod validation;
mod validation_input;
#[cfg(feature = "views")]
mod view_helpers;
#[cfg(feature = "views")]
mod view_values;
#[cfg(feature = "views")]
mod views;

#[cfg(feature = "server")]
mod config;
#[cfg(feature = "server")]
mod config_spellings;
#[cfg(feature = "server")]
mod file_cache;
#[cfg(feature = "server")]
mod file_sessions;
#[cfg(feature = "server")]
mod file_types_and_names;
#[cfg(feature = "server")]
mod listener;
#[cfg(all(feature = "server", unix))]
mod programs;
#[cfg(feature = "server")]
mod static_files;
#[cfg(feature = "server")]
mod timeouts;
#[cfg(feature = "server")]
mod timers;
#[cfg(feature = "server")]
mod topics;
#[cfg(feature = "server")]
mod unmatched_paths;
#[cfg(feature = "server")]
mod uploads;
#[cfg(feature = "server")]
mod wire;
