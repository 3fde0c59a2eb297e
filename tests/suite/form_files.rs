//! What a file's rule accepts.

use crate::fixtures::*;
use crate::forms::{PNG, with_rules};
use sitelet::{Client, Json, Rule, Rules, json};

async fn is_accepted(media_type: &str, content: &[u8]) -> bool {
    let client = with_rules(Rules::new().field("file", Rule::file().types([media_type])), |_| ());
    let status = client.post("/").file("file", "a", content).send().await.unwrap().status();
    assert!(status == 200 || status == 422, "{status}");
    status == 200
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(to_bytes).collect()
}

#[tokio::test]
async fn text_is_text_in_the_charsets_of_spreadsheets() {
    let table = "Name;Preis\r\nCafé;3 €\r\n";
    for csv in [
        b"Name;Preis\r\nCaf\xE9;3 \x80\r\n".to_vec(),
        b"BMW;Gr\xFC\xDFe\r\n".to_vec(),
        b"\xC4pfel;1\r\n".to_vec(),
        utf16(table, u16::to_le_bytes),
        utf16(&table.repeat(1000), u16::to_be_bytes),
    ] {
        assert!(is_accepted("text/csv", &csv).await && is_accepted("text/*", &csv).await, "{csv:?}");
        assert!(!is_accepted("image/png", &csv).await);
    }
    for other in [
        PNG.to_vec(),
        b"\xFF\xD8\xFF\xE0 not much of a JPEG".to_vec(),
        b"\xFF\xFE\x00\x00\x01\x00".to_vec(),
        b"<html>caf\xE9".to_vec(),
        b"\xEF\xBB\xBF<html>".to_vec(),
        utf16("<html><script>", u16::to_le_bytes),
    ] {
        assert!(!is_accepted("text/csv", &other).await, "{other:?}");
    }
}

#[tokio::test]
async fn a_type_can_have_its_usual_name() {
    let samples: [(&str, &[u8]); 9] = [
        ("audio/wav", b"RIFF\x24\0\0\0WAVEfmt \x10\0\0\0"),
        ("audio/flac", b"fLaC\0\0\0\x22\x10\0"),
        ("audio/mp4", b"\0\0\0\x18ftypM4A \0\0\0\0M4A mp42"),
        ("image/heic", b"\0\0\0\x18ftypheic\0\0\0\0mif1heic"),
        ("image/x-icon", b"\0\0\x01\0\x01\0\x10\x10"),
        ("application/xml", b"<?xml version=\"1.0\"?><a/>"),
        ("application/xml", b"<order/>"),
        ("application/rtf", b"{\\rtf1\\ansi Hello}"),
        ("font/woff2", b"wOF2\0\x01\0\0\0\0"),
    ];
    for (media_type, own) in samples {
        assert!(is_accepted(media_type, own).await && is_accepted("*/*", own).await, "{media_type}");
        let others = samples.iter().filter(|(other, _)| *other != media_type).map(|(_, sample)| *sample);
        for other in others.chain([&b"plain words"[..], b"<html>", b"\xEF\xBB\xBF<html>", PNG]) {
            assert!(!is_accepted(media_type, other).await, "{other:?} as {media_type}");
        }
    }
    assert!(is_accepted("*/*", b"\x01\x02").await);
    for wanted in ["image/*", "image/svg+xml", "application/*"] {
        assert!(!is_accepted(wanted, b"<?xml version=\"1.0\"?><svg/>").await, "{wanted}");
    }
}

fn with_optional_file() -> Client {
    client(|site| {
        site.post("/", async |cx| {
            cx.validate(&Rules::new().field("files[]", Rule::file()).field("file", Rule::file())).await?;
            Ok(Json((cx.upload("file").await?.map(|file| file.len()), cx.all_uploads().await?.len())))
        });
    })
}

#[tokio::test]
async fn json_has_no_file_and_cannot_pretend_to() {
    let client = with_optional_file();
    for body in [json!({"title": "a"}), json!({"file": null}), json!({"file": {}}), json!({"file": ""})] {
        assert_eq!(client.post("/").json(&body).send().await.unwrap().text(), "[null,0]");
    }
    for body in [json!({"file": "aGk="}), json!({"file": [{"data": "aGk="}]}), json!({"file[0]": "aGk="})] {
        assert_page(&client.post("/").json(&body).send().await.unwrap(), 415, &["multipart/form-data"]);
    }
}

#[tokio::test]
async fn a_row_of_files_cannot_have_a_long_key() {
    let client = with_rules(Rules::new().field("rows[][file]", Rule::file()), |_| ());
    let send =
        async |len| client.post("/").file(&format!("rows[{}][file]", "k".repeat(len)), "a", "a").send().await;
    assert_eq!(send(64).await.unwrap().status(), 200);
    assert_page(&send(65).await.unwrap(), 422, &["rows must be a list"]);
}

#[tokio::test]
async fn a_url_encoded_form_has_no_files() {
    let page = with_optional_file().post("/").form(&[("1", "yes")]).send().await.unwrap();
    assert_eq!(page.text(), "[null,0]");
}

#[tokio::test]
async fn a_large_json_blob_is_a_file() {
    let blob = format!("[{}0]", "0,".repeat(95_000));
    for (name, expected) in [("file", "[190003,1]"), ("files", "[null,1]"), ("other", "[null,1]")] {
        let head = format!(
            "Content-Disposition: form-data; name={name}; filename=blob\r\nContent-Type: application/json"
        );
        let request =
            with_optional_file().post("/").header("content-type", "multipart/form-data; boundary=X");
        let page = request.body(format!("--X\r\n{head}\r\n\r\n{blob}\r\n--X--")).send().await.unwrap();
        assert_eq!(page.text(), expected);
    }
}

#[cfg(feature = "i18n")]
#[tokio::test]
async fn a_translation_can_give_a_size_in_larger_units() {
    for (limit, expected) in
        [(5_000_000, "5 MB|5|5000000"), (2 << 20, "2.09 MB|2.09|2097152"), (200_000, "200 kB|0.2|200000")]
    {
        let client = with_rules(Rules::new().field("file", Rule::file().max_len(limit)), |site| {
            site.locale("en", "validation-file-size = { $size }|{ $megabytes }|{ $max }");
        });
        let page = client.post("/").file("file", "a", vec![0; 5_000_001]).send().await.unwrap();
        assert_eq!(crate::forms::shown(&page, "errors"), json!({"file": expected}));
    }
}
