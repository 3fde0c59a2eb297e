//! Sorting a file's or the environment's keys into settings and variables.

use super::units::SettingText;
use super::{Config, KEYS};
use crate::store::KeyPath;
use serde_json::Value;
use std::path::Path;

const ENV_PREFIX: &str = "SITELET_";

/// A key and value as they were given.
pub(super) struct Assignment {
    /// The sections that hold the key, then the key.
    pub(super) path: Vec<String>,
    pub(super) value: Value,
    /// The file and line, or the environment variable.
    pub(super) place: String,
}

impl Assignment {
    /// The key as a setting would be spelt, unless it is in a section of the application's own.
    fn as_setting(&self) -> Option<String> {
        let spell = |key: &str| key.to_lowercase().replace(['-', ' ', '.'], "_");
        match self.path.as_slice() {
            [key] => Some(spell(key)),
            [section, key] if matches!(spell(section).as_str(), "sitelet" | "server") => Some(spell(key)),
            _ => None,
        }
    }

    /// The same for two spellings of one key.
    pub(super) fn identity(&self) -> String {
        self.as_setting()
            .filter(|key| KEYS.contains(&key.as_str()))
            .unwrap_or_else(|| self.path.join("/").to_lowercase())
    }
}

impl Config {
    /// Applies `SITELET_*`, in which `__` stands for the slash after a section. Returns the problems.
    pub(crate) fn apply_environment(&mut self) -> Vec<String> {
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let name = name.into_string().ok()?;
            let path = name.strip_prefix(ENV_PREFIX)?.split("__").map(str::to_owned).collect();
            Some(Assignment {
                path,
                value: value.to_string_lossy().into(),
                place: format!("environment variable {name}"),
            })
        });
        variables.filter_map(|given| self.apply(given, Path::new("")).err()).collect()
    }

    pub(super) fn apply(&mut self, given: Assignment, folder: &Path) -> Result<(), String> {
        let (setting, place) = (given.as_setting(), &given.place);
        if let Some(key) = setting.as_deref().filter(|key| KEYS.contains(key)) {
            let text = as_text(&given.value);
            let assigned = self.assign(key, SettingText { text: &text, folder });
            return assigned
                .map_err(|expected| format!("{place}: {key} is {text:?}, but should be {expected}"));
        }
        let typed = given.path.join("/");
        if let Some(meant) = setting.and_then(|key| nearest_key(&key)) {
            self.warn(format!("{place}: {typed:?} is not a setting; did you mean {meant}?"));
        } else if let Some(key) = given
            .path
            .last()
            .map(|key| key.to_lowercase())
            .filter(|key| key.contains('_') && KEYS.contains(&key.as_str()))
        {
            self.warn(format!(
                "{place}: {key} is not read as a setting inside a section; move it to the top"
            ));
        }
        self.vars.set_path(&typed.to_lowercase(), given.value).map_err(|error| format!("{place}: {error}"))
    }

    pub(super) fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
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
