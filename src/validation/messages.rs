//! What sitelet says of a field that breaks its rule. Each message has an id, under which a locale can translate it.

use serde_json::Value;

/// The ids without their `validation-`, with the English text in Fluent's syntax. The manual has a copy of this.
const ENGLISH: [(&str, &str); 28] = [
    ("required", "{ $label } is required"),
    ("single", "{ $label } must be a single value"),
    ("list", "{ $label } must be a list"),
    ("group", "{ $label } must be a group of fields"),
    ("min-length", "{ $label } must have at least { $min } characters"),
    ("max-length", "{ $label } must have at most { $max } characters"),
    ("min-items", "{ $label } must have at least { $min } items"),
    ("max-items", "{ $label } must have at most { $max } items"),
    ("min", "{ $label } must be at least { $min }"),
    ("max", "{ $label } must be at most { $max }"),
    ("above", "{ $label } must be more than { $min }"),
    ("below", "{ $label } must be less than { $max }"),
    ("int", "{ $label } must be a whole number"),
    ("float", "{ $label } must be a number such as 1.5"),
    (
        "unclear-number",
        "{ $label } is unclear, since the dot could part thousands; use a comma for decimals, and no dot",
    ),
    ("boolean", "{ $label } must be yes or no"),
    ("email", "{ $label } must be an email address"),
    ("url", "{ $label } must be a web address starting with http:// or https://"),
    ("ip", "{ $label } must be an IP address"),
    ("date", "{ $label } must be a date such as 2026-12-31"),
    ("time", "{ $label } must be a time such as 14:30"),
    ("datetime", "{ $label } must be a date and time such as 2026-12-31T14:30"),
    ("regex", "{ $label } must be in the required format"),
    ("one-of", "{ $label } must be one of the choices"),
    ("same-as", "{ $label } must be the same as { $other }"),
    ("file-size", "{ $label } must have at most { $max } bytes"),
    ("file-type", "{ $label } must be a file of the type { $types }"),
    ("too-long-to-show", "This text was too long to be shown again; enter it once more"),
];

pub(super) type Arguments = Vec<(String, Value)>;

/// Gives a message in the visitor's language, if the site has it.
pub(super) type Translate<'a> = &'a dyn Fn(&str, &Arguments) -> Option<String>;

/// Why a field has failed.
pub(super) enum Complaint {
    BuiltIn {
        id: &'static str,
        arguments: Arguments,
    },
    /// From a callback.
    Own(String),
}

/// What a message calls a field.
#[derive(Clone, Copy)]
pub(super) struct Label<'a> {
    pub(super) text: &'a str,
    /// The program has chosen it, so it may be a message's id. A field's name could be one by chance.
    pub(super) is_chosen: bool,
}

impl Complaint {
    pub(super) fn new(id: &'static str) -> Self {
        Self::BuiltIn { id, arguments: Vec::new() }
    }

    pub(super) fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        if let Self::BuiltIn { arguments, .. } = &mut self {
            arguments.push((name.to_owned(), value.into()));
        }
        self
    }

    /// `labels` are the arguments that name fields.
    pub(super) fn into_text(self, labels: &[(&str, Label<'_>)], translate: Translate<'_>) -> String {
        let (id, arguments) = match self {
            Self::BuiltIn { id, arguments } => (id, arguments),
            Self::Own(text) => return text,
        };
        let text_of = |label: Label<'_>| {
            let translated = if label.is_chosen { translate(label.text, &Vec::new()) } else { None };
            translated.unwrap_or_else(|| label.text.to_owned())
        };
        let named = labels.iter().map(|(name, label)| (name.to_string(), text_of(*label).into()));
        let arguments = named.chain(arguments).collect();
        translate(&format!("validation-{id}"), &arguments).unwrap_or_else(|| in_english(id, &arguments))
    }
}

fn in_english(id: &str, arguments: &Arguments) -> String {
    let pattern = ENGLISH.iter().find(|(known, _)| *known == id).map_or(id, |(_, pattern)| pattern);
    let mut text = String::new();
    for piece in pattern.split("{ $").filter(|piece| !piece.is_empty()) {
        let (name, after) = piece.split_once(" }").unwrap_or(("", piece));
        match arguments.iter().find(|(own, _)| own == name).map(|(_, value)| value) {
            Some(Value::String(value)) => text += value,
            Some(number) => text += &number.as_f64().unwrap_or_default().to_string(),
            None => {}
        }
        text += after;
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_lists_every_message() {
        let lines: String =
            super::ENGLISH.iter().map(|(id, text)| format!("validation-{id} = {text}\n")).collect();
        let manual = include_str!("../../docs/locales.md").replace("\r\n", "\n");
        assert!(manual.contains(&format!("```ftl\n{lines}```")), "it should have:\n{lines}");
    }
}
