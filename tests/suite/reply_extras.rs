//! Headers in a reply, conditional replies, and the test client's ways of asking for them.

use crate::fixtures::{assert_has, client, get, text};
use sitelet::{Redirect, StatusCode};

#[tokio::test]
async fn a_tuple_brings_headers() {
    let client = client(|site| {
        site.get("/two", async |_| ([("content-type", "text/csv"), ("link", "a"), ("link", "b")], "x"));
        site.get("/three", async |_| (201, [("location", format!("/{}", 7))], ()));
        site.get("/typed", async |_| (StatusCode::ACCEPTED, sitelet::http::HeaderMap::new(), ()));
        site.get("/bad", async |_| ([("x", "a\nb")], "x"));
    });
    let page = get(&client, "/two").await;
    assert_eq!(
        (page.header("content-type"), page.headers().get_all("link").iter().count()),
        (Some("text/csv"), 2)
    );
    assert_eq!(get(&client, "/three").await.header("location"), Some("/7"));
    assert_eq!([text(&client, "/three").await, text(&client, "/typed").await], ["201", "202"]);
    assert_has(&format!("{:?}", get(&client, "/bad").await.error()), &["500", "on one line"]);
    assert!(page.error().is_none());
}

#[tokio::test]
async fn a_client_keeps_its_headers_and_follows_redirects_within_the_host() {
    let client = client(|site| {
        site.any("/go/to", async |cx| {
            let (status, to): (u16, String) =
                (cx.input("status").await?.unwrap(), cx.input("to").await?.unwrap());
            Ok((status, Redirect::to(to)))
        });
        site.get("/loop", async |_| Redirect::to("loop"));
        site.any("/end", async |cx| {
            Ok(format!(
                "{} {:?} {}",
                cx.method().clone(),
                cx.header("x-key").map(str::to_owned),
                cx.text().await?
            ))
        });
    });
    let client = client.with_header("x-key", "k").follow_redirects();
    for (query, expected) in [
        ("status=303&to=/end", r#"GET Some("k") "#),
        ("status=307&to=../end", r#"POST Some("k") body"#),
        ("status=302&to=http://localhost/end", r#"GET Some("k") "#),
        ("status=303&to=https://other.test/end", ""),
    ] {
        assert_eq!(
            client.post(format!("/go/to?{query}")).body("body").send().await.unwrap().text(),
            expected
        );
    }
    assert_eq!(client.get("/end").header("x-key", "own").send().await.unwrap().text(), r#"GET Some("own") "#);
    assert!(
        client.get("/loop").send().await.is_err()
            && client.with_header("a b", "c").get("/end").send().await.is_err()
    );
}

#[cfg(feature = "server")]
#[tokio::test]
async fn a_client_uploads_files_beside_fields() {
    let client = client(|site| {
        site.post("/", async |cx| {
            let files: Vec<_> = cx
                .all_uploads()
                .await?
                .into_iter()
                .map(|(field, file)| (field, file.file_name().to_owned(), file.len()))
                .collect();
            Ok(format!("{files:?} {:?}", cx.input::<String>("title").await?))
        });
    });
    let page = client
        .post("/")
        .file("a", "\"x\".txt", "abc")
        .form(&[("title", "é &")])
        .file("b[]", "y", [0])
        .send()
        .await
        .unwrap();
    let name = if cfg!(windows) { "_x_.txt" } else { "\"x\".txt" };
    assert_eq!(page.text(), format!(r#"[("a", {name:?}, 3), ("b[]", "y", 1)] Some("é &")"#));
    assert_eq!(client.post("/").send().await.unwrap().text(), "[] None");
}

#[cfg(feature = "server")]
#[tokio::test]
async fn a_reply_in_memory_is_revalidated_and_cut_into_ranges() {
    let client = client(|site| {
        site.middleware(sitelet::middleware::conditional());
        site.any("/", async |cx| {
            cx.set_cookie(("seen", "1"));
            "0123456789"
        });
        site.get("/weak", async |_| ([("etag", "W/\"1\"")], "abc"));
    });
    let tag = get(&client, "/").await.header("etag").unwrap().to_owned();
    for (name, value, status, body) in [
        ("if-none-match", tag.as_str(), 304, ""),
        ("if-none-match", "\"old\"", 200, "0123456789"),
        ("range", "bytes=2-3", 206, "23"),
        ("range", "bytes=20-", 416, "416 Range Not Satisfiable\n"),
    ] {
        let page = client.get("/").header(name, value).send().await.unwrap();
        assert_eq!((page.status().as_u16(), page.text().as_str()), (status, body));
        assert_eq!(page.headers().get_all("set-cookie").iter().count(), 1);
    }
    assert_eq!(client.post("/").header("if-none-match", &tag).send().await.unwrap().status(), 200);
    assert_eq!(client.get("/weak").header("if-none-match", "W/\"1\"").send().await.unwrap().status(), 304);
}
