//! The places in a request where a value goes as text, and how OpenAPI's default styles write it there.

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sitelet::{Client, ClientRequest, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Query,
    Form,
    /// A text field of an operation whose upload is optional, and is left out.
    Multipart,
    Path,
    Header,
}

pub(super) const PLACES: [Place; 5] =
    [Place::Query, Place::Form, Place::Multipart, Place::Path, Place::Header];

impl Place {
    /// The text of a value, or of each item of a list, if this place can hold it.
    pub(super) fn texts(self, value: &Value) -> Option<Vec<String>> {
        let text = |item: &Value| match item {
            Value::String(text) => Some(text.clone()),
            // A whole number is written with digits alone.
            Value::Number(number) => Some(number.to_string().trim_end_matches(".0").to_owned()),
            Value::Bool(_) => Some(item.to_string()),
            _ => None,
        };
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let texts: Vec<String> = items.iter().map(text).collect::<Option<_>>()?;
        let is_trimmed = |text: &String| text == text.trim();
        let is_plain_item = |text: &String| is_trimmed(text) && !text.is_empty() && !text.contains(',');
        let can_hold = match self {
            Self::Query | Self::Form | Self::Multipart => true,
            // As the manual says, an escaped comma in a path is a comma too.
            Self::Path if value.is_array() => {
                !texts.join(",").is_empty() && !texts.iter().any(|text| text.contains(','))
            }
            Self::Path => !texts[0].is_empty(),
            // HTTP drops the spaces round a value, and the empty items of a list. Nothing escapes a comma.
            Self::Header if value.is_array() => texts.iter().all(is_plain_item),
            Self::Header => is_trimmed(&texts[0]),
        };
        can_hold.then_some(texts)
    }

    pub(super) fn request(self, client: &Client, path: &str, texts: &[String]) -> ClientRequest {
        let pairs = texts.iter().map(|text| ("value", text));
        let fields = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        match self {
            Self::Query => client.get(format!("{path}?{fields}")),
            Self::Form => {
                client.post(path).header("content-type", "application/x-www-form-urlencoded").body(fields)
            }
            Self::Multipart => {
                let part =
                    |text| format!("--B\r\nContent-Disposition: form-data; name=value\r\n\r\n{text}\r\n");
                let body = texts.iter().map(part).collect::<String>() + "--B--\r\n";
                client.post(path).header("content-type", "multipart/form-data; boundary=B").body(body)
            }
            Self::Path => {
                let items = texts.iter().map(|text| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string());
                let mood = if path == "/beside" { "/Good" } else { "" };
                client.get(format!("{path}/{}{mood}", Vec::from_iter(items).join(",")))
            }
            Self::Header => client.get(path).header("value", texts.join(",").into_bytes()),
        }
    }
}
