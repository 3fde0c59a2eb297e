//! Values on their way to a view, a link or a message. tests/laws generates many more.

use crate::fixtures::*;
use serde::Serialize;
use sitelet::{Site, json};
use std::collections::BTreeMap;

/// What the template shows of the variable `v`.
async fn shown(template: &'static str, value: impl Serialize + Clone + Send + Sync + 'static) -> String {
    let mut texts = Vec::new();
    for has_listener in [false, true] {
        let (mut site, value) = (Site::new(), value.clone());
        if has_listener {
            site.events().on("render.before", |event| event.payload["vars"]["other"] = 1.into());
        }
        site.view("_v", template).get("/", async move |cx| cx.render("_v", [("v", value)]).await);
        texts.push(text(&site.build().unwrap().client(), "/").await);
    }
    assert_eq!(texts[0], texts[1], "a listener changes {template}");
    texts.remove(0)
}

#[tokio::test]
async fn a_single_precision_number_keeps_its_digits() {
    assert_eq!(shown("{{ v }} {{ url('/', price=v) }}", 19.99_f32).await, "19.99 /?price=19.99");
}

#[tokio::test]
async fn keys_keep_their_type_and_order_and_are_found_in_either_spelling() {
    let numbered = BTreeMap::from([(-1, "a"), (1, "b"), (2, "c"), (10, "d")]);
    let listed = "{% for k in v %}{{ k }}{{ '!' if k == 2 }} {% endfor %}";
    assert_eq!(shown(listed, numbered.clone()).await, "-1 1 2! 10 ");
    let found = "{{ v[-1] }}{{ v['-1'] }}{{ v[10] }}{{ v['10'] }}{{ v['010'] }}";
    assert_eq!(shown(found, numbered.clone()).await, "aadd");
    assert_eq!(shown(found, json!(numbered)).await, "aadd");
    let switches = BTreeMap::from([(true, "yes")]);
    assert_eq!(shown("{{ v[true] }} {{ v['true'] }}", switches.clone()).await, "yes yes");
    assert_eq!(shown("{{ v[true] }} {{ v['true'] }}", json!(switches)).await, "yes yes");
}

#[tokio::test]
async fn a_long_integer_is_shown() {
    let expected = format!("{0} {1} /{0}", u128::MAX, u128::MAX % 10);
    assert_eq!(shown("{{ v[0] }} {{ v[1] }} {{ url('/:id', id=v[0]) }}", [u128::MAX, 5]).await, expected);
}

#[tokio::test]
async fn text_is_not_escaped_by_filters_either() {
    let client = client(|site| {
        site.view("_mail", "{% set a %}Dear %s, X{% endset %}{{ a | format(name) | replace('X', name) }}");
        site.get("/", async |cx| cx.render_text("_mail", [("name", "O'Neil")]).await);
    });
    assert_eq!(text(&client, "/").await, "Dear O'Neil, O'Neil");
}

#[cfg(feature = "i18n")]
#[tokio::test]
async fn a_locale_shows_as_its_tag() {
    let template = "<html lang=\"{{ locale }}\" dir={{ locale.direction }}>{% for one in locales %}{{ one }}{% endfor %}";
    assert_eq!(shown(template, ()).await, "<html lang=\"en\" dir=ltr>en");
}
