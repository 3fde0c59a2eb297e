use crate::fixtures::*;
use sitelet::{Context, Error, Middleware, Next, Response, Result, StatusCode};

fn mark(label: &'static str) -> impl Middleware<Result<Response>> {
    async move |cx: &mut Context, next: Next| {
        cx.locals().add("way", label)?;
        let response = next.run(cx).await;
        cx.append_header("x-out", label)?;
        Ok(response)
    }
}

async fn way(cx: &mut Context) -> Result<String> {
    Ok(cx.locals().get_or("way", Vec::<String>::new())?.join(" "))
}

#[tokio::test]
async fn middleware_runs_in_written_order_outermost_first() {
    let client = client(|root| {
        let sub = site(|sub| {
            sub.get("/", way).middleware(mark("r1")).middleware(mark("r2"));
            sub.middleware(mark("sub"));
        });
        root.middleware(mark("a")).subsite("/sub", sub).middleware(mark("b")).get("/", way);
    });
    let out = |page: sitelet::Page| {
        page.headers()
            .get_all("x-out")
            .iter()
            .map(|label| label.to_str().unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(text(&client, "/sub").await, "a b sub r1 r2");
    assert_eq!(text(&client, "/").await, "a b");
    assert_eq!(out(get(&client, "/sub").await), "r2 r1 sub b a");
    assert_eq!(out(get(&client, "/sub/nope").await), "b a");
    assert_eq!(out(client.options("/sub").send().await.unwrap()), "sub b a");
}

#[tokio::test]
async fn root_middleware_rewrites_the_path_and_then_sees_the_route() {
    let client = client(|site| {
        site.middleware(async |cx, next| {
            if cx.path() == "/old" {
                cx.set_path("/new/café?q=1");
            }
            let response = next.run(cx).await;
            cx.set_header("x-route", cx.route().map(|route| route.pattern.clone()).unwrap_or_default())?;
            Ok(response)
        });
        site.get("/new/<name>", async |cx| {
            cx.set_path("/elsewhere");
            Ok(format!("{} {:?}", cx.param::<String>("name")?, cx.input::<u8>("q").await?))
        });
    });
    let page = get(&client, "/old").await;
    assert_eq!((page.text().as_str(), page.header("x-route")), ("café Some(1)", Some("/new/<name>")));
}

#[tokio::test]
async fn no_spelling_gets_round_a_guard() {
    let client = client(|root| {
        root.middleware(async |cx, next| match cx.path().starts_with("/secret") {
            true => Err(Error::new(403, "no")),
            false => Ok(next.run(cx).await),
        });
        root.get("/secret", async |_| "in");
        let admin =
            site(|admin| _ = admin.middleware(async |_, _| StatusCode::FORBIDDEN).get("/", async |_| "in"));
        root.subsite("/admin", admin);
    });
    for name in ["secret", "admin"] {
        let escaped = format!("/%{:x}{}", name.as_bytes()[0], &name[1..]);
        assert_eq!(text(&client, &escaped).await, "403");
        for path in
            [format!("//{name}"), format!("/./{name}"), format!("/x/../{name}"), format!("/{name}%2F")]
        {
            assert_ne!(text(&client, &path).await, "in", "{path}");
        }
    }
}

#[tokio::test]
async fn middleware_and_handler_both_read_the_body() {
    let client = client(|site| {
        site.middleware(async |cx, next| {
            let text = cx.text().await?;
            cx.set_header("x-seen", text)?;
            Ok(next.run(cx).await)
        });
        site.post("/", async |cx| cx.input::<String>("a").await);
    });
    let page = client.post("/").form(&[("a", "1")]).send().await.unwrap();
    assert_eq!((page.header("x-seen"), page.text().as_str()), (Some("a=1"), "1"));
}

#[tokio::test]
async fn context_headers_survive_a_replaced_response_but_not_a_removal() {
    let client = client(|site| {
        let handler = async |cx: &mut Context| {
            cx.set_cookie(("a", "1"));
            cx.set_header("x-id", "7")
        };
        site.get("/replaced", handler).middleware(async |cx, next| {
            next.run(cx).await;
            Error::new(409, "changed my mind")
        });
        site.get("/removed", handler).middleware(async |cx, next| {
            let mut response = next.run(cx).await;
            assert!(response.headers_mut().remove("x-id").is_some());
            response
        });
    });
    for (path, id) in [("/replaced", Some("7")), ("/removed", None)] {
        let page = get(&client, path).await;
        assert_eq!((page.header("x-id"), page.headers().get_all("set-cookie").iter().count()), (id, 1));
    }
}

#[tokio::test]
async fn root_middleware_keeps_to_the_base_path_and_the_routes_limit() {
    let client = client(|site| {
        site.base_path("/app").configure(config(|config| config.max_request_len = 3));
        site.middleware(async |cx, next| {
            cx.set_path(cx.path().to_lowercase());
            cx.bytes().await?;
            Ok(next.run(cx).await)
        });
        site.any("/big", async |cx| cx.text().await).max_request_len(9);
    });
    assert_eq!(client.post("/app/BIG").body("12345").send().await.unwrap().text(), "12345");
    assert_eq!(text(&client, "/big").await, "404");
}
