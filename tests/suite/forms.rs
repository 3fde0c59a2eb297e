//! Forms that come back with their messages and values.

use crate::fixtures::*;
use sitelet::{Client, Error, Invalid, Page, Redirect, Rule, Rules, Site, Value, Vars, json};

pub(crate) const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

pub(crate) fn with_rules(rules: Rules, set_up: impl FnOnce(&mut Site)) -> Client {
    client(|site| {
        site.view("form", "{{ {'errors': errors, 'values': values} | tojson }}");
        site.post("/", async move |cx| cx.validate(&rules).await).invalid_view("form");
        set_up(site);
    })
}

pub(crate) async fn submit(client: &Client, form: &str) -> Page {
    let request = client.post("/").header("content-type", "application/x-www-form-urlencoded");
    request.body(form.to_owned()).send().await.unwrap()
}

#[track_caller]
pub(crate) fn shown(page: &Page, key: &str) -> Value {
    assert_eq!(page.status(), 422, "{}", page.text());
    page.json::<Value>().unwrap()[key].take()
}

#[tokio::test]
async fn a_failure_shows_the_view_in_its_layout_or_is_json() {
    let client = client(|site| {
        site.view("_layout", "<{{ content }}>").layout("_layout").any_error(async |_| "The error page");
        site.view("form", "{{ title }}: {{ values.n }} {{ errors.n }}");
        let route = site.post("/", async |cx| {
            cx.locals().set("title", "Form")?;
            cx.set_status(201);
            cx.validate(&Rules::new().field("n", Rule::int())).await?;
            Ok(Redirect::to("/"))
        });
        route.invalid_view("form");
    });
    assert_eq!(submit(&client, "n=1").await.status(), 303);
    let page = submit(&client, "n=x").await;
    assert_page(&page, 422, &["<Form: x n must be a whole number>"]);
    assert_eq!(page.header("vary"), Some("Accept"));
    let as_json = submit(&client.with_header("accept", "application/json, */*"), "n=x").await;
    assert_eq!(shown(&as_json, "errors"), json!({"n": "n must be a whole number"}));
    assert_page(&client.post("/").body("other").send().await.unwrap(), 415, &["The error page"]);
    assert_eq!(get(&client, "/form").await.status(), 404);

    let error = site(|site| _ = site.post("/", async |_| ()).invalid_view("lost")).build().unwrap_err();
    assert_has(&error.to_string(), &["forms.rs", "\"lost\""]);
}

#[tokio::test]
async fn an_executed_action_shows_its_form_without_the_layout() {
    let client = client(|site| {
        site.view("_layout", "<{{ content }}>").layout("_layout").view("_form", "{{ errors.n }}");
        let rules = Rules::new().field("n", Rule::int().required());
        site.action("_part", async move |cx| cx.validate(&rules).await.map(Vars)).invalid_view("_form");
        site.view("page", "{{ execute('_part') }}");
    });
    assert_eq!(text(&client, "/page").await, "<n is required>");
}

#[tokio::test]
async fn a_choice_is_one_of_those_offered() {
    let rules = Rules::new()
        .field("size", Rule::text().one_of(["s", "m"]))
        .field("n", Rule::int().one_of([1, 2]))
        .field("rate", Rule::float().one_of([0.1_f32, 1.0]))
        .field("tags", Rule::list(Rule::text()).one_of([7, 8]));
    let client = with_rules(rules, |_| ());
    let clean = submit(&client, "size=+m&n=02&rate=0.1&tags=7").await.json::<Value>().unwrap();
    assert_eq!(clean, json!({"size": "m", "n": 2, "rate": 0.1, "tags": ["7"]}));
    assert_eq!(submit(&client, "size=&rate=1").await.status(), 200);
    let errors = shown(&submit(&client, "size=M&n=3&tags=7&tags=9").await, "errors");
    let message = |label| format!("{label} must be one of the choices");
    assert_eq!(errors, json!({"size": message("size"), "n": message("n"), "tags": {"1": message("tags")}}));
}

#[tokio::test]
async fn a_password_keeps_its_spaces_and_never_comes_back() {
    let member = || Rules::new().field("name", Rule::text()).field("pin", Rule::password());
    let rules = Rules::new()
        .field("n", Rule::int())
        .field("password", Rule::password())
        .field("user[pin]", Rule::password())
        .field("group", Rule::nested(member()))
        .field("members", Rule::list(Rule::nested(member())))
        .field("codes", Rule::list(Rule::password()));
    let client = with_rules(rules, |_| ());
    assert_eq!(submit(&client, "password=+a+").await.json::<Value>().unwrap()["password"], " a ");
    for secrets in [
        "password=SECRET&user[pin]=SECRET&group[pin]=SECRET&members[0][pin]=SECRET&codes=SECRET",
        "password[]=SECRET&user.pin=SECRET&group.pin=SECRET&members[5][pin]=SECRET&codes[]=SECRET",
        r#"group={"pin":"SECRET"}&members=[{"pin":"SECRET"}]&user={"pin":"SECRET""#,
    ] {
        let page = submit(&client, &format!("n=x&{secrets}")).await;
        assert!(page.status() == 422 && !page.text().contains("SECRET"), "{}", page.text());
    }
    let values = shown(&submit(&client, "n=x&members[0][name]=Al&members[0][pin]=1").await, "values");
    assert_eq!(values, json!({"n": "x", "members": [{"name": "Al"}]}));
}

#[tokio::test]
async fn a_repeated_field_must_be_the_same_also_when_blank() {
    let rules = Rules::new()
        .field("user[password]", Rule::password().label("The password"))
        .field("user[again]", Rule::password().same_as("password"))
        .field("email", Rule::email())
        .field("email_again", Rule::email().same_as("email"));
    for rules in [rules.clone(), rules.partial()] {
        let client = with_rules(rules, |_| ());
        for same in ["", "user[password]=a&user[again]=a", "email=a@b.test&email_again=+a@B.test"] {
            assert_eq!(submit(&client, same).await.status(), 200, "{same}");
        }
        for different in [
            "user[password]=a&user[again]=a+",
            "user[password]=a&user[again]=",
            "user[password]=a",
            "user[again]=a",
        ] {
            let errors = shown(&submit(&client, different).await, "errors");
            assert_eq!(errors, json!({"user": {"again": "again must be the same as The password"}}));
        }
    }
    let mistaken = Rules::new().field("again", Rule::password().same_as("pasword"));
    assert_has(&format!("{:?}", mistaken.check(&json!({})).unwrap_err()), &["500", "pasword"]);
}

#[tokio::test]
async fn a_files_message_comes_with_the_others() {
    let rules = Rules::new()
        .field("n", Rule::int())
        .field("photo", Rule::file().required().types(["image/*"]).max_len(100))
        .field("tables", Rule::list(Rule::file().types(["text/csv"])).length(..=2))
        .field("pets[][picture]", Rule::file().types(["image/png"]));
    let client = with_rules(rules, |site| _ = site.configure(config(|config| config.max_upload_len = 5000)));
    let send = async |n: &str, files: &[(&str, &[u8])]| {
        let request = client.post("/").form(&[("n", n), ("photo", "text is no file")]);
        files
            .iter()
            .fold(request, |request, (field, content)| request.file(field, "a.png", content))
            .send()
            .await
            .unwrap()
    };
    let photo = ("photo", PNG);
    let page = send("1", &[photo, ("tables[]", b"a,b"), ("tables[]", b"c,d")]).await;
    assert_eq!(page.json::<Value>().unwrap(), json!({"n": 1, "pets": []}));
    let errors = shown(&send("x", &[("other", b"")]).await, "errors");
    assert_eq!(errors, json!({"n": "n must be a whole number", "photo": "photo is required"}));
    assert_eq!(shown(&send("1", &[]).await, "errors"), json!({"photo": "photo is required"}));

    let large = [PNG, &[0; 100]].concat();
    for (files, expected) in [
        (
            vec![("photo", &b"<svg onload=alert(1)>"[..])],
            json!({"photo": "photo must be a file of the type image/*"}),
        ),
        (vec![photo, ("photo[]", &large)], json!({"photo": "photo must have at most 100 bytes"})),
        (vec![photo, ("tables", PNG)], json!({"tables": "tables must be a file of the type text/csv"})),
        (
            [vec![photo], vec![("tables", &b"a"[..]); 3]].concat(),
            json!({"tables": "tables must have at most 2 items"}),
        ),
        (
            vec![photo, ("pets[3][picture]", b"a")],
            json!({"pets": {"3": {"picture": "picture must be a file of the type image/png"}}}),
        ),
    ] {
        assert_eq!(shown(&send("1", &files).await, "errors"), expected);
    }
    assert_eq!(send("1", &[("photo", &[0; 5000])]).await.status(), 413);
}

#[tokio::test]
async fn an_own_failure_joins_those_of_the_rules() {
    let client = with_rules(Rules::new(), |site| {
        let rules = Rules::new()
            .field("n", Rule::int())
            .field("user[name]", Rule::text())
            .field("pin", Rule::password());
        let own_rules = rules.clone();
        let join = site.post("/join", async move |cx| {
            let checked = cx.validate(&rules).await;
            let mut invalid = checked.err().map(Error::into_invalid).transpose()?.unwrap_or_default();
            invalid.add("user[name]", "is taken").add("n", "is unlucky");
            Err::<(), _>(invalid.into())
        });
        join.invalid_view("form");
        let late = site.post("/late", async move |cx| {
            let clean = cx.validate(&own_rules).await?;
            Err::<(), _>(Invalid::new("n", "is unlucky", clean).into())
        });
        late.invalid_view("form");
    });
    for (n, message) in [("x", "n must be a whole number"), ("13", "is unlucky")] {
        let page =
            client.post("/join").form(&[("n", n), ("user[name]", "Al"), ("pin", "1")]).send().await.unwrap();
        assert_eq!(shown(&page, "errors"), json!({"n": message, "user": {"name": "is taken"}}));
        assert_eq!(shown(&page, "values"), json!({"n": n, "user": {"name": "Al"}}));
    }
    let page = client.post("/late").form(&[("n", "13"), ("pin", "1")]).send().await.unwrap();
    assert_eq!(shown(&page, "values"), json!({"n": 13, "user": {"name": null}}));
}

#[tokio::test]
async fn an_own_failure_of_a_nested_field_is_nested_in_the_view() {
    let client = with_rules(Rules::new(), |site| {
        let refuse = async |_: &mut sitelet::Context| {
            Error::from(Invalid::new("address[zip]", "is unknown", Value::Null))
        };
        site.post("/order", refuse).invalid_view("form");
    });
    let page = client.post("/order").send().await.unwrap();
    assert_eq!(shown(&page, "errors"), json!({"address": {"zip": "is unknown"}}));
}

#[tokio::test]
async fn the_filters_compare_as_the_rules_read() {
    for (sent, call, is_chosen) in [
        (json!("12"), "(1)", false),
        (json!("12"), "('1')", false),
        (json!("12"), "(12)", true),
        (json!(["1", " 07 "]), "(7)", true),
        (json!(["1", "07"]), "('7')", false),
        (json!("1, 2"), "(2)", true),
        (json!({"0": "a", "5": "b"}), "('b')", true),
        (json!([7, 8]), "('8')", true),
        (json!("1.50"), "(1.5)", true),
        (json!("9007199254740993"), "(9007199254740992)", false),
        (json!("no"), "(false)", true),
        (json!(""), "('')", true),
        (json!(null), "('None')", false),
        (json!("on"), "(missing)", false),
        (json!("0"), "", false),
        (json!(["0", "1"]), "", true),
        (json!("on"), "", true),
        (json!(true), "", true),
        (json!(0), "", false),
        (json!(null), "", false),
    ] {
        let template = format!(
            "{{{{ sent | checked{call} }}}}{{{{ sent | selected{call} }}}}{{{{ values.a | checked{call} }}}}{{{{ selected }}}}"
        );
        let vars = json!({"sent": sent});
        let client = client(|site| {
            _ = site.view("_v", template).get("/", async move |cx| cx.render("_v", vars).await)
        });
        assert_eq!(text(&client, "/").await, if is_chosen { "checkedselected" } else { "" }, "{sent} {call}");
    }
}

#[cfg(feature = "i18n")]
#[tokio::test]
async fn a_locale_translates_the_messages_and_chosen_labels() {
    let rules = Rules::new()
        .field("zone", Rule::text().required().label("zone-label"))
        .field("title", Rule::text().length(2..=3))
        .field("n", Rule::int());
    let client = with_rules(rules, |site| {
        site.configure(config(|config| config.default_locale = "pl".into()));
        site.locale("en", "title = My site").locale("de", "title = Meine Seite").locale(
            "pl",
            "title = Moja strona\nzone-label = Strefa\nvalidation-required = Pole { $label } jest wymagane\n\
            validation-max-length = { $label }: od { $min } do { $max } { $max ->\n [few] znaki\n *[other] znaków\n}",
        );
    });
    let in_polish = json!({"zone": "Pole Strefa jest wymagane", "title": "title: od 2 do 3 znaki", "n": "n must be a whole number"});
    let in_english = json!({"zone": "zone-label is required", "title": "title must have at most 3 characters", "n": "n must be a whole number"});
    for (language, expected) in [("pl", &in_polish), ("de", &in_polish), ("en", &in_english)] {
        let page = submit(&client.with_header("accept-language", language), "title=long&n=x").await;
        assert_eq!(shown(&page, "errors"), *expected);
    }
}

#[cfg(feature = "i18n")]
#[tokio::test]
async fn a_label_is_translated_also_inside_an_english_sentence() {
    let rules = Rules::new().field("email", Rule::email().required().label("label-email"));
    let client = with_rules(rules, |site| {
        site.locale("en", "label-email = Your address").locale("de", "label-email = Adresse");
    });
    for (language, expected) in [("en", "Your address is required"), ("de", "Adresse is required")] {
        let page = submit(&client.with_header("accept-language", language), "").await;
        assert_eq!(shown(&page, "errors"), json!({"email": expected}));
    }
}
