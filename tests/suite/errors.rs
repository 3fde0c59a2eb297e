use crate::fixtures::*;
use sitelet::{Client, Context, Error, Html, Redirect, Result, Site, StatusCode, Value, json};

fn failing(site: &mut Site) {
    site.get("/io", async |_| Err::<(), _>(std::io::Error::other("secret <path>").into()));
    site.get("/teapot", async |_| Error::new(418, "<script>short & stout"));
    site.get("/panic", async |_| -> () { panic!("secret panic") });
}

async fn accepting(client: &Client, path: &str, accept: &str) -> sitelet::Page {
    client.get(path).header("accept", accept).send().await.unwrap()
}

#[tokio::test]
async fn the_default_page_follows_accept() {
    let client = client(failing);
    for (accept, content_type) in [
        ("text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", "text/html"),
        ("application/json, text/plain, */*", "application/problem+json"),
        ("APPLICATION/PROBLEM+JSON", "application/problem+json"),
        ("text/html;q=0.5, application/json", "application/problem+json"),
        ("text/html, */*", "text/html"),
        ("text/html;q=0, */*", "text/plain"),
        ("*/*", "text/plain"),
        ("image/png", "text/plain"),
    ] {
        let page = accepting(&client, "/teapot", accept).await;
        assert!(page.header("content-type").unwrap().starts_with(content_type), "{accept}");
        assert_eq!((page.status().as_u16(), page.header("vary")), (418, Some("Accept")));
    }
    assert_page(&accepting(&client, "/teapot", "text/html").await, 418, &["&lt;script&gt;short &amp; stout"]);
    assert_eq!(
        accepting(&client, "/teapot", "application/json").await.json::<Value>().unwrap(),
        json!({"type": "about:blank", "title": "I'm a teapot", "status": 418, "detail": "<script>short & stout"})
    );
}

#[tokio::test]
async fn a_cause_is_shown_only_in_debug() {
    let debugging = client(|site| failing(site.configure(config(|config| config.debug = true))));
    for path in ["/io", "/panic"] {
        for accept in ["text/html", "application/json", "text/plain"] {
            let page = accepting(&client(failing), path, accept).await;
            assert!(page.status() == 500 && !page.text().contains("secret"));
            assert_page(&accepting(&debugging, path, accept).await, 500, &["secret"]);
        }
    }
    assert_page(&accepting(&debugging, "/io", "text/html").await, 500, &["secret &lt;path&gt;"]);
}

#[tokio::test]
async fn the_nearest_handler_answers_and_keeps_the_status() {
    let client = client(|root| {
        root.error(404, async |_| "root 404").error(StatusCode::IM_A_TEAPOT, async |_| "root 418");
        root.error(405, async |_| "root 405").any_error(async |_| "root any");
        root.subsite("/plain", site(failing));
        root.subsite(
            "/own",
            site(|own| failing(own.any_error(async |cx| format!("own {}", cx.error().unwrap())))),
        );
    });
    for (path, status, body) in [
        ("/nope", 404, "root 404"),
        ("/plain/nope", 404, "root 404"),
        ("/plain/teapot", 418, "root 418"),
        ("/plain/panic", 500, "root any"),
        ("/own/nope", 404, "own Not Found"),
        ("/own/io", 500, "own Internal Server Error"),
        ("/owner", 404, "root 404"),
    ] {
        assert_page(&get(&client, path).await, status, &[body]);
    }
    let page = client.post("/plain/io").send().await.unwrap();
    assert_page(&page, 405, &["root 405"]);
    assert_eq!(page.header("allow"), Some("GET, HEAD, OPTIONS"));
}

#[tokio::test]
async fn an_error_handler_can_choose_another_status() {
    let client = client(|site| {
        site.get("/<status>", async |cx| Err::<(), _>(Error::new(cx.param::<u16>("status")?, "")));
        site.error(401, async |_| Redirect::to("/login"));
        site.error(402, async |_| (StatusCode::OK, "free today"));
        site.error(403, async |cx| cx.set_status(404));
        site.error(409, async |_| -> () { panic!("the handler fails too") });
        site.error(410, async |cx| cx.error().cloned());
    });
    for (path, status) in [("/401", 303), ("/402", 200), ("/403", 404), ("/409", 500), ("/410", 410)] {
        assert_eq!(get(&client, path).await.status(), status, "{path}");
    }
}

#[tokio::test]
async fn an_error_travels_out_through_middleware_with_the_contexts_headers() {
    async fn export(cx: &mut Context) -> Result<Html> {
        cx.set_status(201);
        cx.set_cookie(("tried", "1"));
        cx.set_header("x-id", "7")?;
        cx.set_header("content-type", "text/html")?;
        Err(Error::new(400, "<b>"))
    }
    let client = client(|site| {
        site.middleware(async |cx, next| {
            let response = next.run(cx).await;
            cx.set_header("x-saw", format!("{} {}", response.status().as_u16(), cx.error().is_some()))?;
            Ok(response)
        });
        site.get("/export", export);
        site.get("/broken", async |_| ()).middleware(async |_, _| -> () { panic!("in middleware") });
    });
    let page = get(&client, "/export").await;
    assert_eq!((page.header("x-saw"), page.header("x-id")), (Some("400 true"), Some("7")));
    assert_eq!(page.header("content-type"), Some("text/plain; charset=utf-8"));
    assert_eq!(client.cookie("tried").as_deref(), Some("1"));
    assert_eq!(get(&client, "/broken").await.header("x-saw"), Some("500 true"));
}

#[cfg(feature = "server")]
#[tokio::test(start_paused = true)]
async fn a_timeout_inside_an_error_handler_gets_the_sites_page() {
    let client = client(|site| {
        site.middleware(sitelet::middleware::timeout(std::time::Duration::from_secs(1)));
        site.error(404, async |_| std::future::pending::<()>().await).error(503, async |_| "Come back soon");
    });
    assert_page(&get(&client, "/missing").await, 503, &["Come back soon"]);
}
