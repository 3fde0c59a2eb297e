//! An API among the rest of a site: errors, guards, middleware and links.

use crate::fixtures::{assert_has, assert_page, client, config, folder, get, text};
use crate::logs;
use sitelet::middleware::{Cors, csrf};
use sitelet::{
    Api, Declared, Error, Guard, Html, Json, Method, NoContent, Page, Site, StatusCode, Value, json,
};

const BROWSER: &str = "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8";

fn api(set_up: impl FnOnce(&mut Api)) -> Api {
    let mut api = Api::new("Notes <1>", "1.0");
    set_up(&mut api);
    api
}

#[track_caller]
fn assert_problem(page: &Page, status: u16) {
    assert_page(page, status, &[&format!("\"status\":{status}")]);
    assert_eq!(page.header("content-type"), Some("application/problem+json"));
}

#[tokio::test]
async fn every_error_below_the_prefix_is_a_problem() {
    let public = folder(&[("index.html", "home")]);
    let client = client(|site| {
        site.any_error(async |_| Html("a page"));
        site.middleware(csrf(&[]));
        site.static_dir("/", public.path());
        site.get("/api/plain", async |_| Error::new(410, "gone"));
        site.api(
            "/api",
            api(|api| {
                api.get("/none", async |_, ()| None::<NoContent>);
                api.get("/bare", async |_, ()| Declared(StatusCode::CONFLICT))
                    .status(200, "OK")
                    .status(409, "Taken");
                api.get("/fails", async |_, ()| Ok(Json("x".parse::<u8>()?)));
                api.get("/panics", async |cx, ()| Json(cx.path().parse::<u8>().unwrap()));
                api.post("/small", async |_, _: String| NoContent).max_request_len(4);
            }),
        );
    })
    .with_header("accept", BROWSER);
    for (path, status) in [
        ("/bare", 409),
        ("/none", 404),
        ("/fails", 500),
        ("/panics", 500),
        ("/unknown", 404),
        ("/small", 405),
    ] {
        let page = get(&client, &format!("/api{path}")).await;
        assert_problem(&page, status);
        assert!(!page.text().contains("digit"), "a cause is not for the client");
    }
    assert_eq!(get(&client, "/api/small").await.header("allow"), Some("OPTIONS, POST"));
    assert_problem(&client.post("/api/small").json("too long").send().await.unwrap(), 413);
    let forged = |path: &str| client.post(path).header("sec-fetch-site", "cross-site").send();
    assert_problem(&forged("/api/small").await.unwrap(), 403);
    assert_problem(&forged("/api/unknown").await.unwrap(), 403);
    assert_page(&forged("/other").await.unwrap(), 403, &["a page"]);
    assert_page(&get(&client, "/missing").await, 404, &["a page"]);
    assert_page(&get(&client, "/api/plain").await, 410, &["a page"]);
}

#[tokio::test]
async fn an_api_at_the_root_leaves_the_sites_own_errors_alone() {
    let client = client(|site| {
        site.error(404, async |_| "a page");
        site.api("/", api(|api| _ = api.get("/none", async |_, ()| None::<NoContent>)));
    });
    assert_problem(&get(&client, "/none").await, 404);
    assert_page(&get(&client, "/missing").await, 404, &["a page"]);
    assert_eq!(
        get(&client, "/openapi.json").await.json::<Value>().unwrap()["servers"],
        json!([{"url": "/"}])
    );
}

#[tokio::test]
async fn middleware_state_and_error_mapping_work_as_on_a_site() {
    let client = client(|site| {
        site.state(7_u8).map_error(|_: &std::num::ParseFloatError| Error::new(402, "by the site"));
        site.api(
            "/api",
            api(|api| {
                api.state("own").map_error(|_: &std::num::ParseIntError| Error::new(409, "by the API"));
                api.middleware(async |cx, next| ([("x-seen", "yes")], next.run(cx).await));
                api.get("/state", async |cx, ()| {
                    Ok(format!("{} {}", cx.state::<u8>()?, cx.state::<&str>()?))
                });
                api.get("/int", async |_, ()| Ok(Json("x".parse::<u8>()?)));
                api.get("/float", async |_, ()| Ok(Json("x".parse::<f32>()?)));
            }),
        );
        site.get("/inner", async |cx| cx.trigger(Method::GET, "/api/state").await);
    });
    let page = get(&client, "/api/state").await;
    assert_eq!((page.text().as_str(), page.header("x-seen")), ("7 own", Some("yes")));
    assert_problem(&get(&client, "/api/int").await, 409);
    assert_problem(&get(&client, "/api/float").await, 402);
    assert_eq!(text(&client, "/inner").await, "7 own");
}

struct User(String);

fn known(secret: &str) -> sitelet::Result<Option<User>> {
    Ok((secret == "right").then(|| User("al".into())))
}

fn guarded(guard: Guard) -> sitelet::Client {
    client(|site| {
        site.configure(config(|config| config.session_cookie_name = "sid".into()));
        site.post("/sign-in", async |cx| cx.session().set("user", "al").await);
        site.get("/inner", async |cx| cx.trigger(Method::GET, "/api/me").await);
        site.api(
            "/api",
            api(|api| {
                api.guard(guard);
                api.middleware(Cors::new(["https://app.test"]).build().unwrap());
                api.get("/me", async |cx, ()| Ok(cx.get::<User>()?.0.clone()));
                api.post("/me", async |_, _: u8| NoContent);
                api.get("/open", async |_, ()| "open").public();
                api.get("/by-way", async |cx, ()| Declared(cx.trigger(Method::GET, "/api/me").await))
                    .public()
                    .status(200, "OK");
            }),
        );
    })
}

#[tokio::test]
async fn a_guard_lets_in_only_its_own_credentials() {
    let cases = [
        (
            Guard::bearer(async |_, token| known(&token)),
            "authorization",
            "Bearer right",
            "Bearer wrong",
            "Bearer",
        ),
        (
            Guard::basic(async |_, (_, password)| known(&password)),
            "authorization",
            "Basic YWw6cmlnaHQ=",
            "Bearer right",
            "Basic",
        ),
        (Guard::api_key("X-Api-Key", async |_, key| known(&key)), "x-api-key", "right", "", "ApiKey"),
    ];
    for (guard, header, right, wrong, challenge) in cases {
        let client = guarded(guard);
        let page = get(&client.with_header(header, right), "/api/me").await;
        assert_page(&page, 200, &["al"]);
        assert!(
            page.headers().get_all("vary").iter().any(|vary| vary
                .to_str()
                .unwrap()
                .to_lowercase()
                .contains(header))
        );
        for client in [client.with_header(header, wrong), client.clone()] {
            let page = get(&client, "/api/me").await;
            assert_problem(&page, 401);
            assert!(page.header("www-authenticate").unwrap().starts_with(challenge));
        }
        assert_eq!(client.head("/api/me").send().await.unwrap().status(), 401);
        assert_problem(&client.post("/api/me").json("not a number").send().await.unwrap(), 401);
        assert_eq!(text(&client, "/inner").await, "401");
        assert_eq!(text(&client, "/api/by-way").await, "401");
        assert_eq!(text(&client, "/api/open").await, "open");
        assert_eq!(get(&client, "/api/openapi.json").await.status(), 200);
    }
}

#[tokio::test]
async fn a_preflight_passes_a_guard() {
    let client =
        guarded(Guard::bearer(async |_, token| known(&token))).with_header("origin", "https://app.test");
    let page = client
        .request(Method::OPTIONS, "/api/me")
        .header("access-control-request-method", "POST")
        .send()
        .await
        .unwrap();
    assert_eq!(
        (page.status().as_u16(), page.header("access-control-allow-origin")),
        (204, Some("https://app.test"))
    );
}

#[tokio::test]
async fn a_session_guard_is_documented_with_the_sites_cookie() {
    let client = guarded(Guard::session(async |cx| Ok(cx.session().get("user").await?.map(User))));
    assert_problem(&get(&client, "/api/me").await, 401);
    client.post("/sign-in").send().await.unwrap();
    assert_eq!(text(&client, "/api/me").await, "al");
    let document: Value = get(&client, "/api/openapi.json").await.json().unwrap();
    assert_eq!(
        document["components"]["securitySchemes"]["session"],
        json!({"type": "apiKey", "in": "cookie", "name": "sid"})
    );
}

#[tokio::test]
async fn links_keep_the_base_path_and_the_prefixes_variables() {
    let client = client(|site| {
        site.configure(config(|config| config.link_prefix = Some("/proxy".into()))).base_path("/base");
        let mut tenant = Site::new();
        tenant.api(
            "/api",
            api(|api| {
                #[cfg(feature = "openapi-ui")]
                api.page("/help/docs");
                api.get("/notes/<id:int>", async |cx, ()| cx.url_for("note", [("team", "a"), ("id", "1")]))
                    .name("note");
            }),
        );
        site.subsite("/<team>", tenant);
    });
    let document: Value = get(&client, "/base/r%22d/api/openapi.json").await.json().unwrap();
    assert_eq!(
        document["servers"],
        json!([{"url": "/proxy/base/{team}/api", "variables": {"team": {"default": "r%22d"}}}])
    );
    assert!(document["paths"]["/notes/{id}"].is_object());
    assert_eq!(text(&client, "/base/a/api/notes/2").await, "/proxy/base/a/api/notes/1");
    if cfg!(feature = "openapi-ui") {
        let page = text(&client, "/base/a/api/help/docs").await;
        assert_has(
            &page,
            &[
                "Notes &lt;1&gt;",
                "\"/proxy/base/a/api/openapi.json\"",
                "\"/proxy/base/a/api/help/docs/swagger-ui.js\"",
            ],
        );
        assert_has(&text(&client, "/base/a/api/help/docs/swagger-ui.js").await, &["SwaggerUIBundle"]);
    }
}

#[tokio::test]
async fn an_undeclared_status_is_logged_under_debug() {
    for debug in [true, false] {
        let client = client(|site| {
            site.configure(config(|config| config.debug = debug));
            site.api(
                "/api",
                api(|api| {
                    api.map_error(|_: &std::num::ParseIntError| Error::new(409, "taken"));
                    api.get("/mapped", async |_, ()| Ok(Json("x".parse::<u8>()?)));
                    api.get("/declared", async |_, ()| Ok(Json("x".parse::<u8>()?))).status(409, "Taken");
                    api.get("/other", async |_, ()| Declared(StatusCode::ACCEPTED)).status(200, "Done");
                }),
            );
        });
        logs::record();
        for path in ["/api/mapped", "/api/declared", "/api/other", "/api/unknown"] {
            get(&client, path).await;
        }
        let lines = logs::take();
        assert_eq!(lines.len(), if debug { 2 } else { 0 }, "{lines:?}");
        if debug {
            assert_has(
                &lines.join("\n"),
                &["GET /mapped answered 409", ".status(409,", "GET /other answered 202"],
            );
        }
    }
}

#[tokio::test]
async fn the_refusal_of_csrf_is_documented_wherever_it_is_added() {
    for place in ["nowhere", "root", "subsite", "api", "operation"] {
        let api = api(|api| {
            api.get("/", async |_, ()| NoContent);
            let post = api.post("/", async |_, ()| NoContent);
            match place {
                "operation" => _ = post.middleware(csrf(&[])),
                "api" => _ = api.middleware(csrf(&[])),
                _ => {}
            }
        });
        let client = client(|site| {
            let mut subsite = Site::new();
            match place {
                "root" => _ = site.middleware(csrf(&["https://app.test"])),
                "subsite" => _ = subsite.middleware(csrf(&[])),
                _ => _ = site.middleware(Cors::new(["https://app.test"]).build().unwrap()),
            }
            subsite.api("/b", api);
            site.subsite("/a", subsite);
        });
        let document: Value = get(&client, "/a/b/openapi.json").await.json().unwrap();
        let has_403 =
            |method: &str| document["paths"]["/"][method]["responses"]["403"]["content"].is_object();
        assert_eq!((has_403("get"), has_403("post")), (false, place != "nowhere"), "{place}");
    }
}

#[tokio::test]
async fn an_edit_has_the_last_word() {
    let api = api(|api| {
        api.edit_document(|document| document["servers"] = json!([{"url": "https://api.test"}]));
        api.edit_document(|document| document["paths"]["/"]["get"]["x-cost"] = 1.into());
        api.get("/", async |_, ()| NoContent);
    });
    let saved = api.document().unwrap();
    assert_eq!(saved["paths"]["/"]["get"]["x-cost"], 1);
    let client = client(|site| _ = site.api("/api", api));
    assert_eq!(get(&client, "/api/openapi.json").await.json::<Value>().unwrap(), saved);
}

#[tokio::test]
async fn an_error_can_have_a_type_and_members() {
    #[derive(serde::Serialize, schemars::JsonSchema)]
    struct Stock {
        left: u32,
        status: u16,
    }
    let sold_out =
        Error::new(409, "too few").with_type("/problems/sold-out").with_members(Stock { left: 2, status: 1 });
    let api = api(|api| {
        api.post("/", async move |_, ()| Err::<NoContent, _>(sold_out))
            .problem::<Stock>(409, "/problems/sold-out", "Too few are left")
            .problem::<()>(409, "urn:shop:closed", "The shop is closed");
        api.put("/", async |_, ()| Err::<NoContent, _>(Error::new(409, "a slip").with_members(1)));
    });
    let document = api.document().unwrap();
    let conflict = &document["paths"]["/"]["post"]["responses"]["409"];
    assert_eq!(conflict["description"], "Too few are left\n\nThe shop is closed");
    assert_has(&conflict.to_string(), &["/SoldOutProblem", "/ClosedProblem", "/Problem"]);
    assert_has(
        &document["components"]["schemas"]["SoldOutProblem"].to_string(),
        &["/Stock", "/problems/sold-out"],
    );

    let client = client(|site| _ = site.api("/", api));
    let expected = json!({"type": "/problems/sold-out", "title": "Conflict", "status": 409, "detail": "too few", "left": 2});
    assert_eq!(client.post("/").send().await.unwrap().json::<Value>().unwrap(), expected);
    assert_problem(&client.put("/").send().await.unwrap(), 500);
}
