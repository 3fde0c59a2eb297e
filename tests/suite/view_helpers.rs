//! What a template can reach: its request, other actions, nulls and numbered keys.

use crate::fixtures::{client, folder, get, site, text};
use sitelet::middleware::RateLimit;
use sitelet::{Error, Json, Rule, Rules, Vars, json};
use std::time::Duration;

#[tokio::test]
async fn null_stays_empty_through_filters() {
    let client = client(|site| {
        site.view("a", "[{{ x|escaped }}{{ x|slug }}{{ y|slug }}{{ x|upper }}{{ x|e }}{{ x|safe }}{{ x|replace('o', '0') }}]");
        site.view(
            "b",
            "{{ 7|slug }} {{ '<a>'|upper }} {{ '-a-'|trim('-') }} {{ 'a'|indent(width=1, first=true) }}",
        );
        site.action("a", async |_| Vars(json!({"x": null})));
    });
    assert_eq!(text(&client, "/a").await, "[]");
    assert_eq!(text(&client, "/b").await, "7 &lt;A&gt; a  a");
}

#[tokio::test]
async fn a_rows_message_is_found_by_its_index() {
    let client = client(|site| {
        site.view("pets", "{% for pet in values.pets %}[{{ errors.pets[loop.index0].age }}]{% endfor %} {{ errors.pets|tojson }}");
        site.action("pets", async |cx| {
            let pet = Rules::new().field("age", Rule::int().message("bad"));
            Vars::invalid(
                cx.validate(&Rules::new().field("pets", Rule::list(Rule::nested(pet)))).await.unwrap_err(),
            )
        });
    });
    let page =
        client.post("/pets").form(&[("pets[0][age]", "3"), ("pets[1][age]", "old")]).send().await.unwrap();
    assert_eq!(page.text().replace(' ', ""), r#"[][bad]{"1":{"age":"bad"}}"#);
}

#[tokio::test]
async fn a_view_sees_its_request_unless_it_has_its_own() {
    let client = client(|site| {
        site.view("_nav", "{{ request.method }} {{ request.path }} {{ request.route }} {{ request.query }} {{ request.query.q }}");
        site.view("own", "{{ request }}");
        site.get("/notes", async |cx| cx.render("_nav", ()).await).name("notes");
        site.action("own", async |_| Vars(json!({"request": "mine"})));
    });
    assert_eq!(
        text(&client, "/notes?q=%3Cb%3E&a='").await.replace("&#x27;", "&#39;"),
        "GET /notes notes q=%3Cb%3E&amp;a=&#39; &lt;b&gt;"
    );
    assert_eq!(text(&client, "/own").await, "mine");
}

#[tokio::test]
async fn a_template_executes_each_widget_once_and_keeps_its_flash() {
    let client = client(|site| {
        site.view("_layout", "{{ title }} {{ content }} {{ execute('_count') }} {{ execute('_plain') }}");
        site.view("page", "{% set title = 'T' %}{{ flash('note')|join }} {{ execute('_count') }}");
        site.view("_count", "<b>{{ runs }}</b>");
        site.view("_plain", "plain");
        site.view("endless", "{{ execute('endless') }}");
        site.view("guarded", "{{ execute('_secret') }}");
        site.layout("_layout");
        site.action("_count", async |cx| {
            Ok(Vars(json!({"runs": cx.store().update("runs", |runs: u32| runs + 1)?})))
        });
        site.action("_secret", async |_| "secret").middleware(async |_, _| Error::new(403, "no"));
        site.action("page", async |cx| {
            cx.flash("note", "saved").await?;
            Ok(Vars(()))
        });
    });
    assert_eq!(text(&client, "/page").await, "T saved <b>1</b> <b>1</b> plain");
    assert_eq!(text(&client, "/endless").await, "500");
    assert_eq!(text(&client, "/guarded").await, "403");
}

#[tokio::test]
async fn execute_skips_only_the_middleware_that_is_running() {
    let inner = site(|inner| {
        #[cfg(feature = "compression")]
        inner.middleware(sitelet::middleware::compression());
        inner.middleware(RateLimit::new(4, Duration::from_secs(60)).key(|_| Some("all".into())).build());
        inner.middleware(async |cx, next| match cx.input::<String>("early").await? {
            Some(_) => Ok(sitelet::Reply::into_response(cx.execute("_long").await?)),
            None => Ok(next.run(cx).await),
        });
        inner.middleware(async |cx, next| match cx.header("x-user") {
            Some(_) => Ok(next.run(cx).await),
            None => Err(Error::new(401, "sign in")),
        });
        inner.error(401, async |cx| cx.execute("_long").await);
        inner.view("_long", "{{ 'word ' * 500 }}");
        let _route = inner.action("_long", async |_| Vars(()));
        #[cfg(feature = "compression")]
        _route.middleware(sitelet::middleware::compression());
        inner.get("/page", async |cx| Ok(cx.execute("_long").await?.0.len().to_string()));
    });
    let client = client(|site| _ = site.subsite("/in", inner));
    for _ in 0..2 {
        let page = client
            .get("/in/page")
            .header("x-user", "al")
            .header("accept-encoding", "gzip, br")
            .send()
            .await
            .unwrap();
        assert_eq!(page.text(), "2500");
    }
    // Neither earlier middleware nor an error handler gets past a guard that has not let the request through.
    for (path, status) in [("/in/page?early=1", 508), ("/in/page", 401)] {
        let page = get(&client, path).await;
        assert!(page.status() == status && !page.text().contains("word"), "{path}: {}", page.text());
    }
    assert_eq!(text(&client, "/in/page").await, "429");
}

#[tokio::test]
async fn an_action_without_a_view_still_gives_its_variables() {
    let client = client(|site| {
        site.action("_totals", async |_| Vars(json!({"sum": 3, "_private": 1})));
        site.get("/", async |cx| cx.execute_vars("_totals").await.map(Json));
    });
    assert_eq!(text(&client, "/").await, r#"{"sum":3}"#);
}

#[tokio::test]
async fn text_is_rendered_without_escapes() {
    let source = "Dear {{ name }}{{ none }}, {% include '_sign.html' %}";
    let views = folder(&[("_mail.html", source), ("mail/hello.txt", source), ("_sign.html", "<{{ name }}>")]);
    let client = client(|site| {
        site.views(views.path());
        site.get("/text/<view:path>", async |cx| {
            cx.render_text(&cx.param::<String>("view")?, [("name", "O'Leary")]).await
        });
        site.get("/html", async |cx| cx.render("_sign", [("name", "a&b")]).await);
    });
    for path in ["/text/_mail", "/text/mail/hello.txt"] {
        let page = get(&client, path).await;
        assert_eq!(page.text(), "Dear O'Leary, <O'Leary>");
        assert_eq!(page.header("content-type"), Some("text/plain; charset=utf-8"));
    }
    assert_eq!(text(&client, "/html").await, "<a&amp;b>");
}

#[tokio::test]
async fn variables_show_as_their_json_would() {
    use serde::Serialize;
    use std::collections::BTreeMap;

    #[derive(Serialize)]
    enum Shape {
        Dot,
        Circle(f32),
        Line(u8, i8),
        Square { side: u64 },
    }
    #[derive(Serialize)]
    struct Empty {}
    #[derive(Serialize)]
    struct All {
        zebra: (char, &'static str, ()),
        shapes: [Shape; 4],
        by_number: BTreeMap<&'static str, bool>,
        by_switch: BTreeMap<&'static str, Option<f64>>,
        bytes: &'static std::ffi::CStr,
        raw: Box<serde_json::value::RawValue>,
        markup: sitelet::minijinja::Value,
        empty: Empty,
        _private: u8,
    }
    let all = || All {
        zebra: ('<', "a'b", ()),
        shapes: [Shape::Dot, Shape::Circle(0.5), Shape::Line(1, -1), Shape::Square { side: u64::MAX }],
        by_number: [("10", true), ("9", false)].into(),
        by_switch: [("true", Some(f64::NAN)), ("false", Some(2.0))].into(),
        bytes: c"ab",
        raw: serde_json::value::RawValue::from_string(r#"{"b": [1], "a": null}"#.into()).unwrap(),
        markup: sitelet::minijinja::Value::from_safe_string("<b>".into()),
        empty: Empty {},
        _private: 1,
    };
    let view = "{{ all }} {{ all | tojson }} {% for name, value in all | items %}{{ name }}={{ value }};{% endfor %} \
        {{ all.by_number[10] }} {{ all.shapes[3].Square.side }} {{ all.empty is mapping }} {{ not all.empty }} {{ all | length }} \
        {{ all.shapes[3] == {'Square': {'side': all.shapes[3].Square.side} } }}";
    let client = client(|site| {
        site.view("_all", view);
        site.get("/typed", async move |cx| cx.render("_all", [("all", all())]).await);
        site.get("/json", async move |cx| cx.render("_all", sitelet::json!({"all": all()})).await);
        site.get("/bad", async |cx| cx.render("_all", [("all", BTreeMap::from([((1, 2), 3)]))]).await);
    });
    let typed = text(&client, "/typed").await;
    assert_eq!(typed, text(&client, "/json").await);
    assert!(
        typed.ends_with("True 18446744073709551615 True True 9 True") && !typed.contains("<b>"),
        "{typed}"
    );
    assert_eq!(text(&client, "/bad").await, "500");
}

#[tokio::test]
async fn a_list_of_structs_shows_as_its_json_would() {
    #[derive(serde::Serialize)]
    #[serde(tag = "kind")]
    struct Post {
        kind: u8,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        replies: Vec<Option<Post>>,
    }
    let post = |kind, replies| Some(Post { kind, replies });
    let posts = move || vec![post(2, vec![None, post(3, vec![])]), None, post(1, vec![post(4, vec![])])];
    let view = "{{ posts }} {{ posts | select | sort(attribute='kind') | map(attribute='kind') | list }} \
        {{ posts[-1].replies[0].kind }} {{ posts[0] | length }} {{ posts[1:] | length }} {{ posts[0] in posts }}";
    let client = client(|site| {
        site.view("_posts", view);
        site.get("/typed", async move |cx| cx.render("_posts", [("posts", posts())]).await);
        site.get("/json", async move |cx| cx.render("_posts", sitelet::json!({"posts": posts()})).await);
    });
    let typed = text(&client, "/typed").await;
    assert_eq!(typed, text(&client, "/json").await);
    assert!(typed.ends_with("[1, 2] 4 2 2 True"), "{typed}");
}

#[tokio::test]
async fn every_place_in_a_long_text_is_escaped() {
    let client = client(|site| {
        site.view("_text", "{{ text }} {{ -7 }}");
        site.get("/<at>", async |cx| {
            let mut text = "a".repeat(40);
            text.insert(cx.param("at")?, '\'');
            cx.render("_text", [("text", text)]).await
        });
    });
    for at in 0..=40 {
        assert_eq!(
            text(&client, &format!("/{at}")).await,
            format!("{}&#39;{} -7", "a".repeat(at), "a".repeat(40 - at))
        );
    }
}

#[tokio::test]
async fn a_template_added_by_a_hook_sees_the_session_of_a_page_with_flash_messages() {
    let client = client(|site| {
        site.minijinja(|env| env.add_template("who", "{{ session('user') }}").unwrap());
        site.view("_page", "{{ flash() | length }} {% include 'who' %}");
        site.get("/", async |cx| {
            cx.session().set("user", "al").await?;
            cx.render("_page", ()).await
        });
    });
    assert_eq!(text(&client, "/").await, "0 al");
}
