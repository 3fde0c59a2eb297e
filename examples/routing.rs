//! Patterns, precedence, named routes and a subsite: `cargo run --example routing [ADDRESS]`.

use sitelet::{Context, Redirect, Result, Site, StartError, Vars, json};

const INDEX: &str = r#"<!doctype html><title>Routing</title><h1>Try these</h1>
<ul>
  {% for link in [
    url_for("user_by_name", name="al"),
    url_for("user_by_id", id=42),
    url_for("me"),
    url_for("file", {"*": "a/b", "name": "report.v2", "ext": "pdf"}),
    url_for("archive", year=2008),
    url_for("latest"),
    url_for("this_year"),
    url_for("api"),
    url_for("api") ~ "nope",
  ] %}
  <li><a href="{{ link }}">{{ link }}</a>
  {% endfor %}
</ul>"#;

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.view("index", INDEX);
    site.get("/", async |_| Vars(())).view("index");

    // The most specific pattern wins, whatever the order.
    site.get("/users/<name>", async |cx| Ok(format!("The user called {}", cx.param::<String>("name")?)))
        .name("user_by_name");
    site.get("/users/<id:int>", async |cx| Ok(format!("User number {}", cx.param::<u64>("id")?)))
        .name("user_by_id");
    site.get("/users/me", async |_| "That is you").name("me");

    site.get("/files/*/<name>.<ext>", async |cx| {
        let (name, ext): (String, String) = (cx.param("name")?, cx.param("ext")?);
        Ok(json!({"folder": cx.wildcard(0), "name": name, "ext": ext}))
    })
    .name("file");

    site.get("/archives/<year>/<month>", archive).name("archive").default("month", "all");
    site.get("/latest", async |cx| {
        Ok(Redirect::to(cx.url_for("archive", json!({"year": 2026, "month": 12}))?))
    })
    .name("latest");
    site.get("/this-year", async |_| posts(2026, "all")).name("this_year");

    site.subsite("/api", api());
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

async fn archive(cx: &mut Context) -> Result<String> {
    Ok(posts(cx.param("year")?, &cx.param::<String>("month")?))
}

fn posts(year: u16, month: &str) -> String {
    format!("Posts of {year}, month {month}")
}

/// A site of its own, which answers its errors in JSON.
fn api() -> Site {
    let mut api = Site::new();
    api.get("/", async |cx| json!(cx.app().routes().iter().map(ToString::to_string).collect::<Vec<_>>()))
        .name("api");
    api.any_error(async |cx| json!({"error": cx.error().map(|error| error.message())}));
    api
}
