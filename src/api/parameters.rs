//! Path variables and request headers as structs.

use super::Operation;
use super::check::{Faults, FieldReader};
use super::input::InputType;
use super::paths::Template;
use crate::context::Context;
use crate::error::Result;
use crate::request::{Field, FieldKind, Fields};
use http::HeaderName;
use http::header::VARY;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::collections::BTreeSet;

impl Operation {
    /// Describes and checks the pattern's variables by a struct with a field for each. The handler calls `cx.get::<P>()`.
    ///
    /// ```
    /// use sitelet::{Api, Json};
    ///
    /// #[derive(serde::Deserialize, schemars::JsonSchema)]
    /// struct Month {
    ///     /// January is 1.
    ///     #[schemars(range(min = 1, max = 12))]
    ///     number: u8,
    /// }
    ///
    /// let mut api = Api::new("Calendar", "1.0");
    /// api.get("/months/<number>", async |cx, ()| Ok(Json(cx.get::<Month>()?.number))).path::<Month>();
    /// ```
    pub fn path<P: DeserializeOwned + JsonSchema + Send + Sync + 'static>(&mut self) -> &mut Self {
        self.parameters.extend(Parameters::of::<P>(Place::Path));
        self
    }

    /// Describes and checks request headers by a struct. The handler calls `cx.get::<H>()`.
    ///
    /// The field `if_match` is the header `If-Match`. A `Vec` takes a header's items, which commas part.
    ///
    /// ```
    /// use sitelet::Api;
    ///
    /// #[derive(serde::Deserialize, schemars::JsonSchema)]
    /// struct Retry {
    ///     #[schemars(length(max = 64))]
    ///     idempotency_key: String,
    /// }
    ///
    /// let mut api = Api::new("Shop", "1.0");
    /// api.post("/orders", async |cx, ()| Ok(cx.get::<Retry>()?.idempotency_key.clone())).headers::<Retry>();
    /// ```
    pub fn headers<H: DeserializeOwned + JsonSchema + Send + Sync + 'static>(&mut self) -> &mut Self {
        self.parameters.extend(Parameters::of::<H>(Place::Header));
        self
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Path,
    Header,
}

/// A struct that an operation has asked for.
#[derive(Clone, Copy)]
pub(super) struct Parameters {
    pub(super) place: Place,
    pub(super) input: InputType,
    /// Reads the struct, and leaves it in the request.
    insert: fn(&mut Context, &FieldReader, &Fields<'_>, &mut Faults),
}

impl Parameters {
    fn of<T: DeserializeOwned + JsonSchema + Send + Sync + 'static>(place: Place) -> Option<Self> {
        let insert = |cx: &mut Context, reader: &FieldReader, fields: &Fields<'_>, faults: &mut Faults| {
            if let Some(value) = reader.read::<T>(fields, faults) {
                cx.insert(value);
            }
        };
        Some(Self { place, input: InputType::of::<T>()?, insert })
    }
}

pub(super) fn header_name(field: &str) -> String {
    field.replace('_', "-")
}

pub(super) struct ParameterReader {
    pub(super) parameters: Parameters,
    pub(super) fields: FieldReader,
}

impl ParameterReader {
    /// An error completes the sentence `operation "…" `.
    pub(super) fn new(parameters: Parameters, template: &Template) -> Result<Self, String> {
        let (fields, type_name) = (FieldReader::new(parameters.input)?, parameters.input.name);
        let names: BTreeSet<&str> = fields.members.iter().map(|member| member.name.as_str()).collect();
        let variables: BTreeSet<&str> = template.variables.iter().map(|(name, _)| name.as_str()).collect();
        let is_no_header = |name: &&&str| HeaderName::try_from(header_name(name)).is_err();
        if names.is_empty() || fields.members.iter().any(|member| member.is_group()) {
            Err(format!("takes {type_name} as parameters; use a struct of text, numbers and lists of those"))
        } else if parameters.place == Place::Path && names != variables {
            Err(format!(
                "has the variables {variables:?}, but {type_name} has the fields {names:?}; make them the same"
            ))
        } else if let Some(name) =
            names.iter().filter(|_| parameters.place == Place::Header).find(is_no_header)
        {
            Err(format!(
                "takes {type_name}, whose field {name:?} is no header's name; rename it like \"X-Request-Id\""
            ))
        } else {
            Ok(Self { parameters, fields })
        }
    }

    pub(super) fn read(&self, cx: &mut Context, faults: &mut Faults) -> Result<()> {
        let (mut fields, mut own) = (Fields::default(), Faults::default());
        for member in &self.fields.members {
            let texts = match self.parameters.place {
                Place::Path => vec![cx.param_text(&member.name).map(Cow::into_owned)],
                Place::Header => header_lines(cx, &header_name(&member.name))?,
            };
            if texts.len() > 1 && !member.is_list() {
                own.add(vec![member.name.clone()], "should be sent once".into());
            }
            for value in if member.is_list() { items(texts, self.parameters.place) } else { texts } {
                let field = Field {
                    name: member.name.as_str().into(),
                    value: value.map(Cow::Owned),
                    kind: FieldKind::Text,
                };
                fields.push(field, cx.config())?;
            }
        }
        (self.parameters.insert)(cx, &self.fields, &fields, &mut own);
        if self.parameters.place == Place::Header {
            own.rename(header_name);
        }
        faults.append(own);
        Ok(())
    }
}

/// `None` stands for a line that is not UTF-8.
fn header_lines(cx: &mut Context, name: &str) -> Result<Vec<Option<String>>> {
    cx.append_header(VARY, name)?;
    let lines = cx.headers().get_all(name).iter();
    Ok(lines.map(|line| str::from_utf8(line.as_bytes()).ok().map(|text| text.trim().to_owned())).collect())
}

/// HTTP ignores the spaces round a header's items, and its empty ones. In a path they belong to the value.
fn items(lines: Vec<Option<String>>, place: Place) -> Vec<Option<String>> {
    let items = |line: Option<String>| match line {
        Some(line) if place == Place::Path => line.split(',').map(|item| Some(item.to_owned())).collect(),
        Some(line) => line
            .split(',')
            .map(str::trim)
            .filter(|item| !item.is_empty())
            .map(|item| Some(item.to_owned()))
            .collect(),
        None => vec![None],
    };
    lines.into_iter().flat_map(items).collect()
}
