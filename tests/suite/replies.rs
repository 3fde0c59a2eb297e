use crate::fixtures::*;
use sitelet::{Body, Bytes, Html, Json, Redirect, Reply, Response, StatusCode, json};

#[tokio::test]
async fn each_reply_has_its_status_and_type() {
    let client = client(|site| {
        site.get("/str", async |_| "<b>");
        site.get("/html", async |_| Html("<b>"));
        site.get("/json", async |_| Json([1]));
        site.get("/value", async |_| json!(null));
        site.get("/bytes", async |_| b"ab");
        site.get("/unit", async |_| ());
        site.get("/status", async |_| StatusCode::GONE);
        site.get("/pair", async |_| (StatusCode::CREATED, "made".to_owned()));
        site.get("/number", async |_| (202, Some(vec![b'x'])));
        site.get("/none", async |_| (StatusCode::CREATED, None::<String>));
        site.get("/raw", async |_| Response::new("raw".into()));
        site.get("/set", async |cx| {
            cx.set_status(201);
            cx.set_header("Content-Type", "text/csv")?;
            Ok(if cx.cookie("x").is_some() { Html("").into_response() } else { "a,b".into_response() })
        });
    });
    let (plain, binary) = (Some("text/plain; charset=utf-8"), Some("application/octet-stream"));
    for (path, status, content_type, body) in [
        ("/str", 200, plain, "<b>"),
        ("/html", 200, Some("text/html; charset=utf-8"), "<b>"),
        ("/json", 200, Some("application/json"), "[1]"),
        ("/value", 200, Some("application/json"), "null"),
        ("/bytes", 200, binary, "ab"),
        ("/unit", 200, None, ""),
        ("/status", 410, None, ""),
        ("/pair", 201, plain, "made"),
        ("/number", 202, binary, "x"),
        ("/none", 404, plain, "404 Not Found\n"),
        ("/raw", 200, None, "raw"),
        ("/set", 201, Some("text/csv"), "a,b"),
    ] {
        let page = get(&client, path).await;
        assert_eq!(
            (page.status().as_u16(), page.header("content-type"), &*page.text()),
            (status, content_type, body)
        );
    }
}

#[test]
fn redirects_escape_their_url_once() {
    for (redirect, status, location) in [
        (Redirect::to("/中 x?q=%20é#top"), 303, "/%E4%B8%AD%20x?q=%20%C3%A9#top"),
        (Redirect::temporary("/a\r\nSet-Cookie: x"), 307, "/a%0D%0ASet-Cookie:%20x"),
        (Redirect::permanent("/\\evil.example"), 308, "/%5Cevil.example"),
        (Redirect::found("https://example.com/"), 302, "https://example.com/"),
        (Redirect::moved_permanently("../up"), 301, "../up"),
    ] {
        let response = redirect.into_response();
        assert_eq!(response.status(), status);
        assert_eq!(response.headers()["location"], location);
    }
}

#[tokio::test]
async fn a_header_with_a_line_break_is_an_error() {
    let client = client(|site| {
        _ = site.get("/<value>", async |cx| cx.set_header("x-echo", cx.param::<String>("value")?))
    });
    assert_eq!(get(&client, "/a b").await.header("x-echo"), Some("a b"));
    let page = get(&client, "/a%0D%0Ax-evil:1").await;
    assert_eq!((page.status().as_u16(), page.header("x-echo"), page.header("x-evil")), (500, None, None));
}

#[tokio::test]
async fn body_limits_apply_with_or_without_a_declared_length() {
    let client = client(|site| {
        site.configure(config(|config| (config.max_request_len, config.max_upload_len) = (10, 30)));
        site.post("/small", async |cx| cx.bytes().await);
        site.post("/raised", async |cx| cx.bytes().await).max_request_len(20);
        site.post("/stream", async |cx| cx.body_stream().bytes().await);
    });
    for (path, limit, key) in [
        ("/small", 10, "max_request_len"),
        ("/raised", 20, "max_request_len"),
        ("/stream", 30, "max_upload_len"),
    ] {
        for declared in [true, false] {
            let send = |len| {
                let body = Body::from(Bytes::from(vec![b'x'; len]));
                client.post(path).body(if declared { body } else { Body::from_stream(body) }).send()
            };
            assert_eq!(send(limit).await.unwrap().bytes().len(), limit);
            assert_page(&send(limit + 1).await.unwrap(), 413, &[&limit.to_string(), key]);
        }
    }
}

#[tokio::test]
async fn a_status_that_has_no_content_is_sent_without() {
    let client =
        client(|site| _ = site.get("/<status>", async |cx| Ok((cx.param::<u16>("status")?, "text"))));
    for status in [204, 205, 304] {
        assert_eq!(get(&client, &format!("/{status}")).await.text(), "");
    }
}

#[test]
fn a_local_redirect_stays_on_the_host() {
    use sitelet::Reply;
    let location =
        |next: &str| sitelet::Redirect::local(next, "/home").into_response().headers()["location"].clone();
    for (next, expected) in
        [("/", "/"), ("/a?b=//c#d", "/a?b=//c#d"), (" /a b\n", "/a%20b"), ("/a\\b", "/a%5Cb")]
    {
        assert_eq!(location(next), expected);
    }
    for next in [
        "",
        "a",
        "//a.test",
        "/\\a.test",
        "\\/a.test",
        "/\t/a.test",
        " //a.test",
        "\0//a.test",
        "https://a.test",
        "https:/a.test",
        "javascript:1",
    ] {
        assert_eq!(location(next), "/home", "{next:?}");
    }
}
