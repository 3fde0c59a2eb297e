//! What one field must be.

use super::Rules;
use super::filters::Filter;
use super::messages::{Complaint, Label, Translate};
use crate::sys::exact_numbers;
use serde::Serialize;
use serde_json::Value;
use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::{Arc, OnceLock};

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
    /// Those of the lists that this is an item of. They hold besides its own.
    pub(super) ranges_of_lists: Vec<Limits>,
    pub(super) choices: Option<Arc<[Value]>>,
    /// The choices as this rule would clean them, once a value has matched none as they are written.
    pub(super) clean_choices: OnceLock<Vec<Value>>,
    /// It never goes back into a form.
    pub(super) is_secret: bool,
    pub(super) same_as: Option<String>,
    pub(super) types: Option<Vec<String>>,
    pub(super) max_len: Option<u64>,
    /// It is a group or list that a name such as `user[name]` has implied.
    pub(super) is_implied: bool,
    /// An earlier rule for its field, under another spelling of the name, is lost.
    pub(super) has_displaced_a_rule: bool,
}

#[derive(Clone)]
pub(super) enum Kind {
    Scalar(Filter),
    File,
    RowNumber,
    Nested(Rules),
    List(Box<Rule>),
}

#[derive(Clone, Copy)]
pub(super) struct Limits(Bound<f64>, Bound<f64>);

impl Limits {
    const NONE: Self = Self(Bound::Unbounded, Bound::Unbounded);

    pub(super) fn is_set(self) -> bool {
        !matches!(self, Self(Bound::Unbounded, Bound::Unbounded))
    }

    /// The ids are those of the messages for a number that is too low and too high.
    pub(super) fn check(self, number: f64, [too_low, too_high]: [&'static str; 2]) -> Result<(), Complaint> {
        let mut complaint = Complaint::new(match (self.0, self.1) {
            (Bound::Included(least), _) if number < least => too_low,
            (Bound::Excluded(limit), _) if number <= limit => "above",
            (_, Bound::Included(most)) if number > most => too_high,
            (_, Bound::Excluded(limit)) if number >= limit => "below",
            _ => return Ok(()),
        });
        for (name, bound) in [("min", self.0), ("max", self.1)] {
            if let Bound::Included(limit) | Bound::Excluded(limit) = bound {
                complaint = complaint.with(name, limit);
            }
        }
        Err(complaint)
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

    /// Text that keeps its spaces, and that never appears among the `values` that go back into a form.
    ///
    /// ```
    /// use sitelet::{Rule, Rules};
    ///
    /// let rules = Rules::new()
    ///     .field("password", Rule::password().required().length(8..=200))
    ///     .field("again", Rule::password().same_as("password"));
    /// ```
    pub fn password() -> Self {
        Self { is_secret: true, ..Self::text().untrimmed() }
    }

    /// An uploaded file. It is not among the cleaned values: `cx.upload` gives it.
    ///
    /// ```
    /// use sitelet::{Rule, Rules};
    ///
    /// let photo = Rule::file().required().types(["image/png", "image/jpeg"]).max_len(2_000_000);
    /// let rules = Rules::new().field("photo", photo);
    /// ```
    pub fn file() -> Self {
        Self::of(Kind::File)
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

    /// The number that this row of a list was sent under. The form has no such field.
    ///
    /// Blank rows are dropped, so a row's place in the result can differ from its number. Its files and messages go by the number.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, json};
    ///
    /// let row = Rules::new().field("number", Rule::row_number()).field("name", Rule::text());
    /// let rules = Rules::new().field("pets", Rule::list(Rule::nested(row)));
    /// let clean = rules.check(&json!({"pets": [{"name": ""}, {"name": "Rex"}]}))?;
    /// assert_eq!(clean, json!({"pets": [{"number": 1, "name": "Rex"}]}));
    /// # Ok::<(), sitelet::Error>(())
    /// ```
    pub fn row_number() -> Self {
        Self::of(Kind::RowNumber)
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
            ranges_of_lists: Vec::new(),
            choices: None,
            clean_choices: OnceLock::new(),
            is_secret: false,
            same_as: None,
            types: None,
            max_len: None,
            is_implied: false,
            has_displaced_a_rule: false,
        }
    }

    /// Refuses a missing or blank value.
    pub fn required(self) -> Self {
        Self { required: true, ..self }
    }

    /// Keeps the spaces around the text. On a list, it holds for each item.
    pub fn untrimmed(self) -> Self {
        self.with_each_item(|rule| rule.trims = false)
    }

    /// Lets a [`float`](Self::float) be written `1,5` or `1.234,5`, as well as `1.5`. A plain `1.234` is refused as unclear.
    ///
    /// On a list, it holds for each item.
    pub fn decimal_comma(self) -> Self {
        self.with_each_item(|rule| rule.has_decimal_comma = true)
    }

    /// Allows only these values, as a select or radio buttons offer. On a list, it holds for each item.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, json};
    ///
    /// let rules = Rules::new().field("size", Rule::text().one_of(["s", "m"])).field("n", Rule::int().one_of([1, 2]));
    /// assert!(rules.check(&json!({"size": "m", "n": "2"})).is_ok());
    /// assert!(rules.check(&json!({"size": "xl", "n": "2"})).is_err());
    /// ```
    pub fn one_of(self, choices: impl IntoIterator<Item: Serialize>) -> Self {
        let choices = choices.into_iter().filter_map(|choice| exact_numbers::to_value(choice).ok()).collect();
        self.with_item_option(|rule| &mut rule.choices, choices)
    }

    /// Must be equal to that field, also when one of the two is blank.
    ///
    /// The name is that of a field in the same group, or a whole name as in the form, such as `user[password]`.
    ///
    /// ```
    /// use sitelet::{Rule, Rules, json};
    ///
    /// let rules = Rules::new().field("password", Rule::password()).field("again", Rule::password().same_as("password"));
    /// assert!(rules.check(&json!({"password": "open sesame", "again": "open sesame"})).is_ok());
    /// assert!(rules.check(&json!({"password": "open sesame", "again": ""})).is_err());
    /// ```
    pub fn same_as(self, field: impl Into<String>) -> Self {
        Self { same_as: Some(field.into()), ..self }
    }

    /// The media types that a [`file`](Self::file) may have, judged by its content. `image/*` stands for a family.
    ///
    /// ```
    /// use sitelet::{Rule, Rules};
    ///
    /// let rules = Rules::new().field("receipt", Rule::file().types(["image/*", "application/pdf"]));
    /// ```
    pub fn types(self, types: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let types = types.into_iter().map(|name| name.as_ref().to_ascii_lowercase()).collect();
        self.with_item_option(|rule| &mut rule.types, types)
    }

    /// The most bytes that a [`file`](Self::file) may have. Text is limited with [`length`](Self::length).
    ///
    /// On a rule that is not for files, this and [`types`](Self::types) make validation a 500.
    ///
    /// ```
    /// use sitelet::{Rule, Rules};
    ///
    /// // Each photo can have up to 2 MB.
    /// let rules = Rules::new().field("photos", Rule::list(Rule::file().max_len(2_000_000)));
    /// ```
    pub fn max_len(self, bytes: u64) -> Self {
        self.with_item_option(|rule| &mut rule.max_len, bytes)
    }

    fn with_each_item(mut self, change: impl FnOnce(&mut Self)) -> Self {
        let item = self.innermost_mut();
        change(item);
        item.clean_choices.take();
        self
    }

    /// A list's option replaces its item's. That of a list of lists only fills a gap.
    fn with_item_option<T>(self, option: fn(&mut Self) -> &mut Option<T>, value: T) -> Self {
        let is_list_of_lists = matches!(&self.kind, Kind::List(item) if matches!(item.kind, Kind::List(_)));
        self.with_each_item(|item| {
            if !is_list_of_lists || option(item).is_none() {
                *option(item) = Some(value);
            }
        })
    }

    pub(super) fn innermost_mut(&mut self) -> &mut Self {
        match self.kind {
            Kind::List(ref mut item) => item.innermost_mut(),
            _ => self,
        }
    }

    /// The value of a missing or blank field, in place of null.
    pub fn default(self, value: impl Serialize) -> Self {
        Self { default: exact_numbers::to_value(value).ok(), ..self }
    }

    /// What messages call the field, in place of its name. It can be the id of a locale's message.
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The message for any failure of this field.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..self }
    }

    /// Bounds the characters of a text, or the items of a list: `.length(1..=80)`.
    pub fn length(self, length: impl RangeBounds<usize>) -> Self {
        let least = match length.start_bound() {
            Bound::Excluded(start) => Bound::Included(*start as f64 + 1.0),
            other => other.map(|least| *least as f64),
        };
        let most = match length.end_bound() {
            Bound::Excluded(end) => Bound::Included(*end as f64 - 1.0),
            other => other.map(|most| *most as f64),
        };
        Self { length: Limits(least, most), ..self }
    }

    /// Bounds a number: `.range(0..=120)`. On a list, it holds for each item.
    pub fn range<T: Into<f64> + Copy>(self, range: impl RangeBounds<T>) -> Self {
        let number = |bound: Bound<&T>| bound.map(|number| (*number).into());
        let range = Limits(number(range.start_bound()), number(range.end_bound()));
        match self.kind {
            Kind::List(_) => self.with_each_item(|rule| rule.ranges_of_lists.push(range)),
            _ => Self { range, ..self },
        }
    }
}

impl Rule {
    pub(super) fn label_or<'a>(&'a self, name: &'a str) -> Label<'a> {
        Label { text: self.label.as_deref().unwrap_or(name), is_chosen: self.label.is_some() }
    }

    /// `labels` are the arguments that name fields.
    pub(super) fn message_for(
        &self,
        complaint: Complaint,
        labels: &[(&str, Label<'_>)],
        translate: Translate<'_>,
    ) -> String {
        self.message.clone().unwrap_or_else(|| complaint.into_text(labels, translate))
    }

    /// The clean value of a field that is missing or blank.
    pub(super) fn when_absent(&self, empty: Value) -> Result<Value, Complaint> {
        if self.required {
            Err(Complaint::new("required"))
        } else {
            Ok(self.default.clone().unwrap_or(empty))
        }
    }

    /// A file, or a list of them.
    pub(super) fn is_for_files(&self) -> bool {
        matches!(self.innermost().kind, Kind::File)
    }

    /// This rule, or that of the items if it is a list.
    pub(super) fn innermost(&self) -> &Self {
        match &self.kind {
            Kind::List(item) => item.innermost(),
            _ => self,
        }
    }

    pub(super) fn has_parts(&self) -> bool {
        matches!(self.kind, Kind::Nested(_) | Kind::List(_))
    }

    /// Whether this rule, or any inside it, passes the test.
    pub(super) fn has(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        match &self.kind {
            _ if test(self) => true,
            Kind::Nested(rules) => rules.has(test),
            Kind::List(item) => item.has(test),
            Kind::Scalar(_) | Kind::File | Kind::RowNumber => false,
        }
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Rule").field("required", &self.required).finish_non_exhaustive()
    }
}
