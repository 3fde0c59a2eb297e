//! Rules that disagree with their struct, or that check nothing. The programmer hears of it, once.

use crate::fixtures::*;
use crate::forms::{shown, submit};
use crate::logs;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use sitelet::{Page, Rule, Rules, Value, json};

/// The answer to the form, and the warnings after it has been sent twice.
async fn send<T: DeserializeOwned + Send + 'static>(rules: Rules, form: &str) -> (Page, Vec<String>) {
    let client = client(|site| {
        site.view("form", "{{ {'errors': errors, 'values': values} | tojson }}");
        site.post("/", async move |cx| cx.validate_as::<T>(&rules).await.map(drop)).invalid_view("form");
    });
    logs::record();
    submit(&client, form).await;
    let page = submit(&client, form).await;
    let is_warning = |line: &String| line.contains("POST /: ") && !line.contains("500");
    (page, logs::take().into_iter().filter(is_warning).collect())
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "it is only decoded")]
struct Order {
    name: String,
    day: String,
    #[serde(default)]
    note: String,
    rows: Vec<Row>,
}

#[derive(Deserialize)]
#[expect(dead_code, reason = "it is only decoded")]
struct Row {
    count: u8,
    #[serde(alias = "colour")]
    color: Option<String>,
}

fn order_rules() -> Rules {
    Rules::new()
        .field("name", Rule::text().label("Your name"))
        .field("day", Rule::date().message("Choose a day"))
        .field("note", Rule::text())
        .field("rows[][count]", Rule::int())
        .field("rows[][colour]", Rule::text())
}

#[tokio::test]
async fn a_blank_that_the_struct_needs_is_a_422_for_that_field() {
    let form = "name=+&note=&rows[0][count]=&rows[2][count]=1&rows[5][colour]=red";
    let (page, warnings) = send::<Order>(order_rules(), form).await;
    let rows = json!({"5": {"count": "count is required"}});
    assert_eq!(
        shown(&page, "errors"),
        json!({"name": "Your name is required", "day": "Choose a day", "rows": rows})
    );
    assert_eq!(shown(&page, "values")["rows"]["5"], json!({"colour": "red"}));
    assert_eq!(warnings.len(), 3, "{warnings:?}");
    assert_has(&warnings.concat(), &["\"name\"", "\"day\"", "\"rows[][count]\"", "add required()"]);

    let (page, _) = send::<Order>(order_rules().partial(), "name=&rows[0][count]=1").await;
    assert_eq!(shown(&page, "errors"), json!({"name": "Your name is required", "day": "Choose a day"}));
    let (page, warnings) = send::<Order>(order_rules(), "name=Al&day=2026-12-31&rows[0][count]=1").await;
    assert_eq!((page.status().as_u16(), warnings), (200, vec![]));
}

#[tokio::test]
#[expect(dead_code, reason = "the types are only decoded")]
async fn a_blank_is_found_behind_flatten_an_alias_or_a_tag() {
    #[derive(Deserialize)]
    struct Flat {
        #[serde(flatten)]
        order: Order,
    }
    #[derive(Deserialize)]
    struct Aliased {
        #[serde(alias = "name")]
        title: String,
    }
    #[derive(Deserialize)]
    #[serde(tag = "note")]
    enum Tagged {
        Named { name: String },
    }
    let (page, _) =
        send::<Flat>(order_rules(), "name=Al&day=2026-12-31&rows[1][count]=1&rows[4][colour]=red").await;
    assert_eq!(shown(&page, "errors"), json!({"rows": {"4": {"count": "count is required"}}}));
    let (page, _) = send::<Aliased>(order_rules(), "").await;
    assert_eq!(shown(&page, "errors"), json!({"name": "Your name is required"}));
    let (page, _) = send::<Tagged>(order_rules().field("note", Rule::text().one_of(["Named"])), "").await;
    assert_eq!(shown(&page, "errors"), json!({"note": "note is required"}));
    let (page, warnings) = send::<Tagged>(order_rules(), "note=Named").await;
    assert_eq!((shown(&page, "errors"), warnings), (json!({"name": "Your name is required"}), vec![]));
}

#[tokio::test]
#[expect(dead_code, reason = "the types are only decoded")]
async fn a_field_with_no_rule_gets_a_warning_that_names_the_nearest() {
    #[derive(Deserialize)]
    struct Member<T> {
        name: Option<String>,
        email: T,
    }
    #[derive(Deserialize)]
    struct Club {
        members: Vec<Member<Option<String>>>,
    }
    let rules = || {
        Rules::new().field("name", Rule::text()).field("again", Rule::text()).field("emial", Rule::email())
    };
    let (page, warnings) = send::<Member<Option<String>>>(rules(), "emial=al@example.com").await;
    assert_eq!((page.status().as_u16(), warnings.len()), (200, 1));
    assert_has(&warnings[0], &["\"email\"", "Member", "no rule", "\"emial\""]);

    let (page, _) = send::<Member<String>>(rules(), "email=al@example.com").await;
    assert_eq!(page.status(), 500);
    assert_has(&format!("{:?}", page.error()), &["email", "no rule", "emial"]);

    let (_, warnings) =
        send::<Club>(Rules::new().field("members", Rule::list(Rule::nested(rules()))), "").await;
    assert_has(&warnings.concat(), &["\"members[][email]\"", "\"members[][emial]\""]);

    let (page, warnings) = send::<Member<String>>(rules().field("email", Rule::file()), "").await;
    assert_eq!(page.status(), 500);
    assert_has(&warnings.concat(), &["\"email\"", "cx.upload"]);
}

#[tokio::test]
async fn a_value_that_the_struct_cannot_hold_is_logged_without_the_value() {
    let (page, warnings) = send::<Order>(order_rules(), "name=Al&day=2026-12-31&rows[3][count]=4321").await;
    assert_eq!((page.status().as_u16(), warnings.len()), (400, 1));
    assert!(warnings[0].contains("\"rows[][count]\"") && !warnings[0].contains("4321"), "{warnings:?}");
}

#[tokio::test]
#[expect(dead_code, reason = "the types are only decoded")]
async fn the_struct_sees_nothing_that_its_rules_would_refuse() {
    #[derive(Deserialize)]
    #[serde(from = "String")]
    struct Country(String);
    impl From<String> for Country {
        fn from(iban: String) -> Self {
            Self(iban[..2].to_owned())
        }
    }
    #[derive(Deserialize)]
    struct Account {
        iban: Country,
    }
    for rule in
        [Rule::regex("[A-Z]{2}[0-9]+"), Rule::text().length(5..), Rule::callback(|text| Ok(text.repeat(2)))]
    {
        let (page, _) = send::<Account>(Rules::new().field("iban", rule), "iban=").await;
        assert_eq!(shown(&page, "errors"), json!({"iban": "iban is required"}));
    }
}

#[tokio::test]
async fn no_spelling_of_the_input_is_blamed_on_the_program() {
    #[derive(Deserialize)]
    struct Form {
        group: Tagged,
    }
    #[derive(Deserialize)]
    struct Tagged {
        tags: Vec<String>,
    }
    let rules = Rules::new().field("group", Rule::nested(Rules::new().field("tags[]", Rule::text())));
    let client = client(|site| {
        site.post("/", async move |cx| Ok(cx.validate_as::<Form>(&rules).await?.group.tags.concat()));
    });
    logs::record();
    let sent = json!({"group": {"tags[]": "a"}});
    assert_eq!(client.post("/").json(&sent).send().await.unwrap().text(), "a");
    assert_eq!(submit(&client, r#"group={"tags[]":["a","c"]}"#).await.text(), "ac");
    assert_eq!(submit(&client, r#"group={"tags[]":"a","tags":"b"}"#).await.text(), "b");
    assert_eq!(logs::take(), [""; 0]);
}

#[tokio::test]
async fn a_handler_can_show_the_form_again_after_such_a_400() {
    let client = crate::forms::with_rules(Rules::new(), |site| {
        let order = site.post("/order", async |cx| match cx.validate_as::<Order>(&order_rules()).await {
            Ok(_) => Ok("ordered"),
            Err(_) => Err(sitelet::Invalid::new("rows", "has too many", Value::Null).into()),
        });
        order.invalid_view("form");
    });
    let form = [("name", "Al"), ("day", "2026-12-31"), ("rows[0][count]", "300")];
    let page = client.post("/order").form(&form).send().await.unwrap();
    assert_eq!(
        shown(&page, "values"),
        json!({"name": "Al", "day": "2026-12-31", "rows": [{"count": "300"}]})
    );
}

#[tokio::test]
async fn an_option_that_can_check_nothing_gets_a_warning() {
    let group = || Rule::nested(Rules::new().field("a", Rule::text()));
    for (rule, expected) in [
        (Rule::text().range(1..=5), "range checks nothing in the rule for \"x\""),
        (Rule::list(Rule::date()).range(1..=5), "range checks nothing in the rule for \"x[]\""),
        (Rule::list(Rule::file()).range(1..=5), "range checks nothing"),
        (Rule::nested(Rules::new().field("a", Rule::email().decimal_comma())), "in the rule for \"x[a]\""),
        (Rule::nested(Rules::new().field("a", Rule::int().required().default(1))), "default checks nothing"),
        (group().length(..3), "length checks nothing"),
        (Rule::list(group()).one_of([1]), "one_of checks nothing"),
        (Rule::list(Rule::text().same_as("y")), "same_as checks nothing"),
        (
            Rule::nested(Rules::new().field("a", Rule::text()).field("a[b]", Rule::text())),
            "two rules are for \"x[a]\"",
        ),
        (Rule::nested(Rules::new().field("a[]", Rule::file()).field("a", Rule::text())), "two rules are for"),
        (Rule::text().same_as("typo[y]"), "compares with \"y\""),
        (Rule::file().types(["image/png", "image/jpg"]), "write image/jpeg"),
        (Rule::file().types(["image/svg+xml"]), "no file can match"),
        (Rule::file().types([".pdf"]), "no file can match"),
        (Rule::file().types(["images/*"]), "no file can match"),
    ] {
        let (page, warnings) =
            send::<Value>(Rules::new().field("x", rule).field("y", Rule::text()), "").await;
        assert_eq!((page.status().as_u16(), warnings.len()), (200, 1), "{expected}: {warnings:?}");
        assert_has(&warnings[0], &[expected]);
    }
    let sound = Rules::new()
        .field("a", Rule::list(Rule::float()).range(1..=5).decimal_comma().length(..3))
        .field("b", Rule::callback(|text| Ok(text.len())).range(1..))
        .field("c", Rule::file().types(["image/*", "*/*", "text/csv", "audio/wav", "application/pdf"]));
    assert_eq!(send::<Value>(sound, "").await.1, [""; 0]);
}
