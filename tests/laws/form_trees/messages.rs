//! The ways in which a field's message may start.

use super::options::RuleOption;
use super::paths::Step;
use super::rules::{Kind, Rule};
use super::scalars::CALLBACK_MESSAGE;

// The reasons for a failure, as the words that follow the field's label.
pub(super) const REQUIRED: &str = "is required";
pub(super) const WRONG: &str = "must";
pub(super) const ANY: &str = "";

/// `lists` are those of which the field is an item.
///
/// A rule's own `message` or `label` counts. The manual leaves open whether a list and its items share theirs.
pub(super) fn starts(rule: &Rule, path: &[Step], lists: &[&Rule], reason: &str) -> Vec<String> {
    let name = path.iter().rev().find_map(|step| if let Step::Key(key) = step { Some(*key) } else { None });
    let mut related = [lists, &[rule]].concat();
    let mut inner = rule;
    while let Kind::List(item) = &inner.kind {
        inner = item;
        related.push(inner);
    }
    let (mut labels, mut starts) = (Vec::new(), Vec::new());
    for option in related.iter().flat_map(|rule| &rule.options) {
        match option {
            RuleOption::Label(label) => labels.push(label.as_str()),
            RuleOption::Message(message) => starts.push(message.clone()),
            _ => {}
        }
    }
    if rule.options.iter().any(|option| matches!(option, RuleOption::Message(_))) {
        return starts;
    }
    if !rule.options.iter().any(|option| matches!(option, RuleOption::Label(_))) {
        labels.extend(name);
    }
    if [CALLBACK_MESSAGE, ANY].contains(&reason) {
        starts.push(CALLBACK_MESSAGE.to_owned());
    }
    if reason != CALLBACK_MESSAGE {
        starts.extend(labels.iter().map(|label| format!("{label} {reason}")));
    }
    starts
}
