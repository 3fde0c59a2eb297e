//! Fields of the struct that no rule fills, as after a misspelling.

use super::{Key, Missing, probe};
use crate::request::name;
use crate::validation::rule::Kind;
use crate::validation::{Rule, Rules};
use serde::de::DeserializeOwned;
use std::any::type_name;

/// Calls `warn` for each field of `T`, or of a struct inside it, that has no rule. `rules` are nested already.
pub(in crate::validation) fn find_unruled_fields<T: DeserializeOwned>(rules: &Rules, warn: &dyn Fn(&str)) {
    // JSON has used a name such as `user[name]` as one key, so these are not the groups that the struct was written for.
    if !rules.has_bracketed_names() {
        in_group::<T>(rules, &[], warn);
    }
}

fn in_group<T: DeserializeOwned>(rules: &Rules, keys: &[&str], warn: &dyn Fn(&str)) {
    let Some(fields) = probe::fields::<T>(keys) else { return };
    for field in fields {
        if rule_name::<T>(rules, keys, field).and_then(|name| rules.get(name)).is_none_or(Rule::is_for_files)
        {
            warn(&complaint::<T>(rules, keys, field));
        }
    }
    for (name, rule) in rules.fields.iter().filter(|(_, rule)| rule.has_parts()) {
        in_rule::<T>(rule, &[keys, &[name]].concat(), warn);
    }
}

fn in_rule<T: DeserializeOwned>(rule: &Rule, keys: &[&str], warn: &dyn Fn(&str)) {
    match &rule.kind {
        Kind::Nested(rules) => in_group::<T>(rules, keys, warn),
        Kind::List(item) if item.has_parts() => in_rule::<T>(item, &[keys, &[""]].concat(), warn),
        _ => {}
    }
}

/// The name of the rule for a field of the struct at `keys`. It can be an alias.
pub(super) fn rule_name<'r, T: DeserializeOwned>(
    rules: &'r Rules,
    keys: &[&str],
    field: &str,
) -> Option<&'r str> {
    let is_alias = |name: &str| {
        probe::fields::<T>(keys).is_some_and(|fields| fields.contains(&name) && fields.contains(&field))
            && probe::are_one_field::<T>(keys, [name, field])
    };
    let named = rules.fields.iter().find(|(name, _)| name == field);
    named.or_else(|| rules.fields.iter().find(|(name, _)| is_alias(name))).map(|(name, _)| name.as_str())
}

/// What to tell the programmer of a missing field that is not a blank. `None` if the input may be to blame.
pub(super) fn mistake<T: DeserializeOwned>(rules: &Rules, missing: &Missing) -> Option<String> {
    if rules.has_bracketed_names() || missing.name.ends_with(']') {
        return None;
    }
    let keys = type_keys(&missing.group);
    // The empty keys of lists need no step of their own.
    let mut names = keys.iter().filter(|key| !key.is_empty());
    let group = names.try_fold(rules, |rules, name| match &rules.get(name)?.innermost().kind {
        Kind::Nested(rules) => Some(rules),
        _ => None,
    })?;
    Some(complaint::<T>(group, &keys, &missing.name))
}

/// What to tell the programmer of a value at `keys` that has passed its rule, and that `T` cannot hold.
pub(super) fn misfit<T>(rules: &Rules, keys: &[Key]) -> Option<String> {
    if rules.has_bracketed_names() {
        return None;
    }
    // Inside a callback's value, a key can be the visitor's text.
    let outline = rules.outline();
    let ruled = type_keys(keys)
        .into_iter()
        .scan(&outline, |outline, key| outline.below(key).map(|below| *outline = below));
    let rule = match name_in_form(&keys[..ruled.count()]).as_str() {
        "" => "the rules let".to_owned(),
        name => format!("the rule for {name:?} lets"),
    };
    let target = type_name::<T>();
    Some(format!(
        "{rule} through what {target} cannot hold, which is a 400; narrow the rule, or change the type"
    ))
}

fn complaint<T: DeserializeOwned>(rules: &Rules, keys: &[&str], field: &str) -> String {
    let whole_name = |key: &str| {
        name::bracketed(&keys.iter().chain([&key]).map(|key| key.to_string()).collect::<Vec<_>>())
    };
    let start = format!("the field {:?} of {}", whole_name(field), type_name::<T>());
    if rules.get(field).is_some_and(Rule::is_for_files) {
        return format!(
            "{start} is never filled, since its rule is for files; remove it, and call cx.upload"
        );
    }
    // A rule that fills another field is not the one that was meant.
    let taken = probe::fields::<T>(keys).unwrap_or_default();
    let spare = rules.fields.iter().filter(|(name, _)| !taken.contains(&name.as_str()));
    match spare.min_by_key(|(name, _)| strsim::osa_distance(name, field)) {
        Some((nearest, _)) => {
            let nearest = whole_name(nearest);
            format!(
                "{start} has no rule, so it is never filled; add one, or correct a name if the nearest rule, {nearest:?}, was meant for it"
            )
        }
        None => {
            format!("{start} has no rule, so it is never filled; add one, or mark the field #[serde(skip)]")
        }
    }
}

/// The keys as the probe takes them.
pub(super) fn type_keys(keys: &[Key]) -> Vec<&str> {
    keys.iter().map(|key| if let Key::Member(name) = key { name.as_str() } else { "" }).collect()
}

/// Such as `rows[][name]`.
pub(super) fn name_in_form(keys: &[Key]) -> String {
    name::bracketed(&type_keys(keys).into_iter().map(str::to_owned).collect::<Vec<_>>())
}
