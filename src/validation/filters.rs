//! Turning a field's text into a clean value.

use super::messages::Complaint;
use super::{calendar, pasted};
use crate::request::text::switch;
use regex::Regex;
use serde_json::Value;
use std::borrow::Cow;
use std::net::IpAddr;
use std::sync::Arc;

type Callback = Arc<dyn Fn(&str) -> Result<Value, String> + Send + Sync>;

#[derive(Clone)]
pub(super) enum Filter {
    Text,
    Int,
    Float,
    Boolean,
    Email,
    Url,
    Ip,
    Date,
    Time,
    DateTime,
    Regex(Result<Regex, regex::Error>),
    Callback(Callback),
}

impl Filter {
    /// Text as its writer sees it. Free text stays exactly as it was sent.
    pub(super) fn as_seen<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self {
            _ if text.is_ascii() => text.into(),
            Self::Text | Self::Regex(_) | Self::Callback(_) => text.into(),
            Self::Url => {
                let text = pasted::without_invisible(text);
                // The path may really have wide characters.
                let path_start = text.match_indices(['/', '?', '#']).nth(2).map_or(text.len(), |(at, _)| at);
                (pasted::narrowed(&text[..path_start]) + &text[path_start..]).into()
            }
            _ => pasted::narrowed(&pasted::without_invisible(text)).into(),
        }
    }

    pub(super) fn is_for_numbers(&self) -> bool {
        matches!(self, Self::Int | Self::Float)
    }

    pub(super) fn clean(&self, text: &str) -> Result<Value, Complaint> {
        let (value, message_id) = match self {
            Self::Text => return Ok(text.into()),
            Self::Callback(filter) => return filter(text).map_err(Complaint::Own),
            Self::Int => (text.parse::<i64>().ok().map(Value::from), "int"),
            Self::Float => {
                (text.parse().ok().and_then(serde_json::Number::from_f64).map(Value::from), "float")
            }
            Self::Boolean => (switch(text).map(Value::from), "boolean"),
            Self::Email => (email(text).map(Value::from), "email"),
            Self::Url => (is_web_url(text).then(|| text.into()), "url"),
            Self::Ip => (text.parse::<IpAddr>().ok().map(|ip| ip.to_string().into()), "ip"),
            Self::Date => (calendar::date(text).map(Value::from), "date"),
            Self::Time => (calendar::time(text).map(Value::from), "time"),
            Self::DateTime => (calendar::datetime(text).map(Value::from), "datetime"),
            Self::Regex(regex) => {
                (regex.as_ref().is_ok_and(|regex| regex.is_match(text)).then(|| text.into()), "regex")
            }
        };
        value.ok_or(Complaint::new(message_id))
    }
}

/// A number that may have a decimal comma, and then dots or spaces between thousands, with a decimal point instead.
pub(super) fn with_decimal_point(text: &str) -> Result<String, Complaint> {
    let (whole, fraction) =
        text.split_once(',').map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let is_separator = |c: char| c == '.' || c.is_whitespace();
    let is_grouped = whole.split_once(is_separator).is_some_and(|(first, rest)| {
        let first = first.trim_start_matches(['-', '+']);
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && rest.split(is_separator).all(|group| group.len() == 3)
    });
    match fraction {
        None if is_grouped && whole.matches('.').count() == 1 => Err(Complaint::new("unclear-number")),
        _ if is_grouped => Ok(whole.replace(is_separator, "") + &text[whole.len()..].replace(',', ".")),
        _ => Ok(text.replace(',', ".")),
    }
}

/// The addresses that people have: RFC 5321's dot-atoms, with RFC 6531's letters.
fn email(text: &str) -> Option<String> {
    let (user, domain) = text.split_once('@')?;
    let is_atom = |atom: &str| {
        !atom.is_empty()
            && !pasted::is_look_alike(atom)
            && atom.chars().all(|c| is_letter(c) || "!#$%&'*+-/=?^_`{|}~".contains(c))
    };
    let fits = text.len() <= 254
        && user.len() <= 64
        && user.split('.').all(is_atom)
        && domain.contains('.')
        && is_domain(domain);
    fits.then(|| format!("{user}@{}", domain.to_lowercase()))
}

/// Many scripts spell words with combining marks, which are not alphanumeric.
fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric() || !(c.is_ascii() || c.is_whitespace() || c.is_control())
}

fn is_domain(name: &str) -> bool {
    let is_label = |label: &str| {
        !label.is_empty()
            && !pasted::is_look_alike(label)
            && label.trim_matches('-') == label
            && label.chars().all(|c| is_letter(c) || c == '-' || c == '_')
    };
    name.split('.').all(is_label)
}

/// Other schemes are refused because a `javascript:` link would run as the site.
fn is_web_url(text: &str) -> bool {
    let Some((scheme, rest)) = text.split_once("://") else { return false };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    let host = crate::request::headers::without_port(authority.rsplit('@').next().unwrap_or_default());
    let is_ipv6 = host
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .is_some_and(|ip| ip.parse::<IpAddr>().is_ok());
    ["http", "https"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
        && (is_ipv6 || is_domain(host.strip_suffix('.').unwrap_or(host)))
        && !text.chars().any(|c| c.is_whitespace() || c.is_control() || "\\\"<>".contains(c))
}
