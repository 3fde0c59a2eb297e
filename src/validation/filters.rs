//! Turning a field's text into a clean value.

use crate::request::text::switch;
use regex::Regex;
use serde_json::Value;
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
    Regex(Result<Regex, regex::Error>),
    Callback(Callback),
}

impl Filter {
    /// The clean value, or a message about the field called `label`.
    pub(super) fn clean(&self, text: &str, label: &str) -> Result<Value, String> {
        let (value, wanted) = match self {
            Self::Text => return Ok(text.into()),
            Self::Callback(filter) => return filter(text),
            Self::Int => (text.parse::<i64>().ok().map(Value::from), "a whole number"),
            Self::Float => (
                text.parse().ok().and_then(serde_json::Number::from_f64).map(Value::from),
                "a number such as 1.5",
            ),
            Self::Boolean => (switch(text).map(Value::from), "yes or no"),
            Self::Email => (email(text).map(Value::from), "an email address"),
            Self::Url => {
                (is_web_url(text).then(|| text.into()), "a web address starting with http:// or https://")
            }
            Self::Ip => (text.parse::<IpAddr>().ok().map(|ip| ip.to_string().into()), "an IP address"),
            Self::Regex(regex) => (
                regex.as_ref().is_ok_and(|regex| regex.is_match(text)).then(|| text.into()),
                "in the required format",
            ),
        };
        value.ok_or_else(|| format!("{label} must be {wanted}"))
    }
}

/// The addresses that people have: RFC 5321's dot-atoms, with RFC 6531's letters.
fn email(text: &str) -> Option<String> {
    let (user, domain) = text.split_once('@')?;
    let is_atom = |atom: &str| {
        !atom.is_empty() && atom.chars().all(|c| is_letter(c) || "!#$%&'*+-/=?^_`{|}~".contains(c))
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
