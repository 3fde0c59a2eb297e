//! What one field must be.

use super::Rules;
use super::filters::Filter;
use crate::sys::exact_numbers;
use serde::Serialize;
use serde_json::Value;
use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

/// The rule for one field: a filter that cleans its value, and options. See [`Rules`].
///
/// ```
/// use sitelet::{Rule, Rules, json};
///
/// let rules = Rules::new().field("age", Rule::int().required().range(0..=120).label("Your age"));
/// assert_eq!(rules.check(&json!({"age": " 42 "})).ok(), Some(json!({"age": 42})));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Rule {
    pub(super) kind: Kind,
    pub(super) required: bool,
    pub(super) trims: bool,
    pub(super) has_decimal_comma: bool,
    pub(super) default: Option<Value>,
    pub(super) label: Option<String>,
    pub(super) message: Option<String>,
    pub(super) length: Limits,
    pub(super) range: Limits,
}

#[derive(Clone)]
pub(super) enum Kind {
    Scalar(Filter),
    Nested(Rules),
    List(Box<Rule>),
}

#[derive(Clone, Copy)]
pub(super) struct Limits(Bound<f64>, Bound<f64>);

impl Limits {
    const NONE: Self = Self(Bound::Unbounded, Bound::Unbounded);

    /// What `number` should have been, if it is outside.
    pub(super) fn broken_by(self, number: f64) -> Option<String> {
        match (self.0, self.1) {
            (Bound::Included(least), _) if number < least => Some(format!("at least {least}")),
            (Bound::Excluded(limit), _) if number <= limit => Some(format!("more than {limit}")),
            (_, Bound::Included(most)) if number > most => Some(format!("at most {most}")),
            (_, Bound::Excluded(limit)) if number >= limit => Some(format!("less than {limit}")),
            _ => None,
        }
    }
}

macro_rules! filters {
    ($($(#[$doc:meta])* $name:ident $filter:ident)*) => {$(
        $(#[$doc])*
        pub fn $name() -> Self {
            Self::of(Kind::Scalar(Filter::$filter))
        }
    )*};
}

impl Rule {
    filters! {
        /// Any text.
        text Text
        /// A whole number.
        int Int
        /// A finite number.
        float Float
        /// A checkbox. Absent is `false`, and [`required`](Self::required) means that it must be ticked.
        boolean Boolean
        /// An email address, with its domain in lower case.
        email Email
        /// An `http` or `https` URL.
        url Url
        /// An IPv4 or IPv6 address, in its standard spelling.
        ip Ip
        /// A date like `2026-12-31`, from `<input type=date>`.
        date Date
        /// A time like `14:30`, from `<input type=time>`. The result has seconds.
        time Time
        /// A date and time without a zone, from `<input type=datetime-local>`. The result is like `2026-12-31T14:30:00`.
        datetime DateTime
    }

    /// Text that matches a regular expression from end to end. A bad expression makes validation a 500.
    pub fn regex(expression: &str) -> Self {
        let whole =
            regex::Regex::new(expression).and_then(|_| regex::Regex::new(&format!("^(?:{expression})$")));
        Self::of(Kind::Scalar(Filter::Regex(whole)))
    }

    /// Your own filter, which gives the cleaned value or the message.
    pub fn callback<T: Into<Value>>(
        filter: impl Fn(&str) -> Result<T, String> + Send + Sync + 'static,
    ) -> Self {
        Self::of(Kind::Scalar(Filter::Callback(Arc::new(move |text| filter(text).map(Into::into)))))
    }

    /// A group of fields, such as `address[city]`.
    pub fn nested(rules: Rules) -> Self {
        Self::of(Kind::Nested(rules))
    }

    /// A list whose items each follow a rule. Blank items are dropped.
    pub fn list(item: Self) -> Self {
        Self::of(Kind::List(Box::new(item)))
    }

    fn of(kind: Kind) -> Self {
        Self {
            kind,
            required: false,
            trims: true,
            has_decimal_comma: false,
            default: None,
            label: None,
            message: None,
            length: Limits::NONE,
            range: Limits::NONE,
        }
    }

    /// Refuses a missing or blank value.
    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    /// Keeps the spaces round the text, as a password must.
    pub fn untrimmed(self) -> Self {
        Self { trims: false, ..self }
    }

    /// Lets a [`float`](Self::float) be written `1,5` or `1.234,5`, as well as `1.5`. A plain `1.234` is refused as unclear.
    pub fn decimal_comma(self) -> Self {
        Self { has_decimal_comma: true, ..self }
    }

    /// The value of a missing or blank field, in place of null.
    pub fn default(self, value: impl Serialize) -> Self {
        Self { default: exact_numbers::to_value(value).ok(), ..self }
    }

    /// What messages call the field, in place of its name.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The message for any failure of this field.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..self }
    }

    /// Bounds the characters of a text, or the items of a list: `.length(1..=80)`.
    pub fn length(self, length: impl RangeBounds<usize>) -> Self {
        let least = length.start_bound().map(|least| *least as f64);
        let most = match length.end_bound() {
            Bound::Excluded(end) => Bound::Included(*end as f64 - 1.0),
            other => other.map(|most| *most as f64),
        };
        Self { length: Limits(least, most), ..self }
    }

    /// Bounds a number: `.range(0..=120)`.
    pub fn range<T: Into<f64> + Copy>(self, range: impl RangeBounds<T>) -> Self {
        let number = |bound: Bound<&T>| bound.map(|number| (*number).into());
        Self { range: Limits(number(range.start_bound()), number(range.end_bound())), ..self }
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Rule").field("required", &self.required).finish_non_exhaustive()
    }
}
