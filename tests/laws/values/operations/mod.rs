//! An operation accepts what a validator accepts by the published document, and its handler gets what was sent.
//!
//! Each type is the field `value` of two structs, of which one also has an enum. Both must give one answer.

mod samples;
mod types;

use crate::check;
use proptest::prelude::*;
use samples::Sampler;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Client, Json, Page, Site, Value, json};

#[derive(Deserialize, JsonSchema)]
struct Alone<T> {
    value: T,
}

#[derive(Deserialize, JsonSchema)]
struct Beside<T> {
    value: T,
    _mood: Option<Mood>,
}

#[derive(Deserialize, JsonSchema)]
enum Mood {
    Good,
}

trait Input: DeserializeOwned + Serialize + JsonSchema + Send + 'static {}
impl<T: DeserializeOwned + Serialize + JsonSchema + Send + 'static> Input for T {}

/// The operations for one type.
struct Added {
    client: Client,
    document: Value,
    /// What the document says of the input.
    schema: Value,
    validator: jsonschema::Validator,
}

fn body<T: Input>() -> Added {
    let mut api = Api::new("Law", "1");
    api.post("/alone", async |_, input: Alone<T>| Json(input.value));
    api.post("/beside", async |_, input: Beside<T>| Json(input.value));
    Added::new(api, "/paths/~1alone/post/requestBody/content/application~1json/schema")
}

fn fields<T: Input>() -> Added {
    let mut api = Api::new("Law", "1");
    api.get("/alone", async |_, input: Alone<T>| Json(input.value));
    api.get("/beside", async |_, input: Beside<T>| Json(input.value));
    Added::new(api, "/paths/~1alone/get/parameters/0/schema")
}

impl Added {
    fn new(api: Api, place: &str) -> Self {
        let document = api.document().unwrap();
        let schema = document.pointer(place).unwrap().clone();
        let mut whole = json!({"allOf": [schema], "components": document["components"]});
        bound_integers(&mut whole);
        let mut site = Site::new();
        site.api("/", api);
        let validator = jsonschema::draft202012::new(&whole).unwrap();
        Self { client: site.build().unwrap().client(), document, schema, validator }
    }

    fn sample(&self, seed: u64) -> Value {
        Sampler { document: &self.document, rng: fastrand::Rng::with_seed(seed) }.sample(&self.schema, 0)
    }
}

/// Spells out OpenAPI's two formats of integers, which a validator of plain JSON Schema does not know.
fn bound_integers(schema: &mut Value) {
    for (format, least, most) in [("int32", i32::MIN.into(), i32::MAX.into()), ("int64", i64::MIN, i64::MAX)]
    {
        if schema.get("format").is_some_and(|own| own == format) {
            schema["allOf"] = json!([{"minimum": least, "maximum": most}]);
        }
    }
    match schema {
        Value::Array(items) => items.iter_mut().for_each(bound_integers),
        Value::Object(members) => members.values_mut().for_each(bound_integers),
        _ => {}
    }
}

/// What the handler got, if the input was accepted.
fn echo(page: Page) -> Result<Option<Value>, TestCaseError> {
    prop_assert!([200, 422].contains(&page.status().as_u16()), "{}", page.text());
    Ok((page.status() == 200).then(|| page.json().unwrap()))
}

/// A struct leaves unknown keys behind and fills in its defaults, and a set sorts itself.
fn is_same(sent: &Value, got: &Value) -> bool {
    match (sent, got) {
        (Value::Object(sent), Value::Object(got)) => got.iter().all(|(key, got)| match sent.get(key) {
            Some(sent) => is_same(sent, got),
            None => got.is_null() || *got == json!([]),
        }),
        (Value::Array(sent), Value::Array(got)) => {
            sent.len() == got.len() && sent.iter().all(|sent| got.iter().any(|got| is_same(sent, got)))
        }
        (Value::Number(one), Value::Number(other)) if one.is_f64() || other.is_f64() => {
            one.as_f64() == other.as_f64()
        }
        _ => sent == got,
    }
}

#[test]
fn a_body_is_accepted_as_its_document_says() {
    let all: Vec<Added> = types::BODIES.iter().map(|add| add()).collect();
    check(2000, (0..all.len(), any::<u64>()), async |(index, seed)| {
        let added = &all[index];
        let sent = added.sample(seed);
        for path in ["/alone", "/beside"] {
            let page = added.client.post(path).json(&sent).send().await.unwrap();
            let text = page.text();
            let got = echo(page)?;
            // The manual states these two differences.
            let has_both_ways = sent["value"].get("Card").and(sent["value"].get("Iban")).is_some();
            if text.contains("expected unit variant Adjacent::Unit") || (has_both_ways && got.is_none()) {
                continue;
            }
            prop_assert_eq!(got.is_some(), added.validator.is_valid(&sent), "{} gives {}", sent, text);
            prop_assert!(got.is_none_or(|got| is_same(&sent["value"], &got)), "{sent} gives {text}");
        }
        Ok(())
    });
}

/// As OpenAPI's form style writes a value, if it can.
fn texts(value: &Value) -> Option<Vec<String>> {
    let text = |item: &Value| match item {
        Value::String(text) => Some(text.clone()),
        // A whole number is written with digits alone.
        Value::Number(number) => Some(number.to_string().trim_end_matches(".0").to_owned()),
        Value::Bool(_) => Some(item.to_string()),
        _ => None,
    };
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text).collect()
}

#[test]
fn a_query_is_accepted_as_its_document_says() {
    let all: Vec<Added> = types::FIELDS.iter().map(|add| add()).collect();
    check(2000, (0..all.len(), any::<u64>()), async |(index, seed)| {
        let added = &all[index];
        let sent = added.sample(seed);
        let Some(texts) = texts(&sent) else { return Ok(()) };
        let pairs: Vec<(&str, &String)> = texts.iter().map(|text| ("value", text)).collect();
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(&pairs).finish();
        let mut answers = Vec::new();
        for path in ["/alone", "/beside"] {
            answers.push(echo(added.client.get(format!("{path}?{query}")).send().await.unwrap())?);
        }
        prop_assert!(answers.iter().all(|answer| *answer == answers[0]), "{query} gives {answers:?}");

        // Text has no type, so what is refused as one type may be meant as another. But what comes out must fit.
        match &answers[0] {
            Some(got) => prop_assert!(added.validator.is_valid(got), "{query} gives {got}"),
            None => prop_assert!(!added.validator.is_valid(&sent), "{query} is refused"),
        }
        let is_intact = answers[0].as_ref().is_none_or(|got| is_same(&sent, got));
        prop_assert!(is_intact || !added.validator.is_valid(&sent), "{query} gives {answers:?}");
        Ok(())
    });
}
