//! The fields that a reader expects: their names, and which of them have parts.

use super::name::{self, Dots, Step};
use smallvec::SmallVec;

/// What a struct tells the decoder through serde, for a reader that has no struct.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Outline {
    Value,
    /// A value that never goes back into a form.
    Secret,
    File,
    List(Box<Outline>),
    Group(Vec<(String, Outline)>),
}

impl Default for Outline {
    fn default() -> Self {
        Self::Group(Vec::new())
    }
}

impl Outline {
    pub(crate) fn has_parts(&self) -> bool {
        matches!(self, Self::List(_) | Self::Group(_))
    }

    /// Whether this is a group, or a list of them.
    pub(crate) fn has_groups(&self) -> bool {
        matches!(self.innermost(), Self::Group(_))
    }

    /// This outline, or that of the items if it is a list.
    pub(crate) fn innermost(&self) -> &Self {
        match self {
            Self::List(item) => item.innermost(),
            other => other,
        }
    }

    /// The member of a group under that key, or the item of a list under any.
    pub(crate) fn below(&self, key: &str) -> Option<&Self> {
        match self {
            Self::List(item) => Some(item),
            Self::Group(members) => members.iter().find(|(name, _)| name == key).map(|(_, member)| member),
            Self::Value | Self::Secret | Self::File => None,
        }
    }

    /// The names of a group's members.
    pub(crate) fn names(&self) -> SmallVec<[&str; 16]> {
        match self {
            Self::Group(members) => members.iter().map(|(name, _)| name.as_str()).collect(),
            _ => SmallVec::new(),
        }
    }

    /// The keys of the field that `name` means in any spelling: `address` and `zip` for `address[zip]`, and only `tags`
    /// for `tags[]`. Outside this outline only brackets nest.
    pub(crate) fn keys(&self, name: &str) -> Vec<String> {
        if self.below(name).is_some() {
            return vec![name.to_owned()];
        }
        let (mut keys, mut rest, mut outline) = (Vec::new(), name, self);
        while let Some(step) = outline.step(rest, keys.is_empty()) {
            keys.push(step.key.to_owned());
            (rest, outline) = (step.rest, outline.below(step.key).unwrap_or(&Self::Value));
        }
        if keys.len() > 1 && keys.last().is_some_and(String::is_empty) {
            keys.pop();
        }
        keys
    }

    /// Whether `rest`, which follows this field's name, leads to a member or an item.
    ///
    /// `rows.0` is an item, and `rows.count` is some other field. `rows.x.title` is a row that lacks a number.
    pub(crate) fn has_part_named(&self, rest: &str) -> bool {
        let Some(Step { key, rest, .. }) = self.step(rest, false) else { return false };
        match self {
            Self::List(item) => key.is_empty() || name::number(key).is_some() || item.has_part_named(rest),
            _ => self.below(key).is_some(),
        }
    }

    /// The next key of a name, as the decoder would read it for a type of this outline.
    pub(crate) fn step<'a>(&self, rest: &'a str, is_root: bool) -> Option<Step<'a>> {
        if let Self::List(_) = self {
            return name::step(rest, is_root, Dots::First);
        }
        name::step(rest, is_root, Dots::After(&self.names()))
            .filter(|step| self.below(step.key).is_some_and(Self::has_parts))
            .or_else(|| name::step(rest, is_root, Dots::Nowhere))
    }
}
