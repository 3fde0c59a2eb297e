use crate::fixtures::*;
use crate::wire::*;
use sitelet::{Body, Config, Page, Site, Value, json};
use std::fs;
use std::path::Path;
use tempfile::TempDir;

const TYPE: &str = "multipart/form-data; boundary=XX";

/// Each part is what follows `form-data; ` in its headers, and its content.
pub(crate) fn multipart(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let part = |(head, content): &(&str, &[u8])| {
        [format!("--XX\r\nContent-Disposition: form-data; {head}\r\n\r\n").as_bytes(), content, b"\r\n"]
            .concat()
    };
    parts.iter().flat_map(part).chain(*b"--XX--\r\n").collect()
}

pub(crate) fn head(path: &str, len: usize) -> String {
    request("POST", path, &format!("Content-Type: {TYPE}\r\nContent-Length: {len}\r\n"))
}

pub(crate) fn files_below(folder: &Path) -> usize {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| if entry.path().is_dir() { files_below(&entry.path()) } else { 1 }).sum()
}

/// `POST /` lists the uploads named `f`, and the text fields.
fn receiver(spool: &TempDir, mut config: Config) -> impl FnOnce(&mut Site) {
    config.upload_dir = Some(spool.path().to_owned());
    |site| {
        site.configure(config).post("/", async |cx| {
            let mut files = Vec::new();
            for upload in cx.uploads("f").await? {
                let bytes = upload.bytes().await?;
                assert_eq!(upload.len(), bytes.len() as u64);
                files.push(json!([upload.file_name(), String::from_utf8_lossy(&bytes)]));
            }
            Ok(json!([files, cx.form::<Value>().await?]))
        });
    }
}

async fn post(config: Config, content_type: &str, body: impl Into<Body>) -> Page {
    let spool = folder(&[]);
    let client = client(receiver(&spool, config));
    let page = client.post("/").header("content-type", content_type).body(body).send().await.unwrap();
    assert_eq!(fs::read_dir(&spool).unwrap().count(), 0);
    page
}

async fn received(parts: &[(&str, &[u8])]) -> Value {
    post(Config::default(), TYPE, multipart(parts)).await.json().unwrap()
}

fn in_pieces(bytes: &[u8], size: usize) -> Body {
    let (sender, body) = channel_body();
    bytes.chunks(size).for_each(|piece| sender.send(Ok(piece.to_vec().into())).unwrap());
    body
}

#[tokio::test]
async fn an_untouched_input_is_no_upload_and_an_empty_file_is_one() {
    assert_eq!(received(&[(r#"name="f"; filename="""#, b"")]).await, json!([[], {}]));
    assert_eq!(received(&[(r#"name="f"; filename="a""#, b"")]).await, json!([[["a", ""]], {}]));
}

#[tokio::test]
async fn a_file_has_the_name_its_user_saw() {
    for (head, name) in [
        ("name=f; filename=a.txt", "a.txt"),
        (r#"name="f[]"; FileName="résumé 中.pdf""#, "résumé 中.pdf"),
        (r#"name="f"; filename="resume.pdf"; filename*=UTF-8''r%C3%A9sum%C3%A9.pdf"#, "résumé.pdf"),
        (r#"name="f"; filename*=iso-8859-1'en'caf%E9"#, "café"),
        (r#"filename="a; name=b.txt"; name="f""#, "a; name=b.txt"),
        (r#"name="f"; filename="say %22hi%22 100%25""#, "say \"hi\" 100%25"),
        (r#"name="f"; filename="say \"hi\"""#, "say \"hi\""),
        (r#"name="f"; filename="C:\tmp\test.txt""#, "test.txt"),
        (r#"name="f"; filename="../x""#, "x"),
        (r#"name="f"; filename*=UTF-8''..%2F%00x%0A"#, "x"),
        (r#"name="f"; filename="..""#, "upload"),
        ("name=f; filename=NUL", if cfg!(windows) { "_NUL" } else { "NUL" }),
        ("name=f; filename=con.txt.", if cfg!(windows) { "_con.txt" } else { "con.txt." }),
    ] {
        let name = if cfg!(windows) { name.replace('"', "_") } else { name.to_owned() };
        assert_eq!(received(&[(head, b"1")]).await[0], json!([[name, "1"]]), "{head}");
    }
}

#[tokio::test]
async fn content_is_exact_wherever_the_body_is_split() {
    let tricky = "a\r\n--X\r\n-\r\r\n--\r";
    let parts = multipart(&[
        ("name=user[name]", "Zoë".as_bytes()),
        ("name=f; filename=a", tricky.as_bytes()),
        ("name=old\r\nContent-Type: text/plain; charset=ISO-8859-1", b"caf\xE9"),
        ("name=f; filename=\"\"", b""),
        ("name=f; filename=b\r\nContent-Type: image/png", b"\r\n"),
    ]);
    let body = [b"a preamble\r\n", &parts[..], b"an epilogue"].concat();
    for size in 1..=body.len() {
        let page =
            post(Config::default(), "Multipart/Form-Data; Boundary=\"XX\"", in_pieces(&body, size)).await;
        let expected = json!([[["a", tricky], ["b", "\r\n"]], {"user": {"name": "Zoë"}, "old": "café"}]);
        assert_eq!(page.text(), expected.to_string(), "pieces of {size}");
    }
}

#[tokio::test]
async fn bad_bodies_and_passed_limits_are_explained() {
    let small = || {
        config(|config| {
            (config.max_request_len, config.max_upload_len, config.max_input_vars) = (100, 5000, 3)
        })
    };
    let file = ("name=f; filename=a", &[b'x'; 1000][..]);
    let mut cut = multipart(&[file]);
    cut.truncate(500);
    for (body, status, advice) in [
        (multipart(&[file; 3]), 200, "xxx"),
        (multipart(&[file; 4]), 400, "max_input_vars"),
        (multipart(&[file, ("name=t", &[b'x'; 100])]), 413, "max_request_len"),
        (multipart(&[file, ("name=f; filename=b", &[b'x'; 5000])]), 413, "max_upload_len"),
        (cut, 400, "malformed"),
    ] {
        assert_page(&post(small(), TYPE, in_pieces(&body, 64)).await, status, &[advice]);
    }
    assert_page(
        &post(Config::default(), TYPE, in_pieces(&[b'x'; 1 << 20], 4096)).await,
        400,
        &["no part begins"],
    );
    assert_page(&post(small(), "multipart/form-data", "x").await, 400, &["boundary"]);
    assert_page(
        &post(small(), "application/x-www-form-urlencoded", "f=a.txt").await,
        415,
        &["multipart/form-data"],
    );
}

#[tokio::test]
async fn a_client_reads_its_413_and_a_vanished_one_leaves_nothing() {
    let spool = folder(&[]);
    let server = serve(receiver(&spool, config(|config| config.max_upload_len = 2 << 20))).await;
    let body = multipart(&[("name=f; filename=a", &vec![0; 20 << 20])]);
    let chunked = request("POST", "/", &format!("Content-Type: {TYPE}\r\nTransfer-Encoding: chunked\r\n"));
    let mut wire = server.send(&format!("{chunked}{:x}\r\n", body.len())).await;
    wire.send(&body).await;
    assert_eq!((wire.answer().await.status, files_below(spool.path())), (413, 0));

    let mut wire = server.send(&head("/", 2 << 20)).await;
    wire.send(&body[..1 << 20]).await;
    eventually(|| files_below(spool.path()) == 1).await;
    drop(wire);
    eventually(|| fs::read_dir(&spool).unwrap().count() == 0).await;
}

async fn move_into(target: &Path) {
    let spool = folder(&[]);
    let path = target.join("kept");
    fs::write(&path, "old").unwrap();
    let client = client(|site| {
        receiver(&spool, Config::default())(site);
        let path = path.clone();
        site.post("/move", async move |cx| {
            let upload = cx.upload("f").await?.unwrap();
            assert!(upload.move_to(path.join("no/such/folder")).await.is_err());
            upload.move_to(path).await?;
            upload.bytes().await
        });
    });
    let request =
        client.post("/move").header("content-type", TYPE).body(multipart(&[("name=f; filename=a", b"new")]));
    assert_eq!(request.send().await.unwrap().text(), "new");
    assert_eq!(
        (fs::read_to_string(path).unwrap(), files_below(target), files_below(spool.path())),
        ("new".into(), 1, 0)
    );
}

#[tokio::test]
async fn a_moved_file_stays() {
    move_into(folder(&[]).path()).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_file_moves_to_another_file_system() {
    move_into(tempfile::tempdir_in("/dev/shm").unwrap().path()).await;
}

#[tokio::test]
async fn a_charset_field_says_how_the_text_is_encoded() {
    let client = client(|site| _ = site.post("/", async |cx| cx.input::<String>("who").await));
    let body = multipart(&[("name=who", b"Ren\xE9"), ("name=_charset_", b"windows-1252")]);
    assert_eq!(client.post("/").header("content-type", TYPE).body(body).send().await.unwrap().text(), "René");
}

#[tokio::test]
async fn a_plain_form_without_the_field_has_no_upload_and_a_move_makes_its_folder() {
    let folder = folder(&[]);
    let target = folder.path().join("new/file");
    let client = client(|site| {
        let target = target.clone();
        site.post("/", async move |cx| match cx.upload("f").await? {
            Some(upload) => upload.move_to(target).await.map(|()| "moved"),
            None => Ok("none"),
        });
    });
    assert_eq!(client.post("/").form(&[("a", "1")]).send().await.unwrap().text(), "none");
    let body = multipart(&[("name=f; filename=a", b"content")]);
    client.post("/").header("content-type", TYPE).body(body).send().await.unwrap();
    assert_eq!(fs::read(target).unwrap(), b"content");
}

#[tokio::test]
async fn a_route_lowers_or_raises_the_upload_limit_even_for_the_roots_middleware() {
    for reads_early in [false, true] {
        let client = client(|site| {
            site.configure(config(|config| config.max_upload_len = 5000));
            site.middleware(async move |cx, next| {
                if reads_early {
                    cx.input::<String>("token").await?;
                }
                Ok(next.run(cx).await)
            });
            let read = async |cx: &mut sitelet::Context| cx.input::<String>("name").await.map(drop);
            site.post("/low", read).max_upload_len(1000);
            site.post("/site", read);
            site.post("/high", read).max_upload_len(20_000);
        });
        for (len, expected) in
            [(500, [200, 200, 200]), (2000, [413, 200, 200]), (10_000, [413, 413, 200]), (20_000, [413; 3])]
        {
            for (path, status) in ["/low", "/site", "/high"].into_iter().zip(expected) {
                let request = client.post(path).header("content-type", "multipart/form-data; boundary=X");
                let body = format!(
                    "--X\r\nContent-Disposition: form-data; name=a; filename=a\r\n\r\n{}\r\n--X--",
                    "x".repeat(len)
                );
                assert_eq!(request.body(body).send().await.unwrap().status(), status, "{path} {len}");
            }
        }
    }
}

async fn sent_raw(body: &str) -> Page {
    post(Config::default(), TYPE, body.replace("CD", "Content-Disposition: form-data")).await
}

#[tokio::test]
async fn an_empty_part_needs_no_line_of_its_own() {
    let body = "--XX\r\nCD; name=a\r\n\r\n--XX\r\nCD; name=b\r\n\r\n2\r\n\
        --XX\r\nCD; name=f; filename=empty\r\n\r\n--XX\r\nCD; name=last\r\n\r\n--XX--\r\n";
    let expected = json!([[["empty", ""]], {"a": "", "b": "2", "last": ""}]);
    assert_eq!(sent_raw(body).await.json::<Value>().unwrap(), expected);
}

#[tokio::test]
async fn content_can_start_like_a_boundary() {
    let content = "--XXX\r\n--XX-\r\n--XX--x\n--XX y a--XX\r\n";
    assert_eq!(received(&[("name=a", content.as_bytes())]).await, json!([[], {"a": content}]));
}

#[tokio::test]
async fn a_name_is_read_whatever_stands_round_it() {
    for head in [r#"name="f", filename="a""#, "name=f, filename=a", r#"name*=utf-8''%66;filename="a""#] {
        assert_eq!(received(&[(head, b"1")]).await, json!([[["a", "1"]], {}]), "{head}");
    }
    assert_eq!(received(&[(r#"name="a"b""#, b"1")]).await, json!([[], {"a\"b": "1"}]));
}

#[tokio::test]
async fn a_body_that_could_be_misread_is_refused() {
    let next = "--XX\r\nCD; name=b\r\n\r\n2\r\n--XX--\r\n";
    for (first, advice) in [
        ("CD; name=f; filename=a\r\n\r\n1\n", "CRLF"),
        ("CD; name=a\n\n1\r\n", "CRLF"),
        ("CD; name=a\r\n", "blank line"),
        ("CD\r\n\r\n1\r\n", "name"),
        ("CD; name=\"a\r\n\r\n1\r\n", "name"),
        ("Content-Type: text/plain\r\n\r\n1\r\n", "Content-Disposition"),
        ("CD; name=a\r\nContent-Transfer-Encoding: base64\r\n\r\nMQ==\r\n", "base64"),
        ("CD; name=a\r\nContent-Transfer-Encoding: quoted-printable\r\n\r\n=31\r\n", "\"a\" is encoded"),
    ] {
        assert_page(&sent_raw(&format!("--XX\r\n{first}{next}")).await, 400, &[advice]);
    }
}

#[tokio::test]
async fn a_transfer_encoding_that_changes_nothing_is_passed_over() {
    let sent_as = async |coding| {
        sent_raw(&format!("--XX\r\nCD; name=a\r\nContent-Transfer-Encoding: {coding}\r\n\r\né=31\r\n--XX--"))
            .await
    };
    for coding in ["8-bit", "7 BIT", "UTF-8", "identity", "\"binary\"", "iso-8859-1"] {
        assert_eq!(sent_as(coding).await.json::<Value>().unwrap(), json!([[], {"a": "é=31"}]), "{coding}");
    }
    for coding in ["Base-64", "x-uuencode", "gzip"] {
        assert_page(&sent_as(coding).await, 400, &[coding]);
    }
}
