//! A setting or variable is read as it was written, in every format and from the environment.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Config, Value, json};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Json,
    Toml,
    Ini,
    DotEnv,
    Environment,
}

/// How a list is written where every value is text.
#[derive(Clone, Copy, Debug, PartialEq)]
enum ListStyle {
    Commas,
    Json,
    SpacedJson,
    Python,
    Quoted,
    BareInBrackets,
}

#[derive(Clone, Debug)]
enum Written {
    Text(String),
    Number(i64),
    Fraction(f64),
    Switch(bool),
    Texts(Vec<String>),
    Numbers(Vec<u16>),
    /// The setting `websocket_origins`. The others are a variable.
    Origins(Vec<String>),
}

#[test]
fn a_setting_is_read_as_it_was_written() {
    use {Format::*, ListStyle as Style};
    let pieces = [
        "a", "é", "1", "007", "1,000", " b", ", b", "#", " ; b", "=", "$", "C:\\data", "[b]", "'b'", "\"b\"",
    ];
    let text = || vec(select(pieces.to_vec()), 1..4).prop_map(|pieces| pieces.concat());
    let origins =
        select(vec!["https://a.test", "http://[::1]:8000", "https://*.b.test"]).prop_map(str::to_owned);
    let values = prop_oneof![
        text().prop_map(Written::Text),
        any::<i64>().prop_map(Written::Number),
        prop::num::f64::NORMAL.prop_map(Written::Fraction),
        any::<bool>().prop_map(Written::Switch),
        vec(text(), 0..4).prop_map(Written::Texts),
        vec(any::<u16>(), 0..4).prop_map(Written::Numbers),
        vec(origins, 0..4).prop_map(Written::Origins),
    ];
    let styles =
        [Style::Commas, Style::Json, Style::SpacedJson, Style::Python, Style::Quoted, Style::BareInBrackets];
    crate::check(
        1500,
        (values, select(vec![Json, Toml, Ini, DotEnv, Environment]), select(styles.to_vec())),
        law,
    );
}

async fn law((written, format, style): (Written, Format, ListStyle)) -> TestCaseResult {
    let (key, value) = match &written {
        Written::Text(text) => ("law_value", json!(text)),
        Written::Number(number) => ("law_value", json!(number)),
        Written::Fraction(number) => ("law_value", json!(number)),
        Written::Switch(switch) => ("law_value", json!(switch)),
        Written::Texts(texts) => ("law_value", json!(texts)),
        Written::Numbers(numbers) => ("law_value", json!(numbers)),
        Written::Origins(origins) => ("websocket_origins", json!(origins)),
    };
    let Some((source, config)) = load(key, &value, format, style) else { return Ok(()) };
    let read = config.and_then(|config| {
        Ok(match written {
            Written::Text(_) => json!(config.var::<String>(key)?),
            Written::Number(_) => json!(config.var::<i64>(key)?),
            Written::Fraction(_) => json!(config.var::<f64>(key)?),
            Written::Switch(_) => json!(config.var::<bool>(key)?),
            Written::Texts(_) => json!(config.var::<Vec<String>>(key)?.unwrap_or_default()),
            Written::Numbers(_) => json!(config.var::<Vec<u16>>(key)?.unwrap_or_default()),
            Written::Origins(_) => json!(config.websocket_origins),
        })
    });
    prop_assert_eq!(read.map_err(|error| error.to_string()), Ok(value), "from {}", source);
    Ok(())
}

/// What was written and what came of it, or `None` if the value cannot be written in that way.
fn load(
    key: &str,
    value: &Value,
    format: Format,
    style: ListStyle,
) -> Option<(String, Result<Config, sitelet::StartError>)> {
    let name = format!("SITELET_{}", key.to_uppercase());
    let (file, source) = match format {
        Format::Json => ("a.json", json!({key: value}).to_string()),
        // These values are spelt alike in TOML and JSON.
        Format::Toml => ("a.toml", format!("{key} = {value}")),
        Format::Ini => ("a.ini", format!("{key} = {} ; a comment", in_ini(value, style)?)),
        Format::DotEnv => {
            let escaped =
                as_text(value, style)?.replace('\\', "\\\\").replace('"', "\\\"").replace('$', "\\$");
            (".env", format!("{name}=\"{escaped}\" # a comment"))
        }
        Format::Environment => {
            let text = as_text(value, style)?;
            // SAFETY: these tests read the environment only through `std`, which locks it.
            unsafe { std::env::set_var(&name, &text) };
            let config = Config::from_env();
            // SAFETY: as above.
            unsafe { std::env::remove_var(&name) };
            return Some((text, config));
        }
    };
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), &source).unwrap();
    Some((source, Config::load(folder.path().join(file))))
}

/// INI has no escapes, so text goes in a kind of quotes that it does not hold.
fn in_ini(value: &Value, style: ListStyle) -> Option<String> {
    let text = as_text(value, style)?;
    if value.is_string() {
        return ['"', '\''].into_iter().find_map(|quote| in_quotes(&text, quote));
    }
    // Outside quotes, these start a comment. The quotes round a single item are those of the whole value.
    let has_comment = style != ListStyle::Quoted && text.contains([';', '#']);
    let is_one_item = style == ListStyle::Quoted && value.as_array().is_some_and(|items| items.len() == 1);
    (!has_comment && !is_one_item).then_some(text)
}

fn in_quotes(text: &str, quote: char) -> Option<String> {
    (!text.contains(quote)).then(|| format!("{quote}{text}{quote}"))
}

fn as_text(value: &Value, style: ListStyle) -> Option<String> {
    let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let Some(items) = value.as_array() else { return Some(plain(value)) };
    let item_text = |item: &Value| match style {
        ListStyle::Json | ListStyle::SpacedJson => Some(item.to_string()),
        ListStyle::Python if item.is_number() => Some(item.to_string()),
        ListStyle::Python => in_quotes(&plain(item), '\''),
        ListStyle::Quoted => in_quotes(&plain(item), '"'),
        ListStyle::Commas | ListStyle::BareInBrackets => {
            let text = plain(item);
            (text.trim() == text && !text.contains([',', '"', '\'']) && !text.starts_with('['))
                .then_some(text)
        }
    };
    let items: Vec<String> = items.iter().map(item_text).collect::<Option<_>>()?;
    Some(match style {
        ListStyle::Commas | ListStyle::Quoted => items.join(", "),
        ListStyle::Json => format!("[{}]", items.join(",")),
        // One bare word in brackets, such as `[::1]`, is that text.
        ListStyle::BareInBrackets if items.len() == 1 || items.concat().contains('[') => return None,
        ListStyle::SpacedJson | ListStyle::Python | ListStyle::BareInBrackets => {
            format!("[{}]", items.join(", "))
        }
    })
}
