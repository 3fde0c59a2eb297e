//! A form that fails comes back with every control as it was left.

use crate::chromium::{Browser, serve};
use sitelet::{Rule, Rules, Site, Value, Vars, json};

const FORM: &str = r#"<!doctype html><html lang="{{ locale }}"><meta charset="utf-8">
<form method="post" enctype="multipart/form-data" novalidate>
  <input name="name" value="{{ values.name }}">
  <input name="age" type="number" value="{{ values.age }}">
  <textarea name="about">
{{ values.about }}</textarea>
  <input name="password" type="password" value="{{ values.password }}">
  <select name="count">{% for n in [1, 2, 12] %}<option id="count{{ n }}" {{ values.count | selected(n) }}>{{ n }}{% endfor %}</select>
  <select name="days" multiple>{% for day in ["mon", "sun"] %}<option id="{{ day }}" {{ values.days | selected(day) }}>{{ day }}{% endfor %}</select>
  {% for size in ["s", "m", "xs"] %}<input type="radio" name="size" id="{{ size }}" value="{{ size }}" {{ values.size | checked(size) }}>{% endfor %}
  {% for id in [1, 2, 12] %}<input type="checkbox" name="ids" id="id{{ id }}" value="{{ id }}" {{ values.ids | checked(id) }}>{% endfor %}
  <input type="hidden" name="news" value="0"><input type="checkbox" name="news" id="news" value="1" {{ values.news | checked }}>
  <input type="checkbox" name="agree" id="agree" {{ values.agree | checked }}>
  <input type="file" name="photo">
  <button>Send</button>
</form>
{% for field, message in (errors or {}) | items %}<p class="error">{{ message }}</p>{% endfor %}"#;
const POLISH: &str = "photo-label = Zdjęcie\nvalidation-required = Pole { $label } jest wymagane\n\
    validation-max = Najwyżej { $max }";

fn site() -> Site {
    let rules = Rules::new()
        .field("name", Rule::text())
        .field("age", Rule::int().range(0..=120))
        .field("about", Rule::text())
        .field("password", Rule::password())
        .field("count", Rule::int().one_of([1, 2, 12]))
        .field("days", Rule::list(Rule::text().one_of(["mon", "sun"])))
        .field("size", Rule::text().one_of(["s", "m", "xs"]))
        .field("ids", Rule::list(Rule::int()))
        .field("news", Rule::boolean())
        .field("agree", Rule::boolean())
        .field("photo", Rule::file().required().label("photo-label"));
    let mut site = Site::new();
    site.locale("en", "photo-label = Photo\nvalidation-required = { $label } is required")
        .locale("pl", POLISH);
    site.view("form", FORM).middleware(async |cx, next| {
        let tag = cx.path()[1..].to_owned();
        cx.set_locale(&tag);
        next.run(cx).await
    });
    site.get("/<language>", async |_| Vars(())).view("form");
    site.post("/<language>", async move |cx| cx.validate(&rules).await).invalid_view("form");
    site
}

async fn controls(browser: &Browser) -> Value {
    let script = "return [...document.querySelectorAll('input:not([type=password]), textarea, option')]
        .map((control) => [control.name, control.value, control.checked, control.selected])";
    browser.client.execute(script, Vec::new()).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium"]
async fn a_form_comes_back_as_it_was_left_in_two_languages() {
    let (url, browser) = (serve(site()).await, Browser::start().await);
    for (language, clicks, messages) in [
        (
            "en",
            ["count12", "sun", "xs", "id12", "agree"].as_slice(),
            ["age must be at most 120", "Photo is required"],
        ),
        (
            "pl",
            &["count2", "mon", "sun", "s", "id1", "id2", "news"],
            ["Najwyżej 120", "Pole Zdjęcie jest wymagane"],
        ),
    ] {
        browser.go(&format!("{url}/{language}")).await;
        for (name, text) in [
            ("name", " \"Zoë\" <b> "),
            ("age", "130"),
            ("about", "\nTwo\nlines </textarea>"),
            ("password", "secret"),
        ] {
            browser.type_in(name, text).await;
        }
        for id in clicks {
            browser.click(&format!("#{id}")).await;
        }
        let as_left = controls(&browser).await;
        browser.click("button").await;
        browser.find(&format!("html[lang={language}] .error")).await;

        assert_eq!(controls(&browser).await, as_left);
        let shown = "return [document.forms[0].password.value, ...[...document.querySelectorAll('.error')].map((p) => p.textContent)]";
        assert_eq!(
            browser.client.execute(shown, Vec::new()).await.unwrap(),
            json!(["", messages[0], messages[1]])
        );
    }
}

/// The view of the manual's recipe, whose handler `tests/manual` runs.
fn site_with_rows() -> Site {
    let manual = include_str!("../../docs/recipes.md");
    let (_, recipe) = manual.split_once("## A form with rows").unwrap();
    let view = recipe.split_once("r##\"").unwrap().1.split_once("\"##").unwrap().0;
    let row = Rules::new()
        .field("number", Rule::row_number())
        .field("title", Rule::text().required().length(..=5))
        .field("receipt", Rule::file().required().types(["application/pdf"]));
    let rules = Rules::new().field("rows", Rule::list(Rule::nested(row)));
    let mut site = Site::new();
    site.view("form", view).get("/", async |_| Vars(())).view("form");
    let claim = site.post("/", async move |cx| {
        let mut saved = Vec::new();
        for row in cx.validate(&rules).await?["rows"].as_array().unwrap() {
            let receipt = cx.upload(&format!("rows[{}][receipt]", row["number"])).await?.unwrap();
            saved.push(format!("{} has {}", row["title"].as_str().unwrap(), receipt.file_name()));
        }
        Ok(saved.join(", "))
    });
    claim.invalid_view("form");
    site
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Chromium"]
async fn rows_come_back_in_their_places_after_one_is_removed() {
    let (url, browser) = (serve(site_with_rows()).await, Browser::start().await);
    let folder = tempfile::tempdir().unwrap();
    let type_in = async |number: u32, name, text: &str| {
        browser.type_in(&format!("'rows[{number}][{name}]'"), text).await
    };
    let choose = async |number, name: &str, content| {
        let path = folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        type_in(number, "receipt", path.to_str().unwrap()).await;
    };
    let rows = async || {
        let script = "return [...document.querySelectorAll('#rows p')].map((row) => [row.querySelector('input').name,
            row.querySelector('input').value, ...[...row.querySelectorAll('.error')].map((error) => error.textContent)])";
        browser.client.execute(script, Vec::new()).await.unwrap()
    };

    browser.go(&url).await;
    for _ in 0..10 {
        browser.click("#add").await;
    }
    for (number, title) in [(0, "Taxi"), (1, "Gone"), (2, "\"Hotel\""), (10, "Tea")] {
        type_in(number, "title", title).await;
    }
    for (number, content) in [(0, "%PDF-1.7"), (1, "%PDF-1.7"), (2, "%PDF-1.7"), (10, "<html>")] {
        choose(number, &format!("{number}.pdf"), content).await;
    }
    for number in [1, 4, 5, 6, 7, 8, 9] {
        browser.click(&format!("[data-number='{number}'] button")).await;
    }
    browser.click("#send").await;
    browser.sees("Nothing was saved").await;
    let expected = json!([
        ["rows[0][title]", "Taxi", "", ""],
        ["rows[2][title]", "\"Hotel\"", "title must have at most 5 characters", ""],
        ["rows[3][title]", "", "", ""],
        ["rows[10][title]", "Tea", "", "receipt must be a file of the type application/pdf"],
    ]);
    assert_eq!(rows().await, expected);
    browser.screenshot("rows").await;

    browser.click("[data-number='2'] button").await;
    browser.click("#add").await;
    type_in(11, "title", "Bus").await;
    for (number, name) in [(0, "taxi.pdf"), (10, "tea.pdf"), (11, "bus.pdf")] {
        choose(number, name, "%PDF-1.7").await;
    }
    browser.click("#send").await;
    browser.sees("Taxi has taxi.pdf, Tea has tea.pdf, Bus has bus.pdf").await;
}
