//! Generated forms, and a site that answers with what it read. tests/system gives them to real encoders too.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sitelet::{Site, Value, json};

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) name: String,
    pub(crate) file_name: Option<String>,
    pub(crate) content: String,
}

/// Text made of these pieces.
pub(crate) fn made_of(
    pieces: &'static [&'static str],
    count: std::ops::Range<usize>,
) -> impl Strategy<Value = String> {
    vec(select(pieces), count).prop_map(|pieces| pieces.concat())
}

/// Their line breaks are CRLF in text fields, since browsers make them so.
pub(crate) fn forms() -> impl Strategy<Value = Vec<Part>> {
    const IN_NAME: &[&str] =
        &["a", "b", "é", "中", " b", "; b", ", b", "=", "\"", "'", "%", "+", "&", "name=b", "\\b"];
    const IN_TEXT: &[&str] =
        &["x", " ", "é", "\r\n", "-", "--", "\r\n--", "&", "=", "+", "%41", "\"", "--boundar"];
    const IN_FILE: &[&str] = &["x", "\0", "é", "\r\n", "\r", "\n", "--", "\r\n--", "\r\n\r\n", "--boundar"];
    let name = || made_of(IN_NAME, 0..3).prop_map(|rest| format!("n{rest}"));
    let text =
        (name(), made_of(IN_TEXT, 0..4)).prop_map(|(name, content)| Part { name, file_name: None, content });
    let file = (name(), name(), made_of(IN_FILE, 0..5)).prop_map(|(name, file_name, content)| Part {
        name,
        file_name: Some(file_name.replace('\\', "")),
        content,
    });
    vec(prop_oneof![2 => text, 1 => file], 1..5)
}

/// `POST /` answers as [`expected`] does.
pub(crate) fn receiver() -> Site {
    let mut site = Site::new();
    site.post("/", async |cx| {
        let texts: Vec<(String, String)> = cx.form().await?;
        let mut files = Vec::new();
        for (name, upload) in cx.all_uploads().await? {
            files.push(json!([name, upload.file_name(), String::from_utf8_lossy(&upload.bytes().await?)]));
        }
        Ok(json!({"texts": texts, "files": files}))
    });
    site
}

pub(crate) fn expected(form: &[Part]) -> Value {
    let (mut texts, mut files) = (Vec::new(), Vec::new());
    for Part { name, file_name, content } in form {
        match file_name {
            Some(file_name) if cfg!(windows) => {
                files.push(json!([name, file_name.replace('"', "_"), content]))
            }
            Some(file_name) => files.push(json!([name, file_name, content])),
            None => texts.push(json!([name, content])),
        }
    }
    json!({"texts": texts, "files": files})
}
