//! What a visitor puts into a form to make its rules costly.

use super::rules::{Form, Kind, RuleOption};
use proptest::prelude::*;
use proptest::sample::select;
use sitelet::{Value, json};

/// A start, a unit that is repeated, and an end.
pub(super) type Pattern = (&'static str, &'static str, &'static str);

/// For every kind of rule: text that grows when it is escaped, decoded, parsed or copied character by character.
const PATTERNS: [Pattern; 19] = [
    ("", "\"", ""),
    ("", "'", ""),
    ("", "€", ""),
    ("", "a", ""),
    ("", "-", ""),
    ("", ":", ""),
    ("", ".", ""),
    ("", ",", ""),
    ("1", " ", "1"),
    ("", " ", ""),
    ("1", "\r\n", "1"),
    ("", "\u{1}", ""),
    ("", "１", ""),
    ("1", "\u{200B}", ""),
    ("\u{200B}", "1", ""),
    ("", "1,", "1"),
    ("", "x,", "x"),
    ("[", "[0],", "0]"),
    ("{\"a\":[", "{\"\":0},", "0]}"),
];

/// Text that gets far into the parser of this kind.
fn patterns_for(kind: Kind) -> &'static [Pattern] {
    match kind {
        Kind::Int => &[("", "1,", "1"), ("", "x,", "x"), ("1", ".", ",1"), ("1", " 000", ""), ("", "0", "1")],
        Kind::Float => {
            &[("1", ".", ",1"), ("1", " ", "1"), ("1", ".000", ",5"), ("1,", "0", ""), ("", "．", "")]
        }
        Kind::Email => &[("", "a.", "a@b.c"), ("a@", "b.", "c"), ("", "＠", ""), ("a@b.", "İ", "")],
        Kind::Url => {
            &[("http://", "a.", "b"), ("http://", "a-", "b"), ("http://b", "/", "é"), ("http://[", ":", "]")]
        }
        Kind::Ip => &[("", "1.", "1"), ("", ":", "")],
        Kind::Date => &[("", "-", ""), ("2026-12-31", "-", ""), ("\u{200B}", "-", "")],
        Kind::Time => &[("", ":", ""), ("14:30:00.", "0", ""), ("\u{200B}", ":", "")],
        Kind::DateTime => &[("", "-", "T14:30"), ("2026-12-31T", ":", ""), ("2026-12-31", " ", "14:30")],
        _ => &[("[", "[0],", "0]"), ("", "\"", ""), ("", "1,", "1")],
    }
}

/// What stands where the rules expect a value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Filling {
    /// A value that passes.
    Sample,
    Text(Pattern),
    /// A list of this JSON value.
    Items(&'static str),
    /// A group whose one member has a long name.
    LongName,
    /// A group whose members nest so deep.
    Members(usize),
    /// A value that passes. The innermost group also has members that nest so deep, and have no rule.
    UnruledMembers(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Contents {
    pub(super) filling: Filling,
    /// The most items of the outermost list. Without a list, the field is repeated.
    pub(super) rows: usize,
    /// The filling stands in place of so many of the innermost containers.
    pub(super) skipped_containers: usize,
    /// What is at this depth is sent as JSON text.
    pub(super) json_text_depth: Option<usize>,
}

/// A long body is costly for its text, and a short one only for the maps and lists that it makes.
pub(super) fn contents(leaf: Kind, is_long: bool) -> impl Strategy<Value = Contents> {
    let text_weight = if is_long { 7 } else { 1 };
    let depths = || select(&[1, 25, 25, 25, 100][..]);
    let fillings = prop_oneof![
        2 => Just(Filling::Sample),
        text_weight => select(patterns_for(leaf)).prop_map(Filling::Text),
        text_weight => select(&PATTERNS[..]).prop_map(Filling::Text),
        2 => select(&["0", "\"x\"", "\"\"", "1e308", "[0]", "{\"a\":\"x\"}"][..]).prop_map(Filling::Items),
        1 => Just(Filling::LongName),
        2 => depths().prop_map(Filling::Members),
        2 => depths().prop_map(Filling::UnruledMembers),
    ];
    let rows = select(&[1, 1, 1, 3, 15, 90, 190, 3000][..]);
    (fillings, rows, select(&[0, 0, 0, 1, 2][..]), prop::option::weighted(0.25, 0..3_usize)).prop_map(
        |(filling, rows, skipped_containers, json_text_depth)| Contents {
            filling,
            rows,
            skipped_containers,
            json_text_depth,
        },
    )
}

/// How much of the contents to make.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub(super) rows: usize,
    /// About how many bytes each filling has.
    pub(super) filling_len: usize,
}

impl Contents {
    /// All the fields of the form.
    pub(super) fn tree(&self, form: &Form, size: Size) -> Value {
        self.group(form, 0, size)
    }

    fn filling_depth(&self, form: &Form) -> usize {
        form.containers.len().saturating_sub(self.skipped_containers)
    }

    /// A group whose `a` has the rule at `depth`.
    fn group(&self, form: &Form, depth: usize, size: Size) -> Value {
        let is_innermost =
            (depth..self.filling_depth(form)).all(|inner| form.level(inner).kind == Kind::List);
        let mut group = match self.filling {
            Filling::UnruledMembers(nesting) if is_innermost => members(nesting, size.filling_len),
            _ => json!({}),
        };
        group["a"] = self.field(form, depth, size);
        if form.level(depth).options.contains(&RuleOption::SameAs) {
            group["b"] = group["a"].clone();
        }
        if form.has_password {
            group["secret"] = "open sesame".into();
        }
        group
    }

    fn field(&self, form: &Form, depth: usize, size: Size) -> Value {
        let value = if depth == self.filling_depth(form) {
            let filling = self.filling.value(form.leaf.kind, size.filling_len);
            if size.rows > 1 { vec![filling; size.rows].into() } else { filling }
        } else if form.level(depth).kind == Kind::List {
            vec![self.field(form, depth + 1, Size { rows: 1, ..size }); size.rows].into()
        } else {
            self.group(form, depth + 1, size)
        };
        if self.json_text_depth == Some(depth) { value.to_string().into() } else { value }
    }
}

impl Filling {
    fn value(self, kind: Kind, len: usize) -> Value {
        match self {
            Self::Sample | Self::UnruledMembers(_) => kind.sample().into(),
            Self::Text((start, unit, end)) => {
                [start, &unit.repeat(1 + len / unit.len()), end].concat().into()
            }
            Self::Items(item) => vec![item.parse::<Value>().unwrap(); 1 + len / (item.len() + 1)].into(),
            Self::LongName => json!({"'".repeat(1 + len): "1"}),
            Self::Members(nesting) => members(nesting, len),
        }
    }
}

/// A group of about `len` bytes. Each pair of brackets in a name becomes a map, which takes hundreds of bytes.
fn members(nesting: usize, len: usize) -> Value {
    let member = (0..nesting).fold(json!("1"), |inner, _| Value::from_iter([("x", inner)]));
    let count = 1 + len / (3 * nesting + 10);
    (0..count).map(|number| (format!("k{number:05}"), member.clone())).collect()
}
