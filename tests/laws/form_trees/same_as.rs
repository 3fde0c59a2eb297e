//! Adds a field that must repeat another, as a password's confirmation does.

use super::dice::Dice;
use super::options::RuleOption;
use super::paths::{Path, Step, bracketed, join};
use super::rules::{Field, Kind, Rule};

/// The new field is a copy of the old one, with its dice. So the two mostly get the same input.
pub(crate) fn add(name: &'static str, top: &mut Vec<Field>, dice: &mut Dice) {
    let (mut targets, mut groups) = (Vec::new(), Vec::new());
    collect(top, &[], &mut targets, &mut groups);
    if targets.is_empty() {
        return;
    }
    let (target, mut rule) = dice.pick(&targets);
    // A target in a row can be named only from within that row.
    let row_len = target.iter().rposition(|step| *step == Step::AnyRow).map_or(0, |index| index + 1);
    groups.retain(|group| group.starts_with(&target[..row_len]));
    let group = dice.pick(&groups);
    let fields = group_at(top, &group);

    let mut names = Vec::new();
    if let Some(relative) = target.strip_prefix(&group[..]) {
        names.push(bracketed(relative));
    }
    let is_shadowed = fields.iter().any(|(name, _)| Step::Key(name) == target[0]);
    if target.len() > 1 && !is_shadowed {
        names.push(bracketed(&target));
    }
    if names.is_empty() {
        return;
    }
    rule.options.push(RuleOption::SameAs(dice.pick(&names), target));
    if dice.one_in(3) {
        rule.dice = dice.clone();
    }
    fields.insert(dice.pick(&[fields.len(), 0]), (name, rule));
}

fn collect(fields: &[Field], path: &[Step], targets: &mut Vec<(Path, Rule)>, groups: &mut Vec<Path>) {
    groups.push(path.to_vec());
    for (name, rule) in fields {
        let mut path = join(path, Step::Key(name));
        let has_default = rule.options.iter().any(|option| matches!(option, RuleOption::Default(_)));
        if matches!(rule.kind, Kind::Scalar(_)) && !has_default {
            targets.push((path, rule.clone()));
        } else if let Kind::Group(members) = &rule.innermost().kind {
            path.extend(vec![Step::AnyRow; rule.list_depth()]);
            collect(members, &path, targets, groups);
        }
    }
}

fn group_at<'a>(fields: &'a mut Vec<Field>, path: &[Step]) -> &'a mut Vec<Field> {
    match path {
        [] => fields,
        [Step::Key(key), rest @ ..] => {
            let (_, rule) = fields.iter_mut().find(|(name, _)| name == key).unwrap();
            group_at(members_of(rule), rest)
        }
        [_, rest @ ..] => group_at(fields, rest),
    }
}

fn members_of(rule: &mut Rule) -> &mut Vec<Field> {
    match &mut rule.kind {
        Kind::Group(members) => members,
        Kind::List(item) => members_of(item),
        _ => unreachable!("the path leads through groups"),
    }
}
