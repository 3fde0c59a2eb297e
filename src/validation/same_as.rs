//! Finding the field that `same_as` names.

use super::rule::Kind;
use super::{Rule, Rules, names};
use crate::error::Result;
use crate::request::name;
use serde_json::Value;

/// Rules, and what was sent for them.
pub(super) type Group<'a> = (&'a Rules, &'a Value);

pub(super) struct Other<'a> {
    pub(super) sent: &'a Value,
    pub(super) label: String,
    pub(super) has_chosen_label: bool,
    pub(super) warning: Option<String>,
}

/// Looks in the field's own group, and then from the top of the form. `at` leads to the field that asks.
pub(super) fn find<'a>(name: &str, group: Group<'a>, form: Group<'a>, at: &[String]) -> Result<Other<'a>> {
    let keys: Vec<&str> = name::keys(name).collect();
    let found = in_group(group, &[name], &[]).or_else(|| in_group(group, &keys, &[]));
    if let Some(other) = found.or_else(|| in_group(form, &[name], &[])).or_else(|| in_group(form, &keys, at))
    {
        return Ok(other);
    }
    // Rules for `user[password]` can be used without their group, or in another.
    let last_key = keys.iter().rfind(|key| !key.is_empty()).unwrap_or(&name);
    let other = in_group(group, &[last_key], &[])
        .ok_or_else(|| format!("same_as names {name:?}, which has no rule beside it; add one"))?;
    let warning = format!(
        "same_as names {name:?}, which has no rule, so it compares with {last_key:?} beside it; name that"
    );
    Ok(Other { warning: Some(warning), ..other })
}

/// `at` leads from this group to the field that asks, as far as `keys` go the same way.
fn in_group<'a>((rules, input): (&Rules, &'a Value), keys: &[&str], at: &[String]) -> Option<Other<'a>> {
    let (key, rest) = keys.split_first()?;
    in_rule(rules.get(key)?, key, names::member(input, key).unwrap_or(&Value::Null), rest, below(at, key))
}

fn in_rule<'a>(rule: &Rule, name: &str, sent: &'a Value, keys: &[&str], at: &[String]) -> Option<Other<'a>> {
    match (&rule.kind, keys) {
        (_, []) | (Kind::List(_), [""]) => {
            let label = rule.label_or(name);
            Some(Other {
                sent,
                label: label.text.to_owned(),
                has_chosen_label: label.is_chosen,
                warning: None,
            })
        }
        (Kind::Nested(rules), _) => in_group((rules, sent), keys, at),
        (Kind::List(item), [key, rest @ ..]) => {
            // `rows[][password]` is in the same row.
            let key = if key.is_empty() { at.first()? } else { *key };
            in_rule(item, name, names::member(sent, key).unwrap_or(&Value::Null), rest, below(at, key))
        }
        _ => None,
    }
}

fn below<'k>(at: &'k [String], key: &str) -> &'k [String] {
    match at {
        [first, rest @ ..] if first == key => rest,
        _ => &[],
    }
}
