use crate::fixtures::*;
use sitelet::json;

#[tokio::test]
async fn an_internal_request_passes_the_middleware_with_the_callers_cookies() {
    let client = client(|site| {
        site.base_path("/app").middleware(async |cx, next| {
            cx.store().add("seen", cx.path())?;
            Ok(next.run(cx).await)
        });
        site.get("/inner", async |cx| {
            let seen = cx.store().get_or("seen", Vec::<String>::new())?.join(" ");
            Ok(json!([
                seen,
                cx.cookie("a"),
                cx.cookie("b"),
                cx.host(),
                cx.is_secure(),
                cx.locals().has("mine")
            ]))
        });
        site.get("/outer", async |cx| {
            cx.locals().set("mine", 1)?;
            cx.set_cookie(("b", "new"));
            cx.client().get(cx.url("/inner", ())?).send().await?;
            cx.client().get("/inner").send().await
        });
    });
    let page = client.get("https://shop.test/app/outer").header("cookie", "a=1; b=old").send().await.unwrap();
    assert_eq!(
        page.text(),
        json!(["/outer /inner /inner", "1", "new", "shop.test", true, false]).to_string()
    );
}

#[tokio::test]
async fn internal_requests_nest_eight_deep() {
    let client = client(|site| {
        site.get("/0", async |_| "bottom");
        site.get("/<n>", async |cx| cx.client().get(format!("/{}", cx.param::<u8>("n")? - 1)).send().await);
    });
    assert_eq!(text(&client, "/8").await, "bottom");
    assert_eq!(text(&client, "/9").await, "508");
}

#[tokio::test]
async fn a_mistake_in_a_request_comes_out_of_send() {
    let client = client(|_| ());
    assert!(client.get("/").header("a b", "c").send().await.is_err());
    assert!(client.post("/").form(&7).send().await.is_err());
}

#[tokio::test]
async fn nested_values_are_sent_as_the_server_reads_them() {
    let client = client(|site| {
        _ = site.post("/", async |cx| {
            Ok(json!([cx.query::<sitelet::Value>()?, cx.form::<sitelet::Value>().await?]))
        })
    });
    let value = json!({"user": {"name": "A&B é", "pets": [{"kind": "cat"}]}, "tags": ["a", "b"]});
    let page = client.post("/").query(&value).form(&value).send().await.unwrap();
    assert_eq!(page.json::<sitelet::Value>().unwrap(), json!([value, value]));
}

#[tokio::test]
async fn each_client_is_a_visitor_with_a_session() {
    let app = site(|site| {
        _ = site.get("/", async |cx| Ok(cx.session().update("n", |n: u8| n + 1).await?.to_string()))
    });
    let app = app.build().unwrap();
    let (a, b) = (app.client(), app.client());
    assert_eq!([text(&a, "/").await, text(&a, "/").await, text(&b, "/").await], ["1", "2", "1"]);
}

#[tokio::test]
async fn two_apps_share_nothing() {
    let counter = || {
        client(|site| _ = site.get("/", async |cx| Ok(cx.store().update("n", |n: u8| n + 1)?.to_string())))
    };
    let (a, b) = (counter(), counter());
    assert_eq!([text(&a, "/").await, text(&a, "/").await, text(&b, "/").await], ["1", "2", "1"]);
}

#[tokio::test]
async fn an_internal_request_sees_a_new_session_behind_a_link_prefix() {
    let client = client(|site| {
        site.configure(config(|config| config.link_prefix = Some("/shop".into())));
        site.get("/name", async |cx| cx.session().get::<String>("name").await);
        site.get("/sign-in", async |cx| {
            cx.session().renew().await?;
            cx.session().set("name", "Al").await?;
            cx.client().get("/name").send().await
        });
    });
    for path in ["/sign-in", "/sign-in", "/name"] {
        assert_eq!(text(&client, path).await, "Al");
    }
}
