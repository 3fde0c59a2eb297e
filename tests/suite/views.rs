use crate::fixtures::*;
use sitelet::{
    Error, Redirect, Rendering, Result, Rule, Rules, StatusCode, Vars, ViewEngine, escape_html, json, slug,
};
use std::collections::HashMap;

#[tokio::test]
async fn an_action_renders_its_view_with_its_variables_and_the_locals() {
    let client = client(|site| {
        site.view("user/add", "{{ name }} {{ role }} [{{ _secret }}{{ _local }}{{ none }}{{ a.b.c }}]")
            .view("index", "home");
        site.action("user/add", async |cx| {
            cx.locals().merge(json!({"role": "admin", "name": "hidden", "_local": 1}))?;
            Ok((201, Vars(json!({"name": "<a href='/x'>", "_secret": 1, "none": null}))))
        });
        site.action("index", async |_| Vars(()));
        site.action("away", async |_| Redirect::to("/"));
        site.action("viewless", async |_| Vars(()));
        site.get("/plain", async |_| Vars(()));
        site.get("/u/<name>", async |cx| Ok(Vars([("name", cx.param::<String>("name")?)]))).view("user/add");
    });
    for request in [client.get("/user/add"), client.post("/user/add")] {
        let page = request.send().await.unwrap();
        assert_eq!(
            (page.status().as_u16(), page.header("content-type")),
            (201, Some("text/html; charset=utf-8"))
        );
        assert_eq!(page.text(), "&lt;a href=&#39;/x&#39;&gt; admin []");
    }
    for (path, expected) in [
        ("/", "home"),
        ("/index", "home"),
        ("/away", "303"),
        ("/viewless", "500"),
        ("/plain", "500"),
        ("/u/Al", "Al  []"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn a_view_without_an_action_is_served_by_name_unless_it_is_private() {
    let names = [
        "index",
        "about",
        "docs/index",
        "_layout",
        "_parts/x",
        "docs/_x",
        "contact",
        "guarded",
        "locked/index",
        "claimed",
        "中 文",
    ];
    let files = names.map(|name| (format!("views/{name}.html"), name));
    let mut files: Vec<_> = files.iter().map(|(path, name)| (path.as_str(), *name)).collect();
    files.extend([("outside.html", "outside"), ("views/.hidden.html", "hidden"), ("views/notes.txt", "{{")]);
    let folder = folder(&files);
    let client = client(|site| {
        site.views(folder.path().join("views")).post("/contact", async |_| "posted");
        site.get("/guarded", async |_| StatusCode::FORBIDDEN);
        site.get("/locked/", async |_| StatusCode::FORBIDDEN);
        site.get("/elsewhere", async |_| Vars(())).view("claimed");
        site.action("_private", async |_| "private");
    });
    for (path, expected) in [
        ("/", "index"),
        ("/about", "about"),
        ("/docs/", "docs/index"),
        ("/docs", "308"),
        ("/contact", "contact"),
        ("/中 文", "中 文"),
        ("/guarded", "403"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
    let private = [
        "_layout",
        "%5Flayout",
        "_parts/x",
        "docs/_x",
        "docs%2F_x",
        "docs%2Findex",
        "_private",
        "claimed",
        "locked/index",
    ];
    for path in private.into_iter().chain(["../outside", "%2e%2e/outside", ".hidden", "about.html", "/about"])
    {
        assert_eq!(text(&client, &format!("/{path}")).await, "404", "{path}");
    }
    assert_eq!(client.post("/guarded").send().await.unwrap().status(), 405);
}

#[cfg(feature = "server")]
#[tokio::test]
async fn a_static_folder_at_the_root_does_not_hide_views() {
    let folder = folder(&[("a.css", "css")]);
    let client =
        client(|site| _ = site.view("index", "home").view("about", "about").static_dir("/", &folder));
    for (path, expected) in [("/", "home"), ("/about", "about"), ("/a.css", "css"), ("/nope", "404")] {
        assert_eq!(text(&client, path).await, expected);
    }
}

#[tokio::test]
async fn layouts_nest_and_a_request_can_change_them() {
    let client = client(|site| {
        site.view("_outer", "{{ title }}:<o>{{ content }}</o>")
            .view("_inner", "<i>{{ content }}</i>")
            .view("_part", "<p>{{ n }}");
        site.view("page", "{% set title = 'A&B' %}{% include '_part.html' %}")
            .layout("_outer")
            .layout("_inner");
        site.action("page", async |cx| {
            if let Some(layouts) = cx.query::<sitelet::Value>()?["layouts"].as_str() {
                cx.set_layouts(layouts.split_terminator(','));
            }
            Ok(Vars(json!({"n": 1, "content": "<not this>"})))
        });
        site.get("/partial", async |cx| cx.render("_part", json!({"n": 2})).await);
        site.error(404, async |cx| cx.render_page("_part.html", [("n", 404)]).await);
    });
    for (path, expected) in [
        ("/page", "A&amp;B:<o><i><p>1</i></o>"),
        ("/page?layouts=_inner", "<i><p>1</i>"),
        ("/page?layouts=", "<p>1"),
        ("/partial", "<p>2"),
    ] {
        assert_eq!(text(&client, path).await, expected);
    }
    assert_page(&get(&client, "/nope").await, 404, &["<o><i><p>404</i></o>"]);
}

#[tokio::test]
async fn a_subsite_has_its_own_views_and_inherits_the_rest() {
    let client = client(|root| {
        root.view("index", "root")
            .view("_layout", "[{{ content }}]")
            .view("_shared", "shared")
            .view("users", "users")
            .layout("_layout");
        root.subsite(
            "/<lang>/blog",
            site(|blog| _ = blog.view("index", "blog {% include '_shared.html' %}")),
        );
        let admin = site(|admin| {
            _ = admin
                .middleware(async |_, _| StatusCode::FORBIDDEN)
                .view("page", "")
                .action("users", async |_| Vars(()))
        });
        root.subsite("/admin", admin);
    });
    for (path, expected) in [
        ("/", "[root]"),
        ("/en/blog", "[blog shared]"),
        ("/en/blog/", "[blog shared]"),
        ("/admin/page", "403"),
        ("/users", "404"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn execute_gives_the_output_or_the_variables_and_keeps_guards() {
    let client = client(|site| {
        site.view("_layout", "[{{ content }}]")
            .layout("_layout")
            .view("_side", "side {{ n }}")
            .view("_bare", "bare");
        site.action("_side", async |_| Vars(json!({"n": 1, "_private": 2})));
        site.action("guarded", async |_| "secret").middleware(async |_, _| Error::new(403, "no"));
        site.action("loop", async |cx| cx.execute("loop").await);
        site.get("/run/<name>", async |cx| cx.execute(&cx.param::<String>("name")?).await);
        site.get("/vars", async |cx| {
            cx.set_status(202);
            cx.execute_vars("_side").await
        });
    });
    for (path, expected) in [
        ("/run/_side", "side 1"),
        ("/run/_bare", "bare"),
        ("/run/guarded", "403"),
        ("/loop", "508"),
        ("/run/none", "500"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
    assert_page(&get(&client, "/vars").await, 202, &[r#"{"n":1}"#]);
}

#[tokio::test]
async fn templates_have_links_stores_and_flash_messages() {
    let folder = folder(&[("mail.txt", "{{ name }} {% include '_part.html' %}")]);
    let mail = folder.path().join("mail.txt");
    let client = client(|site| {
        site.base_path("/app").store().set("site/name", "<Notes>").unwrap();
        site.minijinja(|env| env.add_filter("twice", |text: String| text.repeat(2)));
        site.escape_profile("loud", &[str::to_uppercase, escape_html]).view("_part", "{{ 'a'|twice }}");
        site.view("links", "{{ url('a/:id', id=1, q='x y') }} {{ url_for('set', {'a': 1}, b=2) }} {{ asset('s.css') }} {{ store('site/name') }}");
        site.view("text", "{{ '<a>\nb'|escaped }} {{ '<a>'|escaped('loud') }} {{ 'Café & Crème'|slug }}");
        site.view("notices", "{{ session('user') }} {{ flash('a')|join }}{{ flash('a')|join }}");
        site.view("all", "{% for label, text in flash() %}{{ label }}={{ text }}{% endfor %}");
        site.view("broken", "{{ flash('a') }}{{ url(':id') }}");
        site.get("/mail", async move |cx| cx.render_file(mail, [("name", "<Al>")]).await);
        site.get("/set", async |cx| {
            cx.session().set("user", "Al").await?;
            cx.flash("a", "<1>").await.and(cx.flash("b", "2").await)
        })
        .name("set");
    });
    for (path, expected) in [
        ("links", "/app/a/1?q=x+y /app/set?a=1&amp;b=2 /app/s.css &lt;Notes&gt;"),
        ("text", "&lt;a&gt;<br>\nb &lt;A&gt; cafe-creme"),
        ("mail", "&lt;Al&gt; aa"),
        ("set", ""),
        ("broken", "500"),
        ("notices", "Al &lt;1&gt;"),
        ("all", "b=2"),
        ("all", ""),
    ] {
        assert_eq!(text(&client, &format!("/app/{path}")).await, expected, "{path}");
    }
}

#[tokio::test]
async fn a_failed_form_comes_back_as_typed() {
    let client = client(|site| {
        site.view("join", "{{ values.age }}: {{ errors.age }}; {{ errors.home.zip }}");
        site.action("join", async |cx| {
            let home = Rule::nested(Rules::new().field("zip", Rule::int().required())).required();
            Vars::invalid(
                cx.validate(&Rules::new().field("age", Rule::int().label("Age")).field("home", home))
                    .await
                    .unwrap_err(),
            )
        });
    });
    let page = client.post("/join").form(&[("age", " <4 ")]).send().await.unwrap();
    assert_page(&page, 422, &[" &lt;4 : Age must be a whole number; zip is required"]);
    assert_eq!(client.post("/join").body("x").send().await.unwrap().status(), 415);
}

#[test]
fn broken_views_are_reported_at_the_start_with_file_and_line() {
    let folder = folder(&[("a.html", "fine\n{% if %}"), ("sub/b.html", "{{ x")]);
    let error = site(|site| _ = site.views(&folder).views("no/such").layout("_none")).build().unwrap_err();
    assert_eq!(error.problems().len(), 4);
    assert_has(
        &error.to_string(),
        &["a.html:2: syntax error", "b.html:1:", "cannot read the folder", "add _none.html"],
    );
}

#[tokio::test]
async fn views_reload_only_in_debug() {
    let folder = folder(&[("a.html", "\u{FEFF}old")]);
    let [fixed, live] = [false, true]
        .map(|debug| client(|site| _ = site.configure(config(|config| config.debug = debug)).views(&folder)));
    assert_eq!(text(&live, "/a").await, "old");
    std::fs::write(folder.path().join("a.html"), "{% if").unwrap();
    assert_page(&get(&live, "/a").await, 500, &["a.html:1"]);
    for name in ["a.html", "b.html"] {
        std::fs::write(folder.path().join(name), "new").unwrap();
    }
    assert_eq!(
        [
            text(&live, "/a").await,
            text(&live, "/b").await,
            text(&fixed, "/a").await,
            text(&fixed, "/b").await
        ],
        ["new", "new", "old", "404"]
    );
}

#[tokio::test]
async fn the_engine_and_the_extension_can_be_replaced() {
    #[derive(Default)]
    struct Dollars(HashMap<String, String>);
    impl ViewEngine for Dollars {
        fn add(&mut self, name: &str, source: &str) -> Result<(), String> {
            self.0.insert(name.into(), source.into());
            Ok(())
        }
        fn render(&self, name: &str, page: &Rendering) -> Result<String> {
            self.render_source(name, &self.0[name], page)
        }
        fn render_source(&self, _: &str, source: &str, page: &Rendering) -> Result<String> {
            Ok(source.replace(
                '$',
                &page.content().unwrap_or(page.url("/n", page.vars().get("n").map(|n| [("n", n)]))?),
            ))
        }
    }
    let folder = folder(&[("a.tpl", "{{ $"), ("_l.tpl", "($)")]);
    let client = client(|site| {
        site.configure(config(|config| config.view_extension = ".tpl".into()))
            .views(&folder)
            .view_engine(Dollars::default);
        site.layout("_l").action("a", async |_| Vars([("n", 1)]));
    });
    assert_eq!(text(&client, "/a").await, "({{ /n?n=1)");
}

#[tokio::test]
async fn listeners_can_change_variables_and_output() {
    let client = client(|site| {
        site.view("a", "{{ n }}")
            .events()
            .on("render.before", |event| event.payload["vars"]["n"] = event.payload["view"].clone());
        site.events().on("render.after", |event| {
            event.payload["output"] = json!(event.payload["output"].as_str().unwrap().repeat(2))
        });
    });
    assert_eq!(text(&client, "/a").await, "aa");
}

#[test]
fn slugs_transliterate() {
    for (text, expected) in [
        ("My text in the url", "my-text-in-the-url"),
        ("It’s Straße №5!", "its-strasse-no5"),
        ("Привет", "privet"),
        ("Cafe\u{301}", "cafe"),
        ("../?", ""),
    ] {
        assert_eq!(slug(text), expected);
    }
}

#[tokio::test]
async fn a_guarded_view_is_not_served_through_another_site_with_its_folder() {
    let folder = folder(&[("secret.html", "secret"), ("inner/page.html", "page"), ("open.html", "open")]);
    let client = client(|root| {
        let mut admin = site(|admin| {
            _ = admin.views(folder.path().join("inner")).views(&folder).action("secret", async |_| Vars(()))
        });
        admin.middleware(async |_, _| Error::new(403, "no"));
        root.views(&folder).subsite("/manage", admin).middleware(async |cx, next| next.run(cx).await);
        root.error(403, async |_| Vars(()));
    });
    for (path, expected) in
        [("/open", "open"), ("/secret", "404"), ("/inner/page", "404"), ("/manage/secret", "500")]
    {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn a_file_renders_in_a_site_without_views() {
    let folder = folder(&[("a.txt", "{{ 1 + 1 }}")]);
    let path = folder.path().join("a.txt");
    assert_eq!(
        text(&client(|site| _ = site.get("/", async move |cx| cx.render_file(path, ()).await)), "/").await,
        "2"
    );
}

#[tokio::test]
async fn pages_that_nobody_reads_leave_flash_messages() {
    let client = client(|site| {
        site.view("page", "{{ flash('a')|join }}").error(404, async |cx| cx.render("page", ()).await);
        site.get("/set", async |cx| cx.flash("a", "Hi").await);
    });
    get(&client, "/set").await;
    get(&client, "/favicon.ico").await;
    client.head("/page").send().await.unwrap();
    assert_eq!([text(&client, "/page").await, text(&client, "/page").await], ["Hi", ""]);
}

#[test]
fn a_misspelt_view_is_a_start_error() {
    let error = site(|site| _ = site.get("/", async |_| Vars(())).view("typo")).build().unwrap_err();
    assert_has(&error.to_string(), &["views.rs:", "\"typo\"", "not among the views"]);
}

#[tokio::test]
async fn execute_escapes_a_reply_that_is_not_markup() {
    let client = client(|site| {
        site.action("_text", async |_| "<b>");
        site.action("_json", async |_| json!("<b>"));
        site.action("_bytes", async |_| b"<b>");
        site.action("_html", async |_| sitelet::Html("<b>"));
        site.get("/<name>", async |cx| {
            cx.set_header("content-type", "text/html")?;
            cx.execute(&cx.param::<String>("name")?).await
        });
    });
    for (path, expected) in [
        ("/_text", "&lt;b&gt;"),
        ("/_json", "&quot;&lt;b&gt;&quot;"),
        ("/_bytes", "&lt;b&gt;"),
        ("/_html", "<b>"),
    ] {
        assert_eq!(text(&client, path).await, expected);
    }
}

#[tokio::test]
async fn a_layout_has_no_url_whatever_its_name() {
    let client = client(|root| {
        root.view("layout", "[{{ content }}]")
            .view("print", "{{ content }}")
            .view("about", "about")
            .layout("layout");
        root.subsite("/own", site(|own| _ = own.view("layout", "({{ content }})").view("page", "page")));
        root.subsite("/other", site(|other| _ = other.layout("print.html")));
    });
    for (path, expected) in [
        ("/about", "[about]"),
        ("/own/page", "(page)"),
        ("/layout", "404"),
        ("/own/layout", "404"),
        ("/print", "404"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn serving_views_by_name_can_be_turned_off() {
    let client = client(|site| {
        site.configure(config(|config| config.serve_views_by_name = false));
        site.view("index", "home").view("about", "about").view("docs/index", "docs");
        site.action("about", async |_| Vars(()));
        site.get("/home", async |cx| cx.render("index", ()).await);
    });
    for (path, expected) in [("/", "404"), ("/docs", "404"), ("/about", "about"), ("/home", "home")] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[test]
fn debug_lists_the_views_that_are_public_without_a_route() {
    let logged = |debug: bool| {
        crate::logs::logged(|| {
            let mut root = site(|root| _ = root.configure(config(|config| config.debug = debug)));
            for name in ["index", "report", "_part", "layout", "form", "routed", "admin/hidden"] {
                root.view(name, "");
            }
            root.layout("layout").action("form", async |_| Vars(()));
            root.get("/routed", async |_| ());
            root.subsite("/admin", site(|admin| _ = admin.view("users", "")));
            root.build().unwrap();
        })
    };
    assert_has(&logged(true), &["public without a route: /, /admin/users, /report;"]);
    assert_eq!(logged(false), "");
}

#[tokio::test]
async fn an_action_that_checks_the_method_is_safe_under_csrf() {
    let client = client(|site| {
        site.middleware(sitelet::middleware::csrf(&[])).view("rename", "{{ session('name') }}");
        site.action("rename", async |cx| {
            if cx.method() == sitelet::Method::POST {
                let name: Option<String> = cx.input("name").await?;
                cx.session().set("name", name).await?;
            }
            Ok(Vars(()))
        });
    });
    for (request, relation, expected) in [
        (client.post("/rename?name=Al"), "same-origin", "Al"),
        (client.post("/rename?name=Eve"), "cross-site", "403"),
        (client.get("/rename?name=Eve"), "cross-site", "Al"),
    ] {
        assert_eq!(outcome(&request.header("sec-fetch-site", relation).send().await.unwrap()), expected);
    }
}
