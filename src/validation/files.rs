//! Rules for uploaded files.

use super::Rule;
use super::messages::Complaint;
use crate::request::field_path::{FieldPath, Keys};
use std::collections::BTreeMap;

/// What the rules need to know of an upload.
pub(super) struct SentFile {
    path: FieldPath,
    len: u64,
    /// `None` if no rule asks for it.
    #[cfg(feature = "server")]
    content: Option<crate::files::Content>,
}

/// The files that were sent as one field or inside it, each with the rest of its path.
#[derive(Clone, Default)]
pub(super) struct Files<'a>(Vec<(Keys<'a>, &'a SentFile)>);

impl<'a> Files<'a> {
    pub(super) fn all(files: &'a [SentFile]) -> Self {
        Self(files.iter().map(|file| (file.path.keys(), file)).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those of a group's member.
    pub(super) fn below(&self, name: &str) -> Self {
        if self.is_empty() {
            return Self::default();
        }
        let member = FieldPath::of(name);
        Self(self.0.iter().filter_map(|(keys, file)| Some((keys.clone().after(&member)?, *file))).collect())
    }

    /// Those of each item of a list, by its key. A file that names no item is in one with an empty key.
    pub(super) fn by_item(&self, is_list_of_files: bool) -> BTreeMap<&'a str, Self> {
        let mut items: BTreeMap<&str, Self> = BTreeMap::new();
        for (keys, file) in &self.0 {
            let mut rest = keys.clone();
            let key = match rest.next() {
                key if is_list_of_files && keys.clone().are_indexes() => key.unwrap_or_default(),
                Some(key) if !is_list_of_files && rest.clone().next().is_some() => key,
                // `rows[]` and `rows.cover` are not inside any row.
                _ => continue,
            };
            items.entry(key).or_default().0.push((rest, file));
        }
        items
    }

    /// `rule` is the field's, and `each` that of every file in it. These are the files that `cx.uploads` gives.
    pub(super) fn check(&self, rule: &Rule, each: &Rule) -> Result<(), Complaint> {
        let own = || self.0.iter().filter(|(keys, _)| keys.clone().are_indexes()).map(|(_, file)| file);
        match own().count() {
            0 if rule.required => return Err(Complaint::new("required")),
            0 => return Ok(()),
            count => rule.length.check(count as f64, ["min-items", "max-items"])?,
        }
        own().try_for_each(|file| file.check(each))
    }
}

impl SentFile {
    fn check(&self, rule: &Rule) -> Result<(), Complaint> {
        if let Some(most) = rule.max_len.filter(|most| self.len > *most) {
            return Err(too_large(most));
        }
        #[cfg(feature = "server")]
        if let (Some(types), Some(content)) = (&rule.types, &self.content)
            && !types.iter().any(|wanted| content.is(wanted))
        {
            return Err(Complaint::new("file-type").with("types", types.join(", ")));
        }
        Ok(())
    }
}

/// A translation can give the limit in bytes, in megabytes, or as text with a fitting unit.
fn too_large(most: u64) -> Complaint {
    // Rounded down, so that a file of the size shown is allowed.
    let in_unit = |unit: u64| (u128::from(most) * 100 / u128::from(unit)) as f64 / 100.0;
    let units = [(1_000_000_000, "GB"), (1_000_000, "MB"), (1000, "kB")];
    let (unit, symbol) = units.into_iter().find(|(unit, _)| most >= *unit).unwrap_or((1, "B"));
    Complaint::new("file-size")
        .with("max", most)
        .with("megabytes", in_unit(1_000_000))
        .with("size", format!("{} {symbol}", in_unit(unit)))
}

#[cfg(feature = "server")]
impl crate::context::Context {
    /// The request's files, if `rules` have any.
    pub(super) async fn files_for(&mut self, rules: &super::Rules) -> crate::error::Result<Vec<SentFile>> {
        let is_multipart = self.content_type().is(crate::request::ContentType::MULTIPART);
        if !is_multipart || !rules.has(&|rule| matches!(rule.kind, super::rule::Kind::File)) {
            return Ok(Vec::new());
        }
        let needs_types = rules.has(&|rule| rule.types.is_some());
        let (form, mut files) = (self.multipart().await?, Vec::new());
        for (path, upload) in form.files() {
            let content =
                if needs_types { Some(crate::files::Content::of(upload.path()).await?) } else { None };
            files.push(SentFile { path: path.clone(), len: upload.len(), content });
        }
        Ok(files)
    }
}
