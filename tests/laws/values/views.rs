//! A view shows a value as minijinja does with its own serializer, apart from the differences in docs/details.md.

use super::shapes::{Fields, Shape, shapes};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::minijinja::value::Serde;
use sitelet::minijinja::{AutoEscape, Environment, Value};
use sitelet::{Site, Vars};

/// Each shows the variable `value` in another way.
const TEMPLATES: [&str; 6] = [
    "{{ [value] }}",
    "{% if value is not none %}{{ value }}{% endif %}",
    "{{ value | tojson }}",
    "{{ value is mapping }} {{ value is sequence }} {{ value is number }} {{ value is string }} {{ not value }}",
    "{% set block %}{{ [value] }}{% endset %}{{ block | replace('[', \"O'Neil\") }} {{ '%s&' | format(block) }}",
    "{% macro walk(v) %}\
        {% if v is mapping %}{% for k in v %}{{ [k, k == 2, k in v] }}={{ walk(v[k]) }};{% endfor %}\
        {% elif v is sequence and v is not string %}{% for item in v %}{{ walk(item) }},{% endfor %}{{ v | length }}\
        {% else %}{{ [v] }}{% endif %}\
    {% endmacro %}{{ walk(value) }}",
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Vars,
    Render,
    Text,
}

#[derive(Clone, Copy, Debug)]
enum Listener {
    None,
    Looks,
    AddsVariable,
}

#[test]
fn a_view_shows_what_minijinja_would() {
    let ways = select(&[Way::Vars, Way::Render, Way::Text][..]);
    let listeners = select(&[Listener::None, Listener::Looks, Listener::AddsVariable][..]);
    crate::check(1500, (shapes(), select(&TEMPLATES[..]), ways, listeners), law);
}

async fn law((shape, template, way, listener): (Shape, &'static str, Way, Listener)) -> TestCaseResult {
    let mut reference = Environment::new();
    reference.set_auto_escape_callback(
        move |_| if way == Way::Text { AutoEscape::None } else { AutoEscape::Html },
    );
    let variables = Value::from_pairs([("value", Value::from(Serde(as_documented(&shape))))]);
    let expected = reference.render_str(template, variables).unwrap();

    let mut site = Site::new();
    site.view("_view", template);
    match listener {
        Listener::None => {}
        Listener::Looks => _ = site.events().on("render.before", |_| ()),
        Listener::AddsVariable => {
            site.events().on("render.before", |event| event.payload["vars"]["other"] = 1.into());
        }
    }
    let vars = [("value", shape)];
    match way {
        Way::Vars => site.get("/", async move |_| Vars(vars)).view("_view"),
        Way::Render => site.get("/", async move |cx| cx.render("_view", vars).await),
        Way::Text => site.get("/", async move |cx| cx.render_text("_view", vars).await),
    };
    let page = site.build().unwrap().client().get("/").send().await.unwrap();
    // sitelet leaves slashes readable, and spells the apostrophe's escape in decimal.
    let spelt_alike = |text: String| text.replace("&#x2f;", "/").replace("&#x27;", "&#39;");
    prop_assert_eq!(
        spelt_alike(String::from_utf8(page.bytes().into()).unwrap()),
        spelt_alike(expected),
        "{:?}",
        page.error()
    );
    Ok(())
}

/// The value with the manual's differences applied.
fn as_documented(shape: &Shape) -> Shape {
    let inner = |one: &Shape| Box::new(as_documented(one));
    let each = |items: &[Shape]| items.iter().map(as_documented).collect();
    let by_name = |fields: &Fields| {
        let mut fields: Fields = fields.iter().map(|(name, value)| (*name, as_documented(value))).collect();
        fields.sort_by_key(|(name, _)| *name);
        fields
    };
    match shape {
        Shape::Single(number) => as_documented(&Shape::Double(number.to_string().parse().unwrap())),
        Shape::Double(number) if !number.is_finite() => Shape::None,
        Shape::Bytes(bytes) => {
            Shape::List(bytes.iter().map(|byte| Shape::Unsigned((*byte).into())).collect())
        }
        Shape::Tuple(items) | Shape::List(items) | Shape::TupleStruct(items) => Shape::List(each(items)),
        Shape::Struct(fields) => Shape::Struct(by_name(fields)),
        Shape::StructVariant(fields) => Shape::StructVariant(by_name(fields)),
        Shape::TupleVariant(items) => Shape::TupleVariant(each(items)),
        Shape::Some(one) | Shape::Newtype(one) => *inner(one),
        Shape::NewtypeVariant(one) => Shape::NewtypeVariant(inner(one)),
        Shape::Map(entries) => {
            Shape::Map(entries.iter().map(|(key, value)| (key.clone(), as_documented(value))).collect())
        }
        other => other.clone(),
    }
}
