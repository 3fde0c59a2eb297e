//! What a visitor sends, as a tree.

use super::paths::{Path, Step};
use sitelet::Value;

#[derive(Clone, Debug)]
pub(crate) enum Input {
    Absent,
    /// Text. In JSON it can also be null, a number or a boolean.
    Single(Value),
    /// A field that is sent twice, or a JSON array.
    Repeated([&'static str; 2]),
    /// All that is sent under the name of a rule for a file, or for lists of them.
    Files(Vec<File>),
    Group(Members),
    /// A group in one field, as JSON.
    JsonText(Members),
    /// The items are in numeric order. Where their numbers are not sent, they count from 0.
    List(Numbering, Vec<(usize, Input)>),
}

pub(crate) type Members = Vec<(&'static str, Input)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Numbering {
    /// `tags[3]=a`
    Numbers,
    /// `tags[]=a`
    Brackets,
    /// `tags=a&tags=b`
    Bare,
    /// `ids=1,2`
    Commas,
}

/// Its name says that it is a PNG, whatever it is.
#[derive(Clone, Debug)]
pub(crate) struct File {
    /// What follows the rule's name, such as `[][0]`.
    pub(crate) suffix: Path,
    pub(crate) is_png: bool,
    pub(crate) len: usize,
}

impl File {
    pub(crate) fn bytes(&self) -> Vec<u8> {
        let start: &[u8] = if self.is_png { b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" } else { b"<html><script>" };
        let mut bytes = start.to_vec();
        bytes.resize(self.len, b'x');
        bytes
    }
}

impl Input {
    pub(crate) fn get(&self, step: Step) -> &Self {
        let found = self.children().into_iter().find(|(own, _)| *own == step);
        found.map_or(&Self::Absent, |(_, child)| child)
    }

    pub(crate) fn children(&self) -> Vec<(Step, &Self)> {
        match self {
            Self::Group(members) | Self::JsonText(members) => {
                members.iter().map(|(name, member)| (Step::Key(name), member)).collect()
            }
            Self::List(_, items) => items.iter().map(|(number, item)| (Step::Row(*number), item)).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether anything but files is sent for it, even something blank.
    pub(crate) fn has_text(&self) -> bool {
        matches!(self, Self::Single(_) | Self::Repeated(_) | Self::JsonText(_))
            || self.children().iter().any(|(_, child)| child.has_text())
    }

    pub(crate) fn has_files(&self) -> bool {
        matches!(self, Self::Files(files) if !files.is_empty())
            || self.children().iter().any(|(_, child)| child.has_files())
    }

    pub(crate) fn to_json(&self) -> Value {
        match self {
            Self::Absent | Self::Files(_) => Value::Null,
            Self::Single(value) => value.clone(),
            Self::Repeated(texts) => texts[..].into(),
            Self::Group(members) | Self::JsonText(members) => {
                let sent = members.iter().filter(|(_, member)| !matches!(member, Self::Absent));
                sent.map(|(name, member)| (*name, member.to_json())).collect()
            }
            Self::List(_, items) => items.iter().map(|(_, item)| item.to_json()).collect(),
        }
    }
}
