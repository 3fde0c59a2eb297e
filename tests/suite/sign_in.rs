//! Credentials, and guards together with forms.

use crate::fixtures::{client, outcome};
use sitelet::middleware::{csrf, method_override};
use sitelet::{Error, Json, Method};

#[tokio::test]
async fn credentials_are_read_as_sent() {
    let client = client(|site| {
        _ = site.get("/", async |cx| Json((cx.basic_credentials(), cx.bearer_token().map(str::to_owned))))
    });
    for (header, expected) in [
        ("basic YWw6YTpi", r#"[["al","a:b"],null]"#),
        ("Basic w6k6", r#"[["é",""],null]"#),
        ("Basic 6To=", r#"[["é",""],null]"#),
        ("Basic !!!!", "[null,null]"),
        ("BEARER  abc", r#"[null,"abc"]"#),
        ("Bearer ", "[null,null]"),
    ] {
        assert_eq!(client.get("/").header("authorization", header).send().await.unwrap().text(), expected);
    }
}

#[tokio::test]
async fn csrf_exempts_only_the_listed_paths() {
    let client =
        client(|site| _ = site.middleware(csrf(&["/callback", "/hooks/*"])).post("/*", async |_| "done"));
    for (path, expected) in
        [("/callback", "done"), ("/hooks/a", "done"), ("/callback/x", "403"), ("/hooksy", "403")]
    {
        assert_eq!(
            outcome(&client.post(path).header("sec-fetch-site", "cross-site").send().await.unwrap()),
            expected
        );
    }
}

#[tokio::test]
async fn an_overridden_method_meets_the_later_guards() {
    let client = client(|site| {
        site.middleware(method_override());
        site.middleware(async |cx, next| match *cx.method() {
            Method::DELETE => Err(Error::new(403, "no")),
            _ => Ok(next.run(cx).await),
        });
        site.any("/", async |cx| Ok(format!("{} {:?}", cx.method().clone(), cx.input::<u8>("a").await?)));
    });
    for (name, expected) in [("put", "PUT Some(1)"), ("DELETE", "403"), ("GET", "400")] {
        assert_eq!(
            outcome(&client.post("/").form(&[("_method", name), ("a", "1")]).send().await.unwrap()),
            expected
        );
    }
    assert_eq!(client.post("/?_method=PATCH").send().await.unwrap().text(), "PATCH None");
    assert_eq!(client.get("/?_method=PUT").send().await.unwrap().text(), "GET None");
}
