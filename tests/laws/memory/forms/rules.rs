//! Rules of every kind and with every option, inside groups and lists.
//!
//! A form and each group in it have the same fields. `a` is the one that the case is about, `b` has the same rule for
//! `same_as` to name, and `secret` is a password.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use sitelet::{Rule, Rules};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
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
    Regex,
    Callback,
    Password,
    File,
    Nested,
    List,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RuleOption {
    Required,
    Default,
    ShortLength,
    LongLength,
    Range,
    OneOfNumbers,
    OneOfTexts,
    SameAs,
    MaxLen,
    Types,
    Label,
    Message,
    Untrimmed,
    DecimalComma,
    Partial,
}

/// One rule, without those inside it.
#[derive(Clone, Debug)]
pub(super) struct Level {
    pub(super) kind: Kind,
    pub(super) options: Vec<RuleOption>,
}

#[derive(Clone, Debug)]
pub(super) struct Form {
    /// The groups and lists that lead to `leaf`, the outermost first.
    pub(super) containers: Vec<Level>,
    pub(super) leaf: Level,
    pub(super) is_partial: bool,
    pub(super) has_password: bool,
    /// The containers are written as part of the field's name, as in `a[][a]`, and so have no options.
    pub(super) has_bracketed_name: bool,
}

pub(super) fn forms() -> impl Strategy<Value = Form> {
    let containers = prop::collection::vec(levels(&[Kind::Nested, Kind::List]), 0..=3);
    let sometimes = || prop::bool::weighted(0.2);
    (containers, leaves(), sometimes(), sometimes(), sometimes()).prop_map(
        |(containers, leaf, is_partial, has_password, has_bracketed_name)| Form {
            containers,
            leaf,
            is_partial,
            has_password,
            has_bracketed_name,
        },
    )
}

pub(super) fn leaves() -> impl Strategy<Value = Level> {
    use Kind::*;
    // Text and whole numbers have the most readings: as choices, comma lists and with a decimal comma.
    levels(&[
        Text, Text, Int, Int, Float, Boolean, Email, Url, Ip, Date, Time, DateTime, Regex, Callback,
        Password, File,
    ])
}

fn levels(kinds: &'static [Kind]) -> impl Strategy<Value = Level> {
    select(kinds).prop_flat_map(|kind| {
        subsequence(kind.options(), 0..=5).prop_map(move |options| Level { kind, options })
    })
}

impl Kind {
    /// Those that mean something for this kind. Some of the others make validation a 500.
    fn options(self) -> Vec<RuleOption> {
        use RuleOption::*;
        let mut options = vec![Required, Label, Message];
        options.extend_from_slice(match self {
            Self::File => &[MaxLen, Types],
            Self::Nested => &[Default, SameAs, Partial],
            Self::List => &[Default, SameAs, ShortLength, LongLength],
            Self::Int | Self::Float => {
                &[Default, SameAs, LongLength, OneOfNumbers, OneOfTexts, Untrimmed, Range, DecimalComma]
            }
            Self::Text | Self::Regex | Self::Callback | Self::Password => {
                &[Default, SameAs, ShortLength, LongLength, OneOfNumbers, OneOfTexts, Untrimmed]
            }
            _ => &[Default, SameAs, LongLength, OneOfTexts, Untrimmed],
        });
        options
    }

    /// Text that a rule of this kind accepts.
    pub(super) fn sample(self) -> &'static str {
        match self {
            Self::Email => "a@b.example",
            Self::Url => "http://b.example",
            Self::Ip => "::1",
            Self::Date => "2026-12-31",
            Self::Time => "14:30",
            Self::DateTime => "2026-12-31T14:30",
            _ => "1",
        }
    }
}

impl Form {
    pub(super) fn rules(&self) -> Rules {
        let rules = if self.has_bracketed_name {
            let key = |level: &Level| if level.kind == Kind::List { "[]" } else { "[a]" };
            let keys: String = self.containers.iter().map(key).collect();
            self.with_password(Rules::new().field(&format!("a{keys}"), self.rule(self.containers.len())))
        } else {
            self.group(0)
        };
        if self.is_partial { rules.partial() } else { rules }
    }

    /// The container at this depth, or else the leaf.
    pub(super) fn level(&self, depth: usize) -> &Level {
        self.containers.get(depth).unwrap_or(&self.leaf)
    }

    /// The fields of a group whose `a` has the rule at `depth`.
    fn group(&self, depth: usize) -> Rules {
        let rule = self.rule(depth);
        self.with_password(if self.level(depth).options.contains(&RuleOption::SameAs) {
            Rules::new().field("a", rule.clone().same_as("b")).field("b", rule)
        } else {
            Rules::new().field("a", rule)
        })
    }

    fn with_password(&self, rules: Rules) -> Rules {
        if self.has_password { rules.field("secret", Rule::password()) } else { rules }
    }

    fn rule(&self, depth: usize) -> Rule {
        let Level { kind, options } = self.level(depth);
        let rule = match kind {
            Kind::Text => Rule::text(),
            Kind::Int => Rule::int(),
            Kind::Float => Rule::float(),
            Kind::Boolean => Rule::boolean(),
            Kind::Email => Rule::email(),
            Kind::Url => Rule::url(),
            Kind::Ip => Rule::ip(),
            Kind::Date => Rule::date(),
            Kind::Time => Rule::time(),
            Kind::DateTime => Rule::datetime(),
            Kind::Regex => Rule::regex("([0-9a-z]+[,.:-]?)+"),
            Kind::Callback => Rule::callback(|text| text.parse::<u8>().map_err(|_| "is not a byte".into())),
            Kind::Password => Rule::password(),
            Kind::File => Rule::file(),
            Kind::Nested if options.contains(&RuleOption::Partial) => {
                Rule::nested(self.group(depth + 1).partial())
            }
            Kind::Nested => Rule::nested(self.group(depth + 1)),
            Kind::List => Rule::list(self.rule(depth + 1)),
        };
        options.iter().fold(rule, |rule, option| with_option(rule, *kind, *option))
    }
}

fn with_option(rule: Rule, kind: Kind, option: RuleOption) -> Rule {
    match option {
        RuleOption::Required => rule.required(),
        RuleOption::Default => rule.default(kind.sample()),
        RuleOption::ShortLength => rule.length(1..=80),
        RuleOption::LongLength => rule.length(..10_000_000),
        RuleOption::Range => rule.range(0..=120),
        RuleOption::OneOfNumbers => rule.one_of([1, 2, 3]),
        RuleOption::OneOfTexts => rule.one_of([kind.sample()]),
        RuleOption::MaxLen => rule.max_len(1000),
        RuleOption::Types => rule.types(["image/png", "text/csv"]),
        RuleOption::Label => rule.label("label-a"),
        RuleOption::Message => rule.message("Please check this field"),
        RuleOption::Untrimmed => rule.untrimmed(),
        RuleOption::DecimalComma => rule.decimal_comma(),
        // These belong to the group that the rule is in, or that it has.
        RuleOption::SameAs | RuleOption::Partial => rule,
    }
}
