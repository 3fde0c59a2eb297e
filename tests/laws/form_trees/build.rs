//! Turns a tree into sitelet's rules, as a program would write them.

use super::options::{MAX_FILE_LEN, RuleOption};
use super::rules::{Field, Kind, Rule};
use super::scalars::{self, Scalar};
use sitelet::{Rule as Built, Rules};

pub(crate) fn rules(fields: &[Field], is_partial: bool) -> Rules {
    let mut rules = Rules::new();
    for (name, rule) in fields {
        rules = add(rules, name, rule);
    }
    if is_partial { rules.partial() } else { rules }
}

fn add(mut rules: Rules, name: &str, rule: &Rule) -> Rules {
    match &rule.kind {
        Kind::Group(fields) if rule.is_flat => {
            for (key, member) in fields {
                rules = add(rules, &format!("{name}[{key}]"), member);
            }
            rules
        }
        Kind::List(item) if rule.is_flat => add(rules, &format!("{name}[]"), item),
        _ => rules.field(name, build(rule, true)),
    }
}

/// Without `has_limits`, they are on a list around this rule.
fn build(rule: &Rule, has_limits: bool) -> Built {
    let takes_limits = rule.has(&RuleOption::LimitsOnList);
    let mut built = match &rule.kind {
        Kind::Scalar(scalar) => for_scalar(*scalar),
        Kind::File => Built::file(),
        Kind::RowNumber => Built::row_number(),
        Kind::Group(fields) => Built::nested(rules(fields, rule.has(&RuleOption::Partial))),
        Kind::List(item) => Built::list(build(item, has_limits && !takes_limits)),
    };
    let mut options: Vec<_> = rule.options.iter().filter(|option| !is_limit(option)).collect();
    if has_limits && (takes_limits || rule.list_depth() == 0) {
        options.extend(rule.innermost().options.iter().filter(|option| is_limit(option)));
    }
    for option in options {
        built = match option.clone() {
            RuleOption::Required => built.required(),
            RuleOption::Default(value) => built.default(value),
            RuleOption::Length(length) => built.length(length),
            RuleOption::Range(range) => built.range(range),
            RuleOption::OneOf(choices, _) => built.one_of(choices),
            RuleOption::SameAs(name, _) => built.same_as(name),
            RuleOption::MaxLen => built.max_len(MAX_FILE_LEN as u64),
            RuleOption::Types(media_type) => built.types([media_type]),
            RuleOption::Label(label) => built.label(label),
            RuleOption::Message(message) => built.message(message),
            RuleOption::Untrimmed => built.untrimmed(),
            RuleOption::DecimalComma => built.decimal_comma(),
            RuleOption::Partial | RuleOption::LimitsOnList => built,
        };
    }
    built
}

fn is_limit(option: &RuleOption) -> bool {
    matches!(option, RuleOption::Range(_) | RuleOption::OneOf(..) | RuleOption::MaxLen | RuleOption::Types(_))
}

fn for_scalar(scalar: Scalar) -> Built {
    match scalar {
        Scalar::Text => Built::text(),
        Scalar::Password => Built::password(),
        Scalar::Int => Built::int(),
        Scalar::Float => Built::float(),
        Scalar::Boolean => Built::boolean(),
        Scalar::Email => Built::email(),
        Scalar::Url => Built::url(),
        Scalar::Ip => Built::ip(),
        Scalar::Date => Built::date(),
        Scalar::Time => Built::time(),
        Scalar::DateTime => Built::datetime(),
        Scalar::Regex => Built::regex(scalars::REGEX),
        Scalar::Callback => Built::callback(scalars::callback),
    }
}
