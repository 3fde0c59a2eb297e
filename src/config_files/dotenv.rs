//! `.env` files, as shells, Docker Compose and the dotenv libraries read them.

use crate::config::keys::Assignment;
use std::collections::HashMap;

/// `${NAME}` can double a value on every line.
const MAX_VALUE_LEN: usize = 128 << 10;

/// The names in order, and a problem for each line that cannot be read.
pub(super) fn parse(text: &str, file: &str) -> (Vec<Assignment>, Vec<String>) {
    let (mut given, mut problems) = (Vec::new(), Vec::new());
    let mut earlier = HashMap::new();
    let mut lines = text.lines().zip(1..);
    while let Some((line, number)) = lines.next() {
        let (line, place) = (line.trim_start(), format!("{file}:{number}"));
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let line =
            line.strip_prefix("export").filter(|rest| rest.starts_with(char::is_whitespace)).unwrap_or(line);
        let pair = line.split_once('=').map(|(name, value)| (name.trim(), value));
        let Some((name, start)) =
            pair.filter(|(name, _)| !name.is_empty() && !name.contains(char::is_whitespace))
        else {
            problems.push(format!("{place}: this line is not \"NAME=value\" or a comment after \"#\""));
            continue;
        };
        match value(start, lines.by_ref().map(|(line, _)| line), &earlier) {
            Ok(value) => {
                earlier.insert(name, value.clone());
                given.push(Assignment::from_environment(name, value, place));
            }
            Err(problem) => problems.push(format!("{place}: the value of {name} {problem}")),
        }
    }
    (given, problems)
}

/// The value that begins with `start`. In quotes, it can go on over `later` lines.
fn value<'a>(
    start: &'a str,
    later: impl Iterator<Item = &'a str>,
    earlier: &HashMap<&str, String>,
) -> Result<String, String> {
    let Some(quote) = start.trim_start().chars().next().filter(|first| matches!(first, '"' | '\'' | '`'))
    else {
        let comment = start.match_indices('#').find(|(at, _)| start[..*at].ends_with(char::is_whitespace));
        return expand(start[..comment.map_or(start.len(), |(at, _)| at)].trim(), false, earlier);
    };
    let mut inside = String::new();
    for line in [&start.trim_start()[1..]].into_iter().chain(later) {
        let Some(end) = closing(line, quote) else {
            inside.extend([line, "\n"]);
            continue;
        };
        let after = line[end + 1..].trim();
        if !after.is_empty() && !after.starts_with('#') {
            return Err("goes on after its closing quote; put the whole of it in quotes".into());
        }
        inside.push_str(&line[..end]);
        return if quote == '"' { expand(&inside, true, earlier) } else { Ok(inside) };
    }
    Err("has an unclosed quote".into())
}

fn closing(line: &str, quote: char) -> Option<usize> {
    let mut characters = line.char_indices();
    while let Some((at, character)) = characters.next() {
        if character == quote {
            return Some(at);
        }
        if character == '\\' && quote == '"' {
            characters.next();
        }
    }
    None
}

/// Replaces `${NAME}` and `${NAME:-default}`. Any other `$`, as in a password, stays.
fn expand(mut rest: &str, has_escapes: bool, earlier: &HashMap<&str, String>) -> Result<String, String> {
    let mut value = String::new();
    while let Some(first) = rest.chars().next() {
        if let Some(opened) = rest.strip_prefix("${") {
            let (reference, after) =
                opened.split_once('}').ok_or("has an unclosed \"${\"; put it in single quotes")?;
            value.push_str(&look_up(reference, earlier)?);
            if value.len() > MAX_VALUE_LEN {
                return Err(format!("grows beyond {MAX_VALUE_LEN} bytes"));
            }
            rest = after;
            continue;
        }
        let (character, len) = match rest.as_bytes() {
            [b'\\', b'n', ..] if has_escapes => ('\n', 2),
            [b'\\', b'r', ..] if has_escapes => ('\r', 2),
            [b'\\', b't', ..] if has_escapes => ('\t', 2),
            [b'\\', escaped @ (b'"' | b'\\' | b'$'), ..] if has_escapes => (char::from(*escaped), 2),
            _ => (first, first.len_utf8()),
        };
        value.push(character);
        rest = &rest[len..];
    }
    Ok(value)
}

fn look_up(reference: &str, earlier: &HashMap<&str, String>) -> Result<String, String> {
    let (name, default) =
        reference.split_once(":-").map_or((reference, None), |(name, default)| (name, Some(default)));
    let found = earlier.get(name).cloned().or_else(|| std::env::var(name).ok());
    let found = found.filter(|value| !value.is_empty() || default.is_none()).or(default.map(str::to_owned));
    found.ok_or_else(|| format!("uses {name:?}, which is not set; for the text itself, use single quotes"))
}
