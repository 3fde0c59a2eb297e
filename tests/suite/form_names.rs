//! Rules, `values`, `errors`, `cx.form` and `cx.upload` agree on which field a name means.

use crate::fixtures::*;
use crate::forms::{PNG, shown, submit, with_rules};
use serde::{Deserialize, Serialize};
use sitelet::{Context, Error, Invalid, Json, Page, Result, Rule, Rules, Value, json};

const HTML: &[u8] = b"<html><script>alert(1)</script>";

fn group(name: &str, rule: Rule) -> Rule {
    Rule::nested(Rules::new().field(name, rule))
}

/// Answers with the number of files that the handler gets under each of the `asked` names.
async fn upload(rules: &Rules, sent_as: &str, content: &'static [u8], asked: &'static [&str]) -> Page {
    let rules = rules.clone();
    let client = client(|site| {
        site.post("/", async move |cx| {
            cx.validate(&rules).await?;
            let mut counts = Vec::new();
            for name in asked {
                counts.push(cx.uploads(name).await?.len());
            }
            Ok(Json(counts))
        });
    });
    client.post("/").file(sent_as, "a.png", content).send().await.unwrap()
}

#[tokio::test]
async fn a_file_meets_its_rule_under_every_spelling() {
    let png = || Rule::file().types(["image/png"]);
    let lists: &[&str] =
        &["photos", "photos[]", "photos[0]", "photos[][0]", "photos[0][]", "photos.0", "photos[1][2][3]"];
    let in_user: &[&str] = &["user[photo]", "user.photo", "user.photo[]", "user[photo].0"];
    let in_rows: &[&str] =
        &["rows[2][photo]", "rows[2].photo", "rows.2.photo", "rows[02][photo]", "rows[2].photo[]"];
    for (name, rule, spellings, asked) in [
        ("photos[]", png(), lists, &["photos", "photos[]"][..]),
        ("photos", png(), lists, &["photos", "photos[]"]),
        ("photos", Rule::list(Rule::list(png())), lists, &["photos", "photos[][]"]),
        ("photos", Rule::list(Rule::list(Rule::file())).types(["image/png"]), lists, &["photos"]),
        ("user", group("photo", png()), in_user, &["user[photo]", "user.photo"]),
        ("user.photo", png(), in_user, &["user[photo]", "user.photo"]),
        ("rows[][photo]", png(), in_rows, &["rows[2][photo]", "rows[2].photo", "rows[][photo]"]),
    ] {
        let rules = Rules::new().field(name, rule);
        for rules in [rules.clone(), rules.partial()] {
            for sent_as in spellings {
                assert_page(&upload(&rules, sent_as, HTML, asked).await, 422, &["image/png"]);
                let counts = upload(&rules, sent_as, PNG, asked).await.json::<Value>().ok();
                assert_eq!(counts, Some(json!(vec![1; asked.len()])), "{sent_as} for {name}");
            }
        }
    }
    let rules = Rules::new().field("photo", png());
    for other in ["photos", "photo[x]", "photo.x", "photo[0][x]"] {
        assert_eq!(upload(&rules, other, HTML, &["photo"]).await.text(), "[0]");
    }
}

#[tokio::test]
async fn json_in_a_field_cannot_change_which_files_a_rule_means() {
    let photos = || group("photos[]", Rule::file().types(["image/png"]));
    let rules = Rules::new().field("user", photos()).field("rows", Rule::list(photos()));
    let client = with_rules(rules, |_| ());
    for name in ["user", "rows[0]"] {
        let request = client.post("/").form(&[(name, r#"{"photos[]":1}"#)]);
        let page = request.file(&format!("{name}[photos][0]"), "a.png", HTML).send().await.unwrap();
        assert_page(&page, 422, &["image/png"]);
    }
}

#[tokio::test]
async fn a_files_rule_holds_beside_a_rule_whose_name_overlaps() {
    let (png, text) = (|| Rule::file().types(["image/png"]), Rule::text);
    for (name, sent_as, other) in [
        ("user[photo]", "user[photo]", ("user", group("name", text()))),
        ("rows[][photo]", "rows[0][photo]", ("rows", Rule::list(group("name", text())))),
        ("rows[][photo]", "rows[0][photo]", ("rows[]", group("name", text()))),
        ("photo", "photo", ("photo[alt]", text())),
        ("photos[]", "photos[]", ("photos[][caption]", text())),
        ("photos[]", "photos[1]", ("photos[0]", png())),
        ("pets[].photo", "pets[3][photo]", ("other", text())),
        ("u[0].photos[]", "u[0].photos", ("other", text())),
    ] {
        let first = Rules::new().field(name, png()).field(other.0, other.1.clone());
        for rules in [first, Rules::new().field(other.0, other.1).field(name, png())] {
            assert_page(&upload(&rules, sent_as, HTML, &[]).await, 422, &["image/png"]);
            assert_eq!(upload(&rules, sent_as, PNG, &[]).await.status(), 200, "{name}");
        }
    }
    let rules = Rules::new().field("u[pin]", Rule::password()).field("u", group("n", Rule::int()));
    assert_eq!(
        rules.check(&json!({"u": {"pin": "1", "n": "2"}})).unwrap(),
        json!({"u": {"pin": "1", "n": 2}})
    );
}

#[tokio::test]
async fn a_file_is_neither_a_row_nor_a_group_of_the_text_beside_it() {
    let rules = Rules::new()
        .field("photos[]", Rule::file())
        .field("photos[][caption]", Rule::text().required())
        .field("doc", Rule::file())
        .field("doc[title]", Rule::text());
    let request =
        with_rules(rules, |_| ()).post("/").form(&[("photos[][caption]", "x"), ("photos[][caption]", "y")]);
    let request = request.file("photos[]", "a.png", PNG).file("photos[]", "b.png", PNG);
    let page = request.file("doc", "doc.json", r#"{"title":"from the file"}"#).send().await.unwrap();
    let expected = json!({"photos": [{"caption": "x"}, {"caption": "y"}], "doc": {"title": null}});
    assert_eq!(page.json::<Value>().unwrap(), expected);
}

#[tokio::test]
async fn json_can_have_the_names_of_a_form_as_keys() {
    #[derive(Deserialize, Serialize)]
    struct Nested {
        user: Option<Value>,
        rows: Value,
    }
    #[derive(Deserialize, Serialize)]
    struct Flat {
        #[serde(rename = "user[name]")]
        name: String,
    }
    let rules = || {
        Rules::new()
            .field("user[name]", Rule::text().required())
            .field("rows", Rule::list(group("tags[]", Rule::text())))
    };
    let client = client(|site| {
        site.post("/nested", async move |cx| cx.validate_as::<Nested>(&rules()).await.map(Json));
        site.post("/flat", async move |cx| cx.validate_as::<Flat>(&rules()).await.map(Json));
    });
    let send = async |path, rows: Value| {
        let mut body = json!({"user[name]": "Al"});
        body.as_object_mut().unwrap().extend(rows.as_object().cloned().unwrap());
        client.post(path).json(&body).send().await.unwrap().json::<Value>().unwrap()
    };
    for rows in [
        json!({"rows": [{"tags": "a"}, {"tags[]": ["b"]}]}),
        json!({"rows[0][tags][]": "a", "rows.5.tags[3]": "b"}),
    ] {
        let expected = json!({"user": {"name": "Al"}, "rows": [{"tags": ["a"]}, {"tags": ["b"]}]});
        assert_eq!(send("/nested", rows).await, expected);
    }
    assert_eq!(send("/flat", json!({})).await, json!({"user[name]": "Al"}));
}

#[test]
fn a_flat_key_in_json_loses_no_value() {
    let user = Rules::new().field("name", Rule::text().required()).field("age", Rule::int());
    let rules = Rules::new()
        .field("user", Rule::nested(user))
        .field("tags", Rule::list(Rule::text()))
        .field("grid", Rule::list(Rule::list(Rule::int())))
        .field("rows[][n]", Rule::int())
        .partial();
    for (sent, expected) in [
        (json!({"user.age": null, "user[name]": "Al"}), json!({"user": {"age": null, "name": "Al"}})),
        (json!({"user": "", "user[age]": 3, "user[other]": 1}), json!({"user": {"age": 3}})),
        (json!({"tags": "", "tags[]": ["a"]}), json!({"tags": ["a"]})),
        (json!({"grid[0][0]": 1, "grid.1.0": 2}), json!({"grid": [[1], [2]]})),
        (json!({"rows": [], "rows[0].n": 1, "rows.count": 1}), json!({"rows": [{"n": 1}]})),
        (json!({"user[other]": 1, "rows[count]": 0}), json!({})),
    ] {
        assert_eq!(rules.check(&sent).unwrap(), expected, "{sent}");
    }
    assert_has(rules.check(&json!({"user.name": null})).unwrap_err().message(), &["name is required"]);
    assert_has(rules.check(&json!({"rows[][n]": 1})).unwrap_err().message(), &["must be a list"]);
}

#[tokio::test]
async fn a_row_without_a_number_is_not_dropped_in_silence() {
    #[derive(Deserialize, Serialize)]
    struct Form {
        rows: Vec<std::collections::BTreeMap<String, String>>,
    }
    let client = with_rules(Rules::new().field("rows[][t]", Rule::text()), |site| {
        site.get("/", async |cx| cx.query::<Form>().map(Json));
    });
    for form in ["rows.0.t=a&rows.new.t=b", "rows[0].t=a&rows[new].t=b"] {
        assert_page(&submit(&client, form).await, 422, &["must be a list"]);
        assert_page(&get(&client, &format!("/?{form}")).await, 400, &["numbered items"]);
    }
    let (form, expected) = ("rows[0].t=a&rows.index=0", r#"{"rows":[{"t":"a"}]}"#);
    assert_eq!(submit(&client, form).await.text(), expected);
    assert_eq!(text(&client, &format!("/?{form}")).await, expected);
}

#[tokio::test]
async fn own_values_replace_a_whole_group() {
    let client = with_rules(Rules::new(), |site| {
        let refuse = async |cx: &mut Context| -> Result<()> {
            let rules = Rules::new().field("card[no]", Rule::text()).field("card[code]", Rule::text());
            cx.validate(&rules).await?;
            cx.validate(&rules).await?;
            Err(Invalid::new("card", "is declined", json!({"card": {"no": "****"}})).into())
        };
        site.post("/pay", refuse).invalid_view("form");
    });
    let page = client.post("/pay").form(&[("card[no]", "4111"), ("card[code]", "123")]).send().await.unwrap();
    assert_eq!(shown(&page, "values"), json!({"card": {"no": "****"}}));
}

#[tokio::test]
async fn a_further_check_of_clean_values_keeps_their_groups_but_no_password() {
    let client = with_rules(Rules::new(), |site| {
        let check = async |cx: &mut Context| {
            let rules = Rules::new().field("rows[][a]", Rule::text()).field("rows[][pin]", Rule::password());
            let clean = cx.validate(&rules).await?;
            Rules::new().field("rows[][b]", Rule::text().required()).check(&clean)
        };
        site.post("/check", check).invalid_view("form");
        let nest = async |cx: &mut Context| -> Result<()> {
            let rules = Rules::new().field("user[name]", Rule::text()).field("user[pin]", Rule::password());
            let clean = cx.validate(&rules).await?;
            let own = json!({"user": {"name": clean["user[name]"], "pin": clean["user[pin]"]}});
            Err(Invalid::new("user", "is taken", own).into())
        };
        site.post("/nest", nest).invalid_view("form");
    });
    let page =
        client.post("/check").form(&[("rows[0][a]", "x"), ("rows[0][pin]", "1")]).send().await.unwrap();
    assert_eq!(shown(&page, "values"), json!({"rows": [{"a": "x"}]}));
    let page =
        client.post("/nest").json(&json!({"user[name]": "Al", "user[pin]": "1"})).send().await.unwrap();
    assert_eq!(shown(&page, "values"), json!({"user": {"name": "Al"}, "user[name]": "Al"}));
}

#[tokio::test]
async fn rules_read_names_as_a_struct_does() {
    #[derive(Deserialize, Serialize)]
    struct Form {
        u: Vec<Inner>,
        a: Option<Outer>,
    }
    #[derive(Deserialize, Serialize)]
    struct Outer {
        b: Option<Inner>,
        c: Option<String>,
    }
    #[derive(Deserialize, Serialize)]
    struct Inner {
        c: Option<String>,
    }
    let inner = || group("c", Rule::text());
    let outer = Rule::nested(Rules::new().field("b", inner()).field("c", Rule::text()));
    let rules = Rules::new().field("u", Rule::list(inner())).field("a", outer);
    let client =
        with_rules(rules, |site| _ = site.post("/form", async |cx| cx.form::<Form>().await.map(Json)));
    for (form, expected) in [
        ("u[0].c=1&u.5.c=2&u[3][c]=3", json!({"u": [{"c": "1"}, {"c": "3"}, {"c": "2"}], "a": null})),
        ("u[].c=1&u[].c=2&u[7].c=3", json!({"u": [{"c": "3"}, {"c": "1"}, {"c": "2"}], "a": null})),
        (r#"u[0]={"c":"1"}"#, json!({"u": [{"c": "1"}], "a": null})),
        ("u[][c]=1&u[].c=2", json!({"u": [{"c": "1"}, {"c": "2"}], "a": null})),
        ("a[b].c=1", json!({"u": [], "a": {"b": {"c": "1"}, "c": null}})),
        ("a.c=1&a[b][c]=2", json!({"u": [], "a": {"b": {"c": "2"}, "c": "1"}})),
        ("a.c=1&a[c]=2&a[c].unit=kg", json!({"u": [], "a": {"b": null, "c": "2"}})),
    ] {
        let to_struct = client.post("/form").header("content-type", "application/x-www-form-urlencoded");
        assert_eq!(to_struct.body(form).send().await.unwrap().json::<Value>().unwrap(), expected, "{form}");
        assert_eq!(submit(&client, form).await.json::<Value>().unwrap(), expected, "{form}");
    }
}

#[tokio::test]
async fn a_rule_whose_name_has_dots_keeps_it_whole() {
    let rules =
        Rules::new().field("u[0].c", Rule::int()).field("a.b", Rule::int()).field("a[c]", Rule::int());
    let clean = submit(&with_rules(rules, |_| ()), "u[0].c=1&a.b=2&a.c=3").await.json::<Value>().unwrap();
    assert_eq!(clean, json!({"u[0].c": 1, "a.b": 2, "a": {"c": 3}}));
}

#[tokio::test]
async fn same_as_compares_with_the_field_that_it_names() {
    let row =
        Rules::new().field("pin", Rule::password()).field("again", Rule::password().same_as("rows[][pin]"));
    let rules = Rules::new()
        .field("password", Rule::password())
        .field("new[password]", Rule::password().label("The new one"))
        .field("again", Rule::password().same_as("new[password]"))
        .field("rows", Rule::list(Rule::nested(row)));
    let client = with_rules(rules, |_| ());
    let rows = "rows[0][pin]=1&rows[0][again]=1&rows[4][pin]=2&rows[4][again]";
    assert_eq!(
        submit(&client, &format!("password=old&new.password=new&again=new&{rows}=2")).await.status(),
        200
    );
    let page = submit(&client, &format!("password=old&new[password]=new&again=old&{rows}=1")).await;
    assert_eq!(
        shown(&page, "errors"),
        json!({"again": "again must be the same as The new one", "rows": {"4": {"again": "again must be the same as pin"}}})
    );
}

#[test]
fn same_as_reads_a_field_once_for_all_rows() {
    let calls = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let seen = calls.clone();
    let noting = Rule::callback(move |text| {
        seen.lock().unwrap().push(text.to_owned());
        Ok(text.to_lowercase())
    });
    let rules = Rules::new().field("code", Rule::text()).field("rows[][again]", noting.same_as("code"));
    rules.check(&json!({"code": "A", "rows": [{"again": "a"}, {"again": "a"}]})).unwrap();
    assert_eq!(calls.lock().unwrap().iter().filter(|text| *text == "A").count(), 1);

    let price = || Rule::float().decimal_comma();
    let rules = Rules::new().field("a", price()).field("b", price().same_as("a"));
    assert!(rules.check(&json!({"a": "1,5", "b": "1.5"})).is_ok());
}

#[tokio::test]
async fn an_own_message_finds_its_field_under_every_spelling() {
    let client = with_rules(Rules::new(), |site| {
        let refuse = async |cx: &mut Context| -> Result<()> {
            let rules = Rules::new().field("n", Rule::int()).field("rows[][name]", Rule::text());
            let name: String = cx.input("name").await?.unwrap();
            match cx.validate(&rules).await {
                Ok(_) => Err(Invalid::new(&name, "is taken", Value::Null).into()),
                Err(error) => Err(error.into_invalid()?.add(&name, "is taken").clone().into()),
            }
        };
        site.post("/own", refuse).invalid_view("form");
    });
    for name in ["rows[2][name]", "rows[2].name", "rows.2.name", "rows.2[name]"] {
        for n in ["1", "x"] {
            let page = client.post("/own").form(&[("n", n), ("name", name)]).send().await.unwrap();
            assert_eq!(shown(&page, "errors")["rows"], json!({"2": {"name": "is taken"}}), "{name}");
        }
    }
}

#[tokio::test]
async fn the_rows_filter_gives_each_item_with_its_number() {
    let view = "{% for number, row in values.rows | rows %}{{ number }}:{{ row.n }}:{{ errors.rows[number].n }} {% endfor %}\
        {% for number, tag in values.tags | rows %}{{ number + 1 }}={{ tag }} {% endfor %}";
    let rules = Rules::new()
        .field("rows[][n]", Rule::int().message("bad"))
        .field("tags[]", Rule::text())
        .field("title", Rule::text().required());
    let client = client(|site| {
        site.view("form", view).post("/", async move |cx| cx.validate(&rules).await).invalid_view("form");
    });
    for (form, expected) in [
        ("", ""),
        ("rows[0][n]=1&rows[1][n]=x", "0:1: 1:x:bad "),
        ("rows[0][n]=1&rows[3][n]=x&rows[2][n]=", "0:1: 2:: 3:x:bad "),
        ("rows[10][n]=x&rows[2][n]=1&rows[][n]=y", "2:1: 10:x:bad 11:y:bad "),
        ("rows[07][n]=x", "07:x:bad "),
        ("tags=rust", "1=rust "),
        ("tags=a&tags=b", "1=a 2=b "),
    ] {
        assert_eq!(submit(&client, form).await.text(), expected, "{form}");
    }
}

#[tokio::test]
async fn a_row_can_tell_the_number_that_it_was_sent_under() {
    let row = || Rules::new().field("number", Rule::row_number()).field("name", Rule::text());
    let outer = row().field("photo", Rule::file()).field("parts", Rule::list(Rule::nested(row())));
    let client = with_rules(Rules::new().field("rows", Rule::list(Rule::nested(outer))), |_| ());
    let form = [("rows[0][name]", ""), ("rows[1][number]", "9"), ("rows[1][parts][5][name]", "a")];
    let page = client.post("/").form(&form).file("rows[2][photo]", "a.png", PNG).send().await.unwrap();
    let rows = json!([
        {"number": 1, "name": null, "parts": [{"number": 5, "name": "a"}]},
        {"number": 2, "name": null, "parts": []},
    ]);
    assert_eq!(page.json::<Value>().unwrap(), json!({"rows": rows}));
    assert_has(&format!("{:?}", row().check(&json!({})).unwrap_err()), &["500", "list(nested(..))"]);
}

#[tokio::test]
async fn two_validations_give_back_all_fields_and_no_password() {
    async fn refuse(cx: &mut Context) -> Result<()> {
        let first = Rules::new().field("user[name]", Rule::text()).field("user[pin]", Rule::password());
        let clean =
            cx.validate(&first.field("rows[][pin]", Rule::password()).field("pin", Rule::password())).await?;
        cx.validate(&Rules::new().field("user[age]", Rule::int()).field("rows[][n]", Rule::int())).await?;
        let own = match cx.param::<String>("own")?.as_str() {
            "clean" => clean,
            "form" => cx.form().await?,
            "pairs" => Value::from_iter(cx.form::<Vec<(String, String)>>().await?),
            _ => Value::Null,
        };
        Err(Error::from(Invalid::new("user[name]", "is taken", own)))
    }
    let client = with_rules(Rules::new(), |site| _ = site.post("/<own>", refuse).invalid_view("form"));
    for own in ["none", "clean", "form", "pairs"] {
        for age in ["7", "old"] {
            for (in_user, in_row) in [("user[pin]", "rows[0][pin]"), ("user.pin", "rows[0].pin")] {
                let secrets = [(in_user, "SECRET"), (in_row, "SECRET"), ("pin[]", "SECRET")];
                let form = [&[("user[name]", "Al"), ("user[age]", age)][..], &secrets].concat();
                let page = client.post(format!("/{own}")).form(&form).send().await.unwrap();
                assert_eq!(shown(&page, "values")["user"], json!({"name": "Al", "age": age}), "{own}");
                assert!(!page.text().contains("SECRET"), "{own}: {}", page.text());
            }
        }
    }
}

#[tokio::test]
async fn a_member_without_a_rule_does_not_come_back() {
    let client =
        with_rules(Rules::new().field("user[age]", Rule::int()).field("title", Rule::text()), |_| ());
    let page = submit(&client, "user[age]=x&user[password]=SECRET&title[password]=SECRET").await;
    assert_eq!(shown(&page, "values"), json!({"user": {"age": "x"}}));
}

#[tokio::test]
async fn values_leave_out_the_longest_texts_beyond_a_mebibyte() {
    let rules = Rules::new()
        .field("n", Rule::int())
        .field("about", Rule::text())
        .field("story", Rule::text().length(..=900_000))
        .field("rows[][text]", Rule::text());
    let client = with_rules(rules.clone(), |site| {
        let refuse = async move |cx: &mut Context| -> Result<()> {
            Err(Invalid::new("n", "is taken", cx.validate(&rules).await?).into())
        };
        site.post("/own", refuse).invalid_view("form");
    });
    let long = |len: usize| "a".repeat(len);
    let notice = "This text was too long to be shown again; enter it once more";

    let page = submit(&client, &format!("n=x&about={}", long((1 << 20) - 1))).await;
    assert_eq!(shown(&page, "values")["about"], long((1 << 20) - 1));

    let form =
        |n| [("n", n), ("about", long(500_000)), ("story", long(500_000)), ("rows[3][text]", long(600_000))];
    for (path, n) in [("/", "x"), ("/own", "1")] {
        let page = client.post(path).form(&form(n.into())).send().await.unwrap();
        let values = shown(&page, "values");
        assert!(values["about"] == long(500_000) && values["story"] == long(500_000));
        assert!(page.text().len() < 1 << 20);
        assert_has(&shown(&page, "errors")["rows"].to_string(), &[notice]);
    }

    let numbers = json!({"n": "x", "about": vec![1e308; 4000]});
    let kept = shown(&client.post("/").json(&numbers).send().await.unwrap(), "values");
    assert_eq!(
        kept["about"].as_array().unwrap().iter().filter(|item| item.is_number()).count(),
        (1 << 20) / 309
    );

    let too_long = format!("about=a&about={}&story={}", long(2_000_000), long(2_000_000));
    let refusal = "story must have at most 900000 characters";
    assert_eq!(
        shown(&submit(&client, &too_long).await, "errors"),
        json!({"about": notice, "story": refusal})
    );
    let as_json = submit(&client.with_header("accept", "application/json"), &too_long).await;
    assert_eq!(shown(&as_json, "errors"), json!({"story": refusal}));
}
