//! Writes the input as a request.

use super::dice::Dice;
use super::input::{File, Input, Numbering};
use super::paths::{Path, Step, bracketed, join, mixed};
use sitelet::{Client, Page, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    UrlEncoded,
    Multipart,
    Query,
    Json,
}

#[derive(Clone, Debug)]
pub(crate) enum Content {
    Text(String),
    /// Its file name is its place among the parts.
    File(File),
    /// What a browser sends if no file was chosen.
    NoFile,
}

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) name: String,
    /// What the name means.
    pub(crate) path: Path,
    pub(crate) content: Content,
}

/// In any order that keeps the meaning. Unless `is_mixed`, names have only brackets.
pub(crate) fn parts(input: &Input, is_mixed: bool, dice: &mut Dice) -> Vec<Part> {
    let mut runs = runs(input, &[]);
    if dice.one_in(2) {
        dice.shuffle(&mut runs);
    }
    let mut parts = Vec::new();
    for (path, content) in runs.concat() {
        let name = if is_mixed { mixed(&path, dice) } else { bracketed(&path) };
        parts.push(Part { name, path, content });
    }
    parts
}

/// Within a run, the order matters.
fn runs(input: &Input, path: &[Step]) -> Vec<Vec<(Path, Content)>> {
    let text = |text: &str| (path.to_vec(), Content::Text(text.to_owned()));
    match input {
        Input::Absent => Vec::new(),
        Input::Single(value) => vec![vec![text(value.as_str().unwrap())]],
        Input::Repeated(texts) => vec![texts.map(text).to_vec()],
        Input::JsonText(_) => vec![vec![text(&input.to_json().to_string())]],
        Input::Files(files) if files.is_empty() => vec![vec![(path.to_vec(), Content::NoFile)]],
        Input::Files(files) => files
            .iter()
            .map(|file| vec![([path, &file.suffix].concat(), Content::File(file.clone()))])
            .collect(),
        Input::Group(_) | Input::List(Numbering::Numbers, _) => {
            input.children().into_iter().flat_map(|(step, child)| runs(child, &join(path, step))).collect()
        }
        Input::List(Numbering::Commas, items) => vec![vec![text(&with_commas(items))]],
        Input::List(numbering, items) => {
            let path = if *numbering == Numbering::Bare { path.to_vec() } else { join(path, Step::AnyRow) };
            vec![items.iter().flat_map(|(_, item)| runs(item, &path).concat()).collect()]
        }
    }
}

pub(crate) fn with_commas(items: &[(usize, Input)]) -> String {
    let texts: Vec<_> = items.iter().map(|(_, item)| item.to_json().as_str().unwrap().to_owned()).collect();
    texts.join(",")
}

pub(crate) async fn send(client: &Client, format: Format, parts: &[Part], json: &Value) -> Page {
    let request = match format {
        Format::Query => client.get(format!("/?{}", url_encoded(parts))),
        Format::Json => client.post("/").json(json),
        Format::UrlEncoded => client
            .post("/")
            .header("content-type", "application/x-www-form-urlencoded")
            .body(url_encoded(parts)),
        Format::Multipart => client
            .post("/")
            .header("content-type", "multipart/form-data; boundary=line")
            .body(multipart(parts)),
    };
    request.send().await.unwrap()
}

fn url_encoded(parts: &[Part]) -> String {
    let mut form = form_urlencoded::Serializer::new(String::new());
    for part in parts {
        if let Content::Text(text) = &part.content {
            form.append_pair(&part.name, text);
        }
    }
    form.finish()
}

fn multipart(parts: &[Part]) -> Vec<u8> {
    let mut body = Vec::new();
    for (index, part) in parts.iter().enumerate() {
        let (rest, bytes) = match &part.content {
            Content::Text(text) => (String::new(), text.clone().into_bytes()),
            Content::File(file) => {
                (format!("; filename=\"{index}.png\"\r\nContent-Type: image/png"), file.bytes())
            }
            Content::NoFile => {
                ("; filename=\"\"\r\nContent-Type: application/octet-stream".into(), Vec::new())
            }
        };
        body.extend(
            format!("--line\r\nContent-Disposition: form-data; name=\"{}\"{rest}\r\n\r\n", part.name).bytes(),
        );
        body.extend(bytes);
        body.extend(b"\r\n");
    }
    body.extend(b"--line--\r\n");
    body
}
