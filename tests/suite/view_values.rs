//! Values on their way to a view, a link or a message. tests/laws generates many more.

use crate::fixtures::*;
use serde::Serialize;
use sitelet::Site;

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
