//! The fields that a reader expects: their names, and which of them have parts.

use super::name::{self, Dots};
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
        let (mut keys, mut rest, mut outline) = (Vec::new(), name, Some(self));
        while let Some((key, after)) = next_key(outline, rest, keys.is_empty()) {
            keys.push(key.to_owned());
            (rest, outline) = (after, outline.and_then(|outline| outline.below(key)));
        }
        if keys.len() > 1 && keys.last().is_some_and(String::is_empty) {
            keys.pop();
        }
        keys
    }
}

/// As the decoder would read it for a type of that outline.
fn next_key<'a>(outline: Option<&Outline>, rest: &'a str, is_root: bool) -> Option<(&'a str, &'a str)> {
    let by_outline = match outline {
        Some(Outline::List(_)) => name::step(rest, is_root, Dots::First),
        Some(group) => name::step(rest, is_root, Dots::After(&group.names()))
            .filter(|step| group.below(step.key).is_some_and(Outline::has_parts)),
        None => None,
    };
    by_outline.or_else(|| name::step(rest, is_root, Dots::Nowhere)).map(|step| (step.key, step.rest))
}
