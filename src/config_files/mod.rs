//! Loading a configuration file, however an editor saved it.

mod dotenv;
mod ini;
mod repeated_keys;

use crate::config::keys::{Assignment, ENV_PREFIX, Naming};
use crate::config::{Config, KEYS};
use crate::error::StartError;
use crate::sys::text_file;
use serde_json::Value;
use std::collections::HashMap;
use std::path::Path;

impl Config {
    /// Reads an `.ini`, `.toml`, `.json` or `.env` file, then the `SITELET_*` environment variables.
    ///
    /// Keys are the fields' names in any letter case. Other keys become [variables](Self::var). Relative
    /// paths start at the file's folder. The error lists every bad line and value.
    ///
    /// ```
    /// use sitelet::{Config, Site, StartError};
    ///
    /// fn configure(site: &mut Site) -> Result<(), StartError> {
    ///     let config = Config::load("site.ini")?;
    ///     let database: Option<String> = config.var("database/path")?;
    ///     site.state(database).configure(config);
    ///     Ok(())
    /// }
    /// ```
    pub fn load(path: impl AsRef<Path>) -> Result<Self, StartError> {
        let path = path.as_ref();
        let file = path.display().to_string();
        let text = text_file::with_line_feeds(&text_file::read(path).map_err(StartError::new)?);
        let (given, mut problems) =
            parse(&text, &file).map_err(|problem| StartError::new(format!("{file}: {problem}")))?;

        let (mut config, mut seen) = (Self::default(), HashMap::new());
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
            for key in repeated_keys::in_json(&text) {
                config.warn(format!("{file}: {key} was already set; the later value holds"));
            }
        }
        for given in given {
            if let Some(first) = seen.insert(given.identity(), given.place.clone()) {
                config.warn(format!(
                    "{}: {} was already set at {first}; the later value holds",
                    given.place,
                    given.identity()
                ));
            }
            problems.extend(config.apply(given, path.parent().unwrap_or(path)).err());
        }
        problems.extend(config.apply_environment());
        problems.extend(config.problems().map(|problem| format!("{file}: {problem}")));
        StartError::check(problems).map(|()| config)
    }
}

fn parse(text: &str, file: &str) -> Result<(Vec<Assignment>, Vec<String>), String> {
    let tree = match file.rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
        "ini" | "conf" | "cfg" => return Ok(ini::parse(text, file)),
        "toml" => from_toml(toml::Value::Table(text.parse().map_err(|error: toml::de::Error| {
            let line = error
                .span()
                .map_or(1, |span| text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1);
            let has_odd_space = text.lines().nth(line - 1).is_some_and(|line| line.contains('\u{A0}'));
            let hint = if has_odd_space { " (it has a no-break space; use a plain one)" } else { "" };
            format!("line {line} is not valid TOML: {}{hint}", error.message().trim())
        })?)),
        "json" => serde_json::from_str(text).map_err(|error| format!("this is not valid JSON: {error}"))?,
        "env" => return Ok(dotenv::parse(text, file)),
        _ if Path::new(file)
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b".env.")) =>
        {
            return Ok(dotenv::parse(text, file));
        }
        _ => return Err("the format is not known; name the file .env, .ini, .toml or .json".into()),
    };
    if !tree.is_object() {
        return Err("the file should hold one object of keys and values".into());
    }
    let mut given = Vec::new();
    flatten(tree, Vec::new(), file, &mut given);
    Ok((given, Vec::new()))
}

fn flatten(value: Value, path: Vec<String>, file: &str, given: &mut Vec<Assignment>) {
    match value {
        // A table whose keys are not fit for a key path, such as URLs, is one value and stays as written.
        Value::Object(map)
            if path.is_empty()
                || !(map.is_empty() || map.keys().any(|key| key.is_empty() || key.contains('/'))) =>
        {
            for (key, value) in map {
                flatten(value, path.iter().cloned().chain([key.trim().to_owned()]).collect(), file, given);
            }
        }
        value => given.push(Assignment { path, value, place: file.to_owned(), naming: Naming::File }),
    }
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) => number.into(),
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(key, value)| (key, from_toml(value))).collect(),
    }
}

impl Assignment {
    /// The same for two spellings of one key.
    fn identity(&self) -> String {
        self.as_setting()
            .filter(|key| KEYS.contains(&key.as_str()))
            .map(|key| {
                if self.naming == Naming::File { key } else { format!("{ENV_PREFIX}{}", key.to_uppercase()) }
            })
            .unwrap_or_else(|| self.path.join("/").to_lowercase())
    }
}
