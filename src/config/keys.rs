//! Sorting a file's or the environment's keys into settings and variables.

use super::units::{self, SettingText};
use super::{Config, KEYS, variables};
use crate::request::decode::same_words;
use crate::store::KeyPath;
use serde_json::Value;
use std::path::Path;

pub(crate) const ENV_PREFIX: &str = "SITELET_";
/// A program may have used these names for variables before they were settings, so they are both.
const ALSO_VARIABLES: &[&str] = &[
    "trusted_proxy_hops",
    "link_prefix",
    "unix_socket_mode",
    "restart_mode",
    "gateway_base_path",
    "session_cookie_partitioned",
    "max_body_memory",
    "max_connections_per_address",
    "serve_views_by_name",
    "live_reload",
    "acme_domains",
    "acme_directory",
    "acme_email",
    "acme_store",
    "acme_root_cert",
    "public_url",
    "shutdown_delay",
];

/// A released program may keep a value of another kind under these, which must not stop its start.
const ONCE_ANY_VALUE: &[&str] = &["shutdown_delay"];

/// A key and value as they were given.
pub(crate) struct Assignment {
    /// The sections that hold the key, then the key.
    pub(crate) path: Vec<String>,
    pub(crate) value: Value,
    /// The file and line, or the environment variable.
    pub(crate) place: String,
    pub(crate) naming: Naming,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    #[cfg_attr(core_alone, expect(unused, reason = "for config_files"))]
    File,
    /// `SITELET_*`, which cannot spell every key that a file can.
    Environment,
    /// Another name in a `.env` file. It is never a setting, since `DEBUG` may be meant for another program.
    Foreign,
}

impl Assignment {
    /// An environment variable, in whose name `__` stands for the slash after a section.
    pub(crate) fn from_environment(name: &str, value: String, place: String) -> Self {
        let (key, naming) =
            name.strip_prefix(ENV_PREFIX).map_or((name, Naming::Foreign), |key| (key, Naming::Environment));
        Self { path: key.split("__").map(str::to_owned).collect(), value: value.into(), place, naming }
    }

    /// The key as a setting would be spelt, unless it is in a section of the application's own.
    pub(crate) fn as_setting(&self) -> Option<String> {
        match self.path.as_slice() {
            _ if self.naming == Naming::Foreign => None,
            [key] => Some(spell(key)),
            [section, key] if matches!(spell(section).as_str(), "sitelet" | "server") => Some(spell(key)),
            _ => None,
        }
    }

    /// For a key that is no setting, the setting that was probably meant.
    fn likely_mistake(&self) -> Option<String> {
        let typed = self.path.join("/");
        if let Some(meant) = self.as_setting().and_then(|key| nearest_key(&key)) {
            return Some(format!("{typed:?} is not a setting; did you mean {meant}?"));
        }
        let last = self.path.last()?.to_lowercase();
        if last.contains('_') && KEYS.contains(&last.as_str()) {
            return Some(format!("{last} is not read as a setting inside a section; move it to the top"));
        }
        let below_own =
            self.path.iter().skip_while(|section| matches!(spell(section).as_str(), "sitelet" | "server"));
        let joined = spell(&below_own.cloned().collect::<Vec<_>>().join("_"));
        let meant = KEYS.iter().find(|key| same_words(key, &joined))?;
        Some(format!("{typed:?} is not a setting; write {meant} at the top, outside any section"))
    }
}

impl Config {
    /// Applies `SITELET_*`, and returns the problems.
    pub(crate) fn apply_environment(&mut self) -> Vec<String> {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.into_string().ok().filter(|name| name.starts_with(ENV_PREFIX))?;
            let place = format!("environment variable {name}");
            Some(Assignment::from_environment(&name, value.to_string_lossy().into(), place))
        });
        variables.filter_map(|given| self.apply(given, Path::new("")).err()).collect()
    }

    pub(crate) fn apply(&mut self, given: Assignment, folder: &Path) -> Result<(), String> {
        let place = &given.place;
        if given.path.last().is_none_or(|key| key.trim_matches('/').is_empty()) {
            return Err(format!("{place}: a key is empty; give it a name"));
        }
        match given.as_setting() {
            Some(key) if KEYS.contains(&key.as_str()) => {
                let text = as_text(&given.value);
                let assigned = self.assign(&key, SettingText { text: &text, folder });
                match assigned
                    .map_err(|expected| format!("{place}: {key} is {text:?}, but should be {expected}"))
                {
                    Err(problem) if ONCE_ANY_VALUE.contains(&key.as_str()) => {
                        self.warn(format!("{problem}; it is only a variable"));
                    }
                    assigned => assigned?,
                }
                if key == "cookie_key" {
                    self.note_misread_cookie_keys(&text);
                }
                if !ALSO_VARIABLES.contains(&key.as_str()) {
                    return Ok(());
                }
            }
            _ if given.naming == Naming::Foreign => {}
            _ => given
                .likely_mistake()
                .into_iter()
                .for_each(|mistake| self.warn(format!("{place}: {mistake}"))),
        }
        let mut path = given.path.join("/").to_lowercase();
        if given.naming == Naming::Environment {
            path = variables::as_stored(&self.vars, &path);
        }
        self.vars.set_path(&path, given.value).map_err(|error| format!("{place}: {error}"))
    }

    /// An `.ini` file lost the outermost quotes, and the environment kept them.
    fn note_misread_cookie_keys(&mut self, text: &str) {
        let mut keys = [text, text.trim_matches(['"', '\''])].map(units::words).concat();
        keys.retain(|key| {
            !self.cookie_key.contains(key) && self.cookie_key.iter().any(|own| key.contains(own))
        });
        self.misread_cookie_keys = keys;
    }

    pub(crate) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn spell(key: &str) -> String {
    key.to_lowercase().replace(['-', ' ', '.'], "_")
}

fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        Value::Array(items) => items.iter().map(as_text).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

fn nearest_key(typed: &str) -> Option<&'static str> {
    let distances =
        KEYS.iter().map(|key| (strsim::osa_distance(&key.replace('_', ""), &typed.replace('_', "")), *key));
    distances.min().filter(|(distance, key)| *distance <= 1 + key.len() / 8).map(|(_, key)| key)
}
