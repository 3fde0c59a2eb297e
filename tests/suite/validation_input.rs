//! Rules over what people type and paste, and over names as forms spell them.

use crate::fixtures::{assert_has, client};
use sitelet::{Json, Rule, Rules, Value, json};

/// The clean value, or the message.
fn clean(rule: Rule, sent: impl Into<Value>) -> Value {
    let checked = Rules::new().field("v", rule).check(&json!({"v": sent.into()}));
    checked.map_or_else(|error| error.to_string().into(), |clean| clean["v"].clone())
}

#[track_caller]
fn assert_refused(rule: Rule, sent: impl Into<Value>, reason: &str) {
    assert_has(&clean(rule, sent).to_string(), &["v: v ", reason]);
}

async fn submit(rules: Rules, form: &'static str) -> Value {
    let client = client(|site| _ = site.post("/", async move |cx| cx.validate(&rules).await.map(Json)));
    let page = client
        .post("/")
        .header("content-type", "application/x-www-form-urlencoded")
        .body(form)
        .send()
        .await
        .unwrap();
    page.json().unwrap_or_else(|_| page.text().into())
}

#[test]
fn dates_and_times_are_real_ones() {
    assert_eq!(clean(Rule::date(), "2028-02-29"), "2028-02-29");
    assert_eq!(clean(Rule::time(), "14:30"), "14:30:00");
    assert_eq!(clean(Rule::datetime(), "2026-12-18T14:30"), "2026-12-18T14:30:00");
    assert_eq!(clean(Rule::datetime(), "2026-12-18 14:30:05.25"), "2026-12-18T14:30:05.25");
    for sent in ["2026-02-29", "18.12.2026", "2026-1-2", "+026-12-18", "2026-12-18T00:00"] {
        assert_refused(Rule::date(), sent, "a date");
    }
    for sent in ["24:00", "14:60", "14", "14:30:00.", "14:30.5", "2:30pm"] {
        assert_refused(Rule::time(), sent, "a time");
    }
    assert_refused(Rule::datetime(), "2026-12-18T14:30:00+01:00", "a date and time");
}

#[test]
fn a_decimal_comma_needs_its_option() {
    let price = || Rule::float().decimal_comma();
    for (sent, expected) in [
        ("1,5", 1.5),
        ("1.5", 1.5),
        ("-1.234,5", -1234.5),
        ("1\u{202F}234,5", 1234.5),
        ("0.125", 0.125),
        ("1.234.567", 1_234_567.0),
    ] {
        assert_eq!(clean(price(), sent), expected, "{sent}");
    }
    assert_eq!(clean(price(), 1.234), 1.234);
    assert_refused(price(), "1.234", "unclear");
    for sent in ["1,234.5", "1,2,3", "1.2,3"] {
        assert_refused(price(), sent, "a number");
    }
    assert_refused(Rule::float(), "1,5", "a number");
}

#[test]
fn pasted_addresses_are_what_they_look_like() {
    for sent in ["al@example.com\u{200B}", "\u{202A}al@exam\u{AD}ple.com \u{202C}", "ａｌ＠Ｅxample。com"]
    {
        assert_eq!(clean(Rule::email(), sent), "al@example.com");
    }
    for real in ["иван@пример.рф", "jörg@bücher.de", "用户@例子.中国", "می\u{200C}نا@example.ir"]
    {
        assert_eq!(clean(Rule::email(), real), real);
    }
    for sent in [
        "al@ex\u{430}mple.com",
        "\u{430}l@example.com",
        "𝐚𝐥@example.com",
        "al@\u{212A}ey.com",
        "o\u{2019}neil@example.com",
    ] {
        assert_refused(Rule::email(), sent, "email");
    }
    assert_eq!(clean(Rule::url(), "https://ｅxample.com/Ａ\u{200B}"), "https://example.com/Ａ");
    assert_refused(Rule::url(), "https://ex\u{430}mple.com/", "web address");
    assert_refused(Rule::email().required(), "\u{200B}", "required");
    assert_eq!(clean(Rule::int(), "\u{202D}４2\u{202C}"), 42);
    assert_eq!(clean(Rule::text(), "a\u{200B}"), "a\u{200B}");
}

#[tokio::test]
async fn a_rule_can_be_named_as_the_form_names_its_field() {
    let rules = || {
        Rules::new()
            .field("user[name]", Rule::text().required())
            .field("user[age]", Rule::int())
            .field("tags[]", Rule::text())
            .field("ids[]", Rule::list(Rule::int()))
            .field("pets[][kind]", Rule::text())
            .field("pets[][age]", Rule::int())
    };
    let expected = json!({"user": {"name": "Al", "age": 3}, "tags": ["a", "b"], "ids": [1, 2], "pets": [{"kind": "cat", "age": 2}]});
    let pets =
        "user[name]=Al&user[age]=3&user[admin]=1&tags[]=a&tags[]=b&ids=1,2&pets[][kind]=cat&pets[][age]=2";
    assert_eq!(submit(rules(), pets).await, expected);
    for form in ["user.name=Al&user.age=3", "user=%7B%22name%22:%22Al%22,%22age%22:3%7D"] {
        assert_eq!(submit(rules(), form).await["user"], expected["user"]);
    }
    assert_has(submit(rules(), "tags[]=a").await.as_str().unwrap(), &["user[name]: name is required"]);
    assert_has(submit(rules(), "user=Al").await.as_str().unwrap(), &["user must be a group"]);
    let literal = json!({"a[b]": "x"});
    assert_eq!(Rules::new().field("a[b]", Rule::text()).check(&literal).unwrap(), literal);
}

#[tokio::test]
async fn a_json_array_is_no_text_but_a_repeated_field_is() {
    assert_refused(Rule::text(), json!(["a", "b"]), "a single value");
    assert_refused(Rule::int(), json!([]), "a single value");
    assert_eq!(submit(Rules::new().field("v", Rule::text()), "v=a&v=b").await, json!({"v": "b"}));
}

#[test]
fn a_partial_check_invents_nothing() {
    let part = || Rules::new().field("a", Rule::int().required()).field("b", Rule::int());
    let rules = Rules::new()
        .field("title", Rule::text().required())
        .field("done", Rule::boolean())
        .field("size", Rule::int().default(5))
        .field("group", Rule::nested(part()))
        .field("rows", Rule::list(Rule::nested(part())))
        .partial();
    for sent in [
        json!({}),
        json!({"title": "x"}),
        json!({"size": null, "done": null, "rows": []}),
        json!({"group": {"b": null}}),
    ] {
        assert_eq!(rules.check(&sent).unwrap(), sent);
    }
    for sent in [json!({"title": null}), json!({"rows": [{"b": 1}]})] {
        assert_has(rules.check(&sent).unwrap_err().message(), &["is required"]);
    }
}

#[test]
fn an_option_on_a_list_holds_for_each_item() {
    let refusal = |rule, sent| clean(rule, sent).as_str().unwrap().to_owned();
    let ids = || Rule::list(Rule::int()).range(1..=5);
    assert_eq!(clean(ids(), "1,5"), json!([1, 5]));
    assert_eq!(refusal(ids(), json!([1, 99])), "v[1]: v must be at most 5");
    assert_eq!(refusal(Rule::list(ids()).range(0..=99), json!([[100]])), "v[0][0]: v must be at most 5");
    assert_eq!(
        refusal(Rule::list(Rule::int().range(1..=5)).range(0..=99), json!([9])),
        "v[0]: v must be at most 5"
    );
    assert_has(&refusal(Rule::list(Rule::list(Rule::text())).one_of(["a"]), json!([["b"]])), &["choices"]);
    let narrow = Rule::list(Rule::list(Rule::int().one_of([1]))).one_of([1, 2]);
    assert_has(&refusal(narrow, json!([[2]])), &["choices"]);
    assert_eq!(refusal(Rule::list(Rule::email()).required(), json!(["\u{200B}"])), "v: v is required");
    assert_eq!(clean(Rule::list(Rule::float()).decimal_comma(), json!(["1,5"])), json!([1.5]));
    assert_eq!(clean(Rule::list(Rule::text()).untrimmed(), json!([" a"])), json!([" a"]));
}

#[test]
fn a_choice_can_be_written_as_a_visitor_would_send_it() {
    for (rule, choice, other) in [
        (Rule::time(), "09:00", "09:01"),
        (Rule::datetime(), "2026-12-31T09:00", "2026-12-30T09:00"),
        (Rule::int(), "01", "10"),
        (Rule::float().decimal_comma(), "1,50", "15"),
        (Rule::boolean(), "yes", "no"),
        (Rule::email(), "Al@Example.com", "al@example.com"),
        (Rule::ip(), "0:0::1", "::2"),
    ] {
        let expected = clean(rule.clone(), choice);
        assert_eq!(clean(rule.clone().one_of([choice]), choice), expected);
        assert_refused(rule.one_of([choice]), other, "choices");
    }
    assert_refused(Rule::text().one_of(["01"]), "1", "choices");
    assert_refused(Rule::text().one_of([1]), "[1]", "choices");
    assert_refused(Rule::callback(|text| Ok(text.len())).one_of(["ab"]), "cd", "choices");
}
