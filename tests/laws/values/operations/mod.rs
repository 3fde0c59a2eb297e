//! An operation accepts what a validator accepts by the published document, and its handler gets what was sent.
//!
//! Each type is the field `value` of two structs, of which one also has an enum. Both must give one answer.

mod places;
mod samples;
mod types;

use crate::check;
use places::{PLACES, Place};
use proptest::prelude::*;
use samples::Sampler;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Client, Context, Json, Page, Site, Value, json};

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

trait Input: DeserializeOwned + Serialize + JsonSchema + Send + Sync + 'static {}
impl<T: DeserializeOwned + Serialize + JsonSchema + Send + Sync + 'static> Input for T {}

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

fn fields<T: Input>(place: Place) -> Added {
    let alone = async |_: &mut Context, input: Alone<T>| Json(input.value);
    let beside = async |_: &mut Context, input: Beside<T>| Json(input.value);
    let get_alone = async |cx: &mut Context, ()| Ok(Json(json!(cx.get::<Alone<T>>()?.value)));
    let get_beside = async |cx: &mut Context, ()| Ok(Json(json!(cx.get::<Beside<T>>()?.value)));
    let mut api = Api::new("Law", "1");
    let schema = match place {
        Place::Query => {
            api.get("/alone", alone);
            api.get("/beside", beside);
            "/paths/~1alone/get/parameters/0/schema"
        }
        Place::Form => {
            api.post("/alone", alone).form();
            api.post("/beside", beside).form();
            "/paths/~1alone/post/requestBody/content/application~1x-www-form-urlencoded/schema/properties/value"
        }
        Place::Multipart => {
            api.post("/alone", alone).optional_upload("file");
            api.post("/beside", beside).optional_upload("file");
            "/paths/~1alone/post/requestBody/content/multipart~1form-data/schema/properties/value"
        }
        Place::Path => {
            api.get("/alone/<value>", get_alone).path::<Alone<T>>();
            api.get("/beside/<value>/<_mood>", get_beside).path::<Beside<T>>();
            "/paths/~1alone~1{value}/get/parameters/0/schema"
        }
        Place::Header => {
            api.get("/alone", get_alone).headers::<Alone<T>>();
            api.get("/beside", get_beside).headers::<Beside<T>>();
            "/paths/~1alone/get/parameters/0/schema"
        }
    };
    Added::new(api, schema)
}

impl Added {
    fn new(api: Api, pointer: &str) -> Self {
        let document = api.document().unwrap();
        let schema = document.pointer(pointer).unwrap().clone();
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

#[test]
fn a_field_is_accepted_as_its_document_says() {
    let all: Vec<(Place, Added)> =
        types::FIELDS.iter().flat_map(|add| PLACES.map(|place| (place, add(place)))).collect();
    let cases = (0..all.len(), any::<u64>()).prop_filter_map("the place cannot hold it", |(index, seed)| {
        let (place, added) = &all[index];
        let sent = added.sample(seed);
        Some((index, *place, place.texts(&sent)?, sent))
    });
    check(3000, cases, async |(index, place, texts, sent)| {
        let added = &all[index].1;
        let mut answers = Vec::new();
        for path in ["/alone", "/beside"] {
            answers.push(echo(place.request(&added.client, path, &texts).send().await.unwrap())?);
        }
        prop_assert!(answers.iter().all(|answer| *answer == answers[0]), "{texts:?} gives {answers:?}");

        // Text has no type, so what is refused as one type may be meant as another. But what comes out must fit.
        match &answers[0] {
            Some(got) => prop_assert!(added.validator.is_valid(got), "{texts:?} gives {got}"),
            None => prop_assert!(!added.validator.is_valid(&sent), "{texts:?} is refused"),
        }
        let is_intact = answers[0].as_ref().is_none_or(|got| is_same(&sent, got));
        prop_assert!(is_intact || !added.validator.is_valid(&sent), "{texts:?} gives {answers:?}");
        Ok(())
    });
}
