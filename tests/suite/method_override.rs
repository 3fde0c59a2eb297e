//! Forms with `_method` and files. tests/laws compares many more with a site that has no override.

use crate::fixtures::*;
use crate::uploads::files_below;
use crate::wire::{channel_body, soon};
use sitelet::middleware::method_override;
use sitelet::{Client, Context, Error, Method, Next, Site};

async fn refuse(_: &mut Context, _: Next) -> Error {
    Error::new(403, "no")
}

fn overriding(set_up: impl FnOnce(&mut Site)) -> Client {
    client(|site| set_up(site.middleware(method_override())))
}

async fn send(client: &Client, path: &str, method: &str, file_len: usize) -> String {
    let file = vec![b'x'; file_len];
    let body =
        crate::uploads::multipart(&[("name=f; filename=a", &file), ("name=_method", method.as_bytes())]);
    let request = client.post(path).header("content-type", "multipart/form-data; boundary=XX");
    outcome(&request.body(body).send().await.unwrap())
}

async fn describe(cx: &mut Context) -> sitelet::Result<String> {
    let len = cx.upload("f").await?.map(|file| file.len());
    Ok(format!("{} {}", cx.method(), len.unwrap_or_default()))
}

#[tokio::test]
async fn a_large_form_that_no_route_would_take_is_refused_unread() {
    let client = overriding(|site| {
        site.post("/guarded", describe).middleware(refuse);
        site.put("/guarded", describe).middleware(refuse);
    });
    for (path, expected) in [("/unknown", "404"), ("/guarded", "403")] {
        let (_never_sends, body) = channel_body();
        let request = client.post(path).header("content-type", "multipart/form-data; boundary=XX");
        assert_eq!(outcome(&soon(request.body(body).send()).await.unwrap()), expected);
    }
}

#[tokio::test]
async fn a_method_after_a_file_meets_its_own_guards_and_limits() {
    let spool = folder(&[]);
    let client = overriding(|site| {
        site.configure(config(|config| config.upload_dir = Some(spool.path().into())));
        site.middleware(async |cx, next| match *cx.method() {
            Method::DELETE => Err(Error::new(403, "no")),
            _ => Ok(next.run(cx).await),
        });
        site.post("/", describe).middleware(refuse);
        site.put("/", describe).max_upload_len(50_000);
        site.patch("/", describe);
        site.delete("/", describe);
    });
    for len in [100_000, 300_000] {
        assert_eq!(send(&client, "/", "patch", len).await, format!("PATCH {len}"));
        for (method, expected) in [("PUT", "413"), ("DELETE", "403"), ("", "403"), ("GET", "400")] {
            assert_eq!(send(&client, "/", method, len).await, expected, "{method}");
        }
    }
    assert_eq!(files_below(spool.path()), 0);
}

#[tokio::test]
async fn the_bytes_of_a_multipart_form_can_still_be_read() {
    let client =
        overriding(|site| _ = site.post("/", async |cx| Ok((cx.bytes().await?.len() / 1000).to_string())));
    assert_eq!([send(&client, "/", "", 1000).await, send(&client, "/", "", 300_000).await], ["1", "300"]);
}

#[tokio::test]
async fn later_middleware_can_change_the_path_of_a_large_form() {
    let client = overriding(|site| {
        site.put("/new", describe);
        site.middleware(async |cx, next| {
            cx.set_path("/new");
            next.run(cx).await
        });
    });
    assert_eq!(send(&client, "/old", "PUT", 300_000).await, "PUT 300000");
}
