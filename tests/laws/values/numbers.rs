//! A number keeps its digits on every way from a handler to a page, a link or a message.

use super::shapes::{Shape, numbers};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Context, Delivery, Result, Site};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    /// As the variable `n` of this template.
    Template(&'static str),
    Link,
    CurrentUrl,
    Locals,
    Store,
    Session,
    Event,
    Topic,
    #[cfg(feature = "i18n")]
    Message(&'static str),
}

const WAYS: &[Way] = &[
    Way::Template("{{ n }}"),
    Way::Template("{{ url('/', n=n) }}"),
    Way::Template("{{ url('/:n', {'n': n}) }}"),
    Way::Template("{{ request.url(n=n) }}"),
    Way::Link,
    Way::CurrentUrl,
    Way::Locals,
    Way::Store,
    Way::Session,
    Way::Event,
    Way::Topic,
    #[cfg(feature = "i18n")]
    Way::Template("{{ tl('plain', n=n) }}"),
    #[cfg(feature = "i18n")]
    Way::Message("plain"),
    #[cfg(feature = "i18n")]
    Way::Message("number"),
    #[cfg(feature = "i18n")]
    Way::Message("plural"),
];

#[cfg(feature = "i18n")]
const MESSAGES: &str = "plain = {$n}\nnumber = {NUMBER($n)}\nplural = {$n ->\n [one] {$n}\n *[other] {$n}\n}";

#[test]
fn a_number_keeps_its_digits() {
    crate::check(800, (numbers(), select(WAYS)), law);
}

async fn law((number, way): (Shape, Way)) -> TestCaseResult {
    let mut site = Site::new();
    #[cfg(feature = "i18n")]
    site.locale("en", MESSAGES);
    site.view("_n", if let Way::Template(template) = way { template } else { "{{ n }}" });
    let sent = number.clone();
    site.get("/", async move |cx| show(cx, sent, way).await);
    let page = site.build().unwrap().client().get("/").send().await.unwrap();

    // JSON values have 64 bits.
    let goes_as_json = matches!(way, Way::Locals | Way::Store | Way::Session | Way::Event | Way::Topic);
    if goes_as_json && serde_json::to_value(&number).is_err() {
        prop_assert_eq!(page.status(), 500);
        return Ok(());
    }
    let text = page.text();
    let shown = text.rsplit(['/', '=']).next().unwrap();
    match number {
        Shape::Single(number) => {
            prop_assert_eq!(shown.parse::<f64>(), number.to_string().parse(), "{}", text)
        }
        Shape::Double(number) => prop_assert_eq!(shown.parse(), Ok(number), "{}", text),
        whole => prop_assert_eq!(shown, serde_json::to_string(&whole).unwrap()),
    }
    Ok(())
}

async fn show(cx: &mut Context, number: Shape, way: Way) -> Result<String> {
    let stored: Option<sitelet::Value> = match way {
        Way::Template(_) => return Ok(cx.render("_n", [("n", number)]).await?.0),
        Way::Link => return cx.url("/", [("n", number)]),
        Way::CurrentUrl => return cx.current_url([("n", number)]),
        #[cfg(feature = "i18n")]
        Way::Message(id) => return Ok(cx.tl(id, [("n", number)])),
        Way::Locals => {
            cx.locals().set("n", number)?;
            return Ok(cx.render("_n", ()).await?.0);
        }
        Way::Store => {
            cx.store().set("n", number)?;
            cx.store().get("n")?
        }
        Way::Session => {
            cx.session().set("n", number).await?;
            cx.session().get("n").await?
        }
        Way::Event => Some(cx.fire("event", number)?.payload),
        Way::Topic => {
            let mut subscription = cx.topics().subscribe("topic").await;
            cx.topics().publish("topic", number).await?;
            if let Delivery::Message(value) = subscription.recv().await { Some(value) } else { None }
        }
    };
    Ok(cx.render("_n", [("n", stored)]).await?.0)
}
