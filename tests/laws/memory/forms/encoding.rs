//! Writing a form's contents as a body of a given length.

use super::contents::{Contents, Filling, Size};
use super::rules::{Form, Kind};
use crate::memory::swelling::Format;
use sitelet::Value;
use std::ops::RangeInclusive;

/// How a form spells the names of nested fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Spelling {
    /// `a[0][a]`
    Brackets,
    /// `a[0].a`
    Dots,
    /// `a[1][a]` and then `a[3][a]`
    Gaps,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Encoding {
    pub(super) format: Format,
    pub(super) spelling: Spelling,
    /// The most bytes that the body has before it is compressed.
    pub(super) len: usize,
}

pub(super) struct Encoded {
    pub(super) content_type: String,
    pub(super) bytes: Vec<u8>,
    /// Its length in UTF-8.
    pub(super) text_len: usize,
}

impl Encoding {
    /// The body has as many rows, and then as long fillings, as fit its length and `max_input_vars`.
    pub(super) fn encode(self, form: &Form, contents: &Contents, max_input_vars: usize) -> Encoded {
        let shares = |rows, filling_len| {
            let tree = contents.tree(form, Size { rows, filling_len });
            let share_of_vars = self.input_vars(&tree) as f64 / max_input_vars as f64;
            [share_of_vars, self.write(form, contents, tree).bytes.len() as f64 / self.len as f64]
        };
        let rows = largest(1..=contents.rows, 10, |rows| shares(rows, 0));
        let filling_len = largest(0..=self.len / rows, 2000 / rows + 100, |len| shares(rows, len));
        self.write(form, contents, contents.tree(form, Size { rows, filling_len }))
    }

    /// The least `max_input_vars` that lets this tree pass.
    fn input_vars(self, tree: &Value) -> usize {
        let (mut values, mut containers, mut rest) = (0, 0, vec![tree]);
        while let Some(node) = rest.pop() {
            match node {
                Value::Object(members) => rest.extend(members.values()),
                Value::Array(items) => rest.extend(items),
                _ => {
                    values += 1;
                    continue;
                }
            }
            containers += 1;
        }
        if self.format == Format::Json { values + containers } else { values.max(containers / 2 + 1) }
    }

    fn write(self, form: &Form, contents: &Contents, tree: Value) -> Encoded {
        let (essence, text) = match self.format {
            Format::Json => ("application/json", tree.to_string()),
            Format::UrlEncoded => ("application/x-www-form-urlencoded", url_encoded(&self.fields(tree))),
            Format::Multipart => (
                "multipart/form-data; boundary=B",
                multipart(&self.fields(tree), form.leaf.kind == Kind::File),
            ),
        };
        let text_len = text.len();
        // In windows-1252 the euro sign is one byte, so the text grows threefold when it is decoded.
        let (charset, bytes) = if matches!(contents.filling, Filling::Text((_, "€", _))) {
            ("windows-1252", text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect())
        } else {
            ("utf-8", text.into_bytes())
        };
        Encoded { content_type: format!("{essence}; charset={charset}"), bytes, text_len }
    }

    /// The names and texts that a form sends for this tree.
    fn fields(self, tree: Value) -> Vec<(String, String)> {
        let mut fields = Vec::new();
        self.add_fields(String::new(), tree, &mut fields);
        fields
    }

    fn add_fields(self, name: String, value: Value, fields: &mut Vec<(String, String)>) {
        match value {
            Value::Object(members) => {
                for (key, member) in members {
                    let name = match self.spelling {
                        _ if name.is_empty() => key,
                        Spelling::Dots => format!("{name}.{key}"),
                        Spelling::Brackets | Spelling::Gaps => format!("{name}[{key}]"),
                    };
                    self.add_fields(name, member, fields);
                }
            }
            Value::Array(items) => {
                for (index, item) in items.into_iter().enumerate() {
                    let number = if self.spelling == Spelling::Gaps { 2 * index + 1 } else { index };
                    self.add_fields(format!("{name}[{number}]"), item, fields);
                }
            }
            Value::String(text) => fields.push((name, text)),
            other => fields.push((name, other.to_string())),
        }
    }
}

/// About the largest number in `range` for which no share of a limit is above 1, or else the smallest.
fn largest(range: RangeInclusive<usize>, step: usize, shares: impl Fn(usize) -> [f64; 2]) -> usize {
    // The shares grow nearly in a straight line, so one small step gives an estimate.
    let (least, mut number) = range.into_inner();
    for (before, after) in shares(least).into_iter().zip(shares(least + step)) {
        if after > before {
            number = number.min(least + (0.99 * (1.0 - before) / (after - before) * step as f64) as usize);
        }
    }
    while number > least {
        let [one, other] = shares(number);
        if one.max(other) <= 1.0 {
            break;
        }
        number = least.max((0.98 * number as f64 / one.max(other)) as usize);
    }
    number
}

/// Only `+` is escaped, which makes the most of the body's length. No filling has `&`, `=` or `%`.
fn url_encoded(fields: &[(String, String)]) -> String {
    fields.iter().map(|(name, text)| format!("{name}={}&", text.replace('+', "%2B"))).collect()
}

fn multipart(fields: &[(String, String)], are_files: bool) -> String {
    let file_name = if are_files { "; filename=a" } else { "" };
    let part = |(name, text): &(String, String)| {
        format!("--B\r\nContent-Disposition: form-data; name=\"{name}\"{file_name}\r\n\r\n{text}\r\n")
    };
    fields.iter().map(part).collect::<String>() + "--B--"
}
