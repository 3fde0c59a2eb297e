//! A query or form as its type.
//!
//! The decoder of `cx.query` reads it. A field with a constraint reaches that decoder as the very value that was checked,
//! so no other spelling can slip past.

use super::reading::Reading;
use super::shape::{Item, Member, Shape, is_choice, members};
use super::tape::Tape;
use super::{Checker, Faults, Rules, schema_of};
use crate::api::input::InputType;
use crate::api::schema::{resolved, types};
use crate::request::{Field, Fields, text};
use crate::store::reserved_key;
use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

pub(in crate::api) struct FieldReader {
    checker: Checker,
    pub(in crate::api) members: Vec<Member>,
    /// What any other name holds, for a map.
    others: Item,
    /// Other names have a constraint, or are refused.
    checks_others: bool,
    checks_any: bool,
    /// The type is an `Option`, which is `None` without any field.
    is_optional: bool,
    /// It reads a body, which a browser may have sent.
    is_for_form: bool,
}

impl FieldReader {
    /// An error completes the sentence `operation "…" `.
    pub(in crate::api) fn new(input: InputType) -> Result<Self, String> {
        let unreadable =
            |reason: &str| format!("reads {} from a query, form, path or headers, but {reason}", input.name);
        let (schema, definitions) = schema_of(input);
        let object = resolved(&schema, &definitions);
        if !types(object).any(|kind| kind == "object") || is_choice(object) {
            return Err(unreadable("it is not a plain struct; use one with a field for each name"));
        }
        let (checker, relaxer) = Checker::new(input, &schema, &definitions)?;
        let members =
            members(object, &relaxer, false, 0).map_err(|reason| unreadable(&format!("it {reason}")))?;
        let rest = object.get("additionalProperties").filter(|rest| rest.is_object());
        let others = rest.map_or(Some(Item::text()), |rest| Item::new(rest, &relaxer));
        let others = others.ok_or_else(|| unreadable("its map has lists or structs; use text or numbers"))?;
        let checks_others =
            relaxer.is_strict(object) || rest.is_some_and(|rest| relaxer.is_constrained(rest));
        let checks_any = checks_others || members.iter().any(|member| member.is_checked);
        Ok(Self {
            checker,
            members,
            others,
            checks_others,
            checks_any,
            is_optional: input.is_optional,
            is_for_form: false,
        })
    }

    pub(in crate::api) fn for_form(input: InputType) -> Result<Self, String> {
        Ok(Self { is_for_form: true, ..Self::new(input)? })
    }

    /// Gives `None` only after adding to `faults`.
    pub(in crate::api) fn read<T: DeserializeOwned>(
        &self,
        fields: &Fields<'_>,
        faults: &mut Faults,
    ) -> Option<T> {
        let input = if self.checks_any && !(self.is_optional && fields.list.is_empty()) {
            self.with_checked_values(fields).and_then(|fields| fields.decode().ok())
        } else {
            fields.decode().ok()
        };
        input.or_else(|| self.all_checked(fields, faults).and_then(|value| faults.decode(value)))
    }

    /// The fields as they were sent, but for those with constraints. `None` if one of these fails.
    fn with_checked_values<'a>(&self, fields: &'a Fields<'a>) -> Option<Fields<'a>> {
        let mut reading = Reading::of_checked(fields);
        let mut object = reading.group(&self.members, &[]);
        if self.checks_others {
            for (name, value) in self.other_values(fields) {
                reading.keep(std::slice::from_ref(&name), &value);
                object.insert(name, value);
            }
        }
        let object = Value::from(object);
        let is_allowed = self.checker.constraints.as_ref().is_none_or(|rules| {
            rules.allow(&object) || (self.is_for_form && self.check(rules, &object, &mut Faults::default()))
        });
        if !is_allowed || !reading.faults.is_empty() {
            return None;
        }
        let is_unchecked =
            |field: &&Field<'_>| !is_checked(&self.members, &field.name).unwrap_or(self.checks_others);
        reading.kept.extend(fields.list.iter().filter(is_unchecked).cloned());
        Some(fields.with_list(reading.kept))
    }

    /// Reads every field by the schema, which names each one that fails. A type that needs more than text, as one with
    /// `flatten` can, may also take this value after all.
    fn all_checked(&self, fields: &Fields<'_>, faults: &mut Faults) -> Option<Value> {
        let mut reading = Reading::of_all(fields);
        let mut object = reading.group(&self.members, &[]);
        object.extend(self.other_values(fields));
        let was_read = reading.faults.is_empty();
        faults.append(reading.faults);
        let value = Value::from(object);
        (self.check(&self.checker.whole, &value, faults) && was_read).then_some(value)
    }

    fn check(&self, rules: &Rules, value: &Value, faults: &mut Faults) -> bool {
        let is_excused = |error: &ValidationError<'_>| self.is_for_form && is_short_in_browser(error, value);
        rules.check_except(&Tape::deserialize(value).unwrap_or_default(), faults, &is_excused)
    }

    /// The other names are for a map, or for `deny_unknown_fields` to refuse.
    fn other_values(&self, fields: &Fields<'_>) -> Map<String, Value> {
        let is_other = |(name, _): &(&str, &str)| {
            !reserved_key::is_reserved(name) && member_of(&self.members, name).is_none()
        };
        fields.pairs().filter(is_other).map(|(name, text)| (name.into(), self.others.parse(text))).collect()
    }
}

/// Whether a text is too long only by the carriage returns that a browser adds after it has applied `maxlength`.
fn is_short_in_browser(error: &ValidationError<'_>, whole: &Value) -> bool {
    let ValidationErrorKind::MaxLength { limit } = error.kind() else { return false };
    let sent = whole.pointer(error.instance_path().as_str()).and_then(Value::as_str);
    sent.is_some_and(|sent| text::len_in_browser(sent) as u64 <= *limit)
}

/// The member that a name is at or below, and the rest of the name.
fn member_of<'m, 'n>(members: &'m [Member], name: &'n str) -> Option<(&'m Member, &'n str)> {
    let below = members.iter().filter_map(|member| Some((member, name.strip_prefix(&member.name)?)));
    below
        .filter(|(_, rest)| rest.is_empty() || rest.starts_with(['[', ']', '.']))
        .min_by_key(|(_, rest)| rest.len())
}

/// Whether a name, in any spelling, could give a checked member its value. `None` if it is no member's.
fn is_checked(members: &[Member], name: &str) -> Option<bool> {
    let (member, rest) = member_of(members, name)?;
    let rest = rest.trim_start_matches(['[', ']', '.']);
    Some(match &member.shape {
        Shape::Group(inner) if !rest.is_empty() => is_checked(inner, rest).unwrap_or(false),
        _ => member.is_checked,
    })
}
