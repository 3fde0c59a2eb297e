//! The variables that a view sees: its own, over the locals, over those of the locale.

use super::jinja_values;
use super::localizer::Localizer;
use crate::app::Shared;
use crate::context::Context;
use crate::error::Result;
use minijinja::Value;
use minijinja::value::ValueKind;
use std::collections::BTreeSet;
use std::sync::OnceLock;

pub(super) struct Variables {
    /// Each of these is a map, or undefined.
    own: Value,
    locals: Value,
    /// Made when a view first asks for one of them.
    of_locale: OnceLock<Value>,
    hides_private: bool,
}

impl Variables {
    pub(super) fn new(cx: &Context, own: Value) -> Result<Self> {
        const SHAPES: &str = "a view's variables must be a struct, a map, a list of pairs or ()";
        let pair = |pair: Value| {
            let (name, value) = (pair.get_item_by_index(0).ok()?, pair.get_item_by_index(1).ok()?);
            (pair.kind() == ValueKind::Seq && pair.len() == Some(2) && name.as_str().is_some())
                .then_some((name, value))
        };
        let own = match own.kind() {
            ValueKind::None | ValueKind::Map => own,
            ValueKind::Seq => {
                Value::from_pairs(own.try_iter()?.map(pair).collect::<Option<Vec<_>>>().ok_or(SHAPES)?)
            }
            _ => return Err(SHAPES.into()),
        };
        let locals =
            cx.used_locals().map(|locals| jinja_values::from_json(&locals.read())).unwrap_or_default();
        Ok(Self { own, locals, of_locale: OnceLock::new(), hides_private: true })
    }

    /// Exactly those that a listener has left in `json`. The ones that it did not change keep what JSON cannot hold.
    pub(super) fn as_left(&self, json: &serde_json::Value, shared: &Shared, locale: usize) -> Self {
        let members = json.as_object().into_iter().flatten().map(|(name, left)| {
            let is_unchanged = |own: &Value| jinja_values::to_json(own).is_ok_and(|given| given == *left);
            let unchanged = self.get(name, shared, locale).filter(is_unchanged);
            (name.as_str(), unchanged.unwrap_or_else(|| jinja_values::from_json(left)))
        });
        let own = Value::from_pairs(members);
        Self { own, locals: Value::UNDEFINED, of_locale: Value::UNDEFINED.into(), hides_private: false }
    }

    pub(super) fn get(&self, name: &str, shared: &Shared, locale: usize) -> Option<Value> {
        if self.hides_private && name.starts_with('_') {
            return None;
        }
        let from = |map: &Value| map.as_object()?.get_value_by_str(name);
        let from_locale = || from(self.of_locale(shared, locale));
        from(&self.own)
            .or_else(|| from(&self.locals))
            .or_else(|| Localizer::VARIABLES.contains(&name).then(from_locale)?)
    }

    fn of_locale(&self, shared: &Shared, locale: usize) -> &Value {
        self.of_locale.get_or_init(|| {
            let Some(localizer) = shared.slots.get::<Localizer>() else { return Value::UNDEFINED };
            let values = (localizer.values)(shared, locale).map(|json| jinja_values::locales(&json));
            Value::from_pairs(Localizer::VARIABLES.into_iter().zip(values))
        })
    }

    /// Every name that may have a value.
    pub(super) fn names(&self) -> BTreeSet<String> {
        let maps = [&self.own, &self.locals].into_iter().filter(|map| map.kind() == ValueKind::Map);
        let keys = maps.filter_map(|map| map.try_iter().ok()).flatten().map(|key| key.to_string());
        keys.chain(Localizer::VARIABLES.map(str::to_owned)).collect()
    }

    /// For a listener or another engine.
    pub(super) fn to_json(&self, shared: &Shared, locale: usize) -> serde_json::Value {
        let member = |name: String| {
            let value = jinja_values::to_json(&self.get(&name, shared, locale)?).unwrap_or_default();
            Some((name, value))
        };
        self.names().into_iter().filter_map(member).collect()
    }
}
