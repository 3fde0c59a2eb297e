use crate::fixtures::*;
use sitelet::{Rule, Rules, Value, json};

/// The cleaned value, or else the messages.
fn check(rule: Rule, input: Value) -> Value {
    match Rules::new().field("x", rule).check(&json!({"x": input})) {
        Ok(mut clean) => clean["x"].take(),
        Err(error) => error.message().into(),
    }
}

#[test]
fn filters_clean_good_values() {
    let even = || Rule::callback(|text| if text.len() % 2 == 0 { Ok(text.len()) } else { Err("odd".into()) });
    for (rule, input, clean) in [
        (Rule::text(), json!(" a "), json!("a")),
        (Rule::text().untrimmed(), json!(" a "), json!(" a ")),
        (Rule::text().length(3..4), json!("é\r\n中"), json!("é\r\n中")),
        (Rule::int().range(1..=42), json!("+42"), json!(42)),
        (Rule::int(), json!(7), json!(7)),
        (Rule::int(), json!(""), json!(null)),
        (Rule::int().default(18), json!(" "), json!(18)),
        (Rule::float().range(0.5..), json!("1.5"), json!(1.5)),
        (Rule::boolean(), json!(["0", "ON"]), json!(true)),
        (Rule::boolean(), json!(null), json!(false)),
        (Rule::email(), json!("O'Neil+x@Bücher.DE"), json!("O'Neil+x@bücher.de")),
        (Rule::url(), json!("HTTPS://[::1]:8/a?b#c"), json!("HTTPS://[::1]:8/a?b#c")),
        (Rule::ip(), json!("0:0::1"), json!("::1")),
        (Rule::regex("a|bc"), json!("bc"), json!("bc")),
        (even(), json!("ab"), json!(2)),
        (even(), json!("a"), json!("x: odd")),
        (Rule::list(Rule::int()), json!({"10": "3", "2": "1", "5": ""}), json!([1, 3])),
        (Rule::list(Rule::int()), json!("1"), json!([1])),
        (Rule::list(Rule::int()), json!(null), json!([])),
        (
            Rule::nested(Rules::new().field("a", Rule::int().required())),
            json!({"a": "1", "b": "2"}),
            json!({"a": 1}),
        ),
        (Rule::nested(Rules::new().field("a", Rule::int().required())), json!({"a": ""}), json!(null)),
    ] {
        assert_eq!(check(rule, input), clean);
    }
}

#[test]
fn bad_values_get_a_message() {
    for (rule, input, message) in [
        (Rule::text().required().label("Name"), json!(" "), "x: Name is required"),
        (Rule::text(), json!({"a": 1}), "x: x must be a single value"),
        (Rule::text().length(2..), json!("é"), "x: x must have at least 2 characters"),
        (Rule::int().range(..=5), json!("6"), "x: x must be at most 5"),
        (Rule::int().message("no"), json!("1.5"), "x: no"),
        (Rule::float(), json!("inf"), "x: x must be a number such as 1.5"),
        (Rule::boolean().required(), json!("0"), "x: x is required"),
        (Rule::regex("a|bc"), json!("abc"), "x: x must be in the required format"),
        (Rule::list(Rule::int()).length(..2), json!([1, 2]), "x: x must have at most 1 items"),
        (Rule::list(Rule::int()), json!([1, "a"]), "x[1]: x must be a whole number"),
        (Rule::list(Rule::int()), json!({"long key": "a"}), "x: x must be a list"),
        (Rule::regex("("), json!("a"), "Internal Server Error"),
        (Rule::text().max_len(3), json!("too long"), "Internal Server Error"),
        (Rule::list(Rule::text()).types(["text/plain"]), json!([]), "Internal Server Error"),
        (Rule::list(Rule::file().length(..=3)), json!(null), "Internal Server Error"),
    ] {
        assert_eq!(check(rule, input), message);
    }
    for email in [
        "al",
        "al@",
        "@a.com",
        "a b@a.com",
        "al@com",
        "a..b@a.com",
        "al@-a.com",
        "a@b@c.com",
        "al@a.com\nBcc: x",
    ] {
        assert_eq!(check(Rule::email(), json!(email)), "x: x must be an email address", "{email}");
    }
    for url in
        ["a.com", "javascript://a.com/%0aalert(1)", "http://", "http://a b", "http://a.com/\"", "http://a:b"]
    {
        assert_has(check(Rule::url(), json!(url)).as_str().unwrap(), &["must be a web address"]);
    }
}

#[tokio::test]
async fn unhandled_it_is_a_422_that_lists_every_field() {
    let client = client(|site| {
        site.any("/", async |cx| {
            cx.validate(&Rules::new().field("a", Rule::int().required()).field("b", Rule::email())).await
        });
    });
    for request in [
        client.get("/?a=1&c=2"),
        client.post("/?a=9").form(&[("a", 1)]),
        client.put("/").json(&json!({"a": 1})),
    ] {
        assert_eq!(request.send().await.unwrap().text(), r#"{"a":1,"b":null}"#);
    }
    assert_page(&get(&client, "/?b=x").await, 422, &["a: a is required\nb: b must be an email address"]);
    let problem: Value =
        client.get("/?b=x").header("accept", "application/json").send().await.unwrap().json().unwrap();
    assert_eq!(problem["errors"], json!({"a": "a is required", "b": "b must be an email address"}));
}

#[tokio::test]
async fn a_value_that_the_struct_cannot_hold_is_a_400() {
    #[derive(serde::Deserialize)]
    struct Person {
        age: u8,
        #[serde(default)]
        name: String,
    }
    let rules = Rules::new().field("age", Rule::int()).field("name", Rule::text());
    let client = client(|site| {
        _ = site.get("/", async move |cx| {
            cx.validate_as(&rules).await.map(|Person { age, name }| format!("{age}{name}"))
        })
    });
    assert_eq!(text(&client, "/?age=3&name=").await, "3");
    assert_page(&get(&client, "/?age=-1").await, 400, &["\"age\""]);
}

#[tokio::test]
async fn json_that_has_no_type_is_bounded_like_a_form() {
    let client = client(|site| {
        site.post("/validate", async |cx| cx.validate(&Rules::new()).await);
        site.post("/input", async |cx| {
            Ok(format!("{:?} {:?}", cx.input::<u8>("a").await?, cx.input::<u8>("blank").await?))
        });
    });
    let body = |items: usize| json!({"a": 1, "blank": " ", "list": vec![",\"[{"; items]});
    assert_eq!(client.post("/validate").json(&body(9_997)).send().await.unwrap().status(), 200);
    assert_page(&client.post("/validate").json(&body(9_998)).send().await.unwrap(), 400, &["max_input_vars"]);
    assert_eq!(client.post("/input").json(&body(50_000)).send().await.unwrap().text(), "Some(1) None");
}

#[tokio::test]
async fn a_failure_of_your_own_is_a_422_too() {
    let client = client(|site| {
        site.get("/", async |_| Ok(Err::<(), _>(sitelet::Invalid::new("name", "is taken", json!({})))?));
    });
    assert_page(&get(&client, "/").await, 422, &["name: is taken"]);
}
