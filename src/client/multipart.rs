//! A form with files, as a browser sends it.

use bytes::Bytes;

#[derive(Debug)]
pub(super) struct File {
    pub(super) field: String,
    pub(super) name: String,
    pub(super) content: Bytes,
}

/// The content type and the body. `form` is the other fields, URL-encoded.
pub(super) fn encode(form: &[u8], files: &[File]) -> (String, Vec<u8>) {
    let boundary = uuid::Uuid::new_v4().simple();
    let quoted =
        |text: &str| format!("\"{}\"", text.replace('"', "%22").replace('\r', "%0D").replace('\n', "%0A"));
    let mut body = Vec::new();
    let mut add = |head: String, content: &[u8]| {
        body.extend(format!("--{boundary}\r\nContent-Disposition: form-data; name={head}\r\n\r\n").bytes());
        body.extend([content, b"\r\n"].concat());
    };
    for (name, value) in form_urlencoded::parse(form) {
        add(quoted(&name), value.as_bytes());
    }
    for File { field, name, content } in files {
        add(
            format!("{}; filename={}\r\nContent-Type: application/octet-stream", quoted(field), quoted(name)),
            content,
        );
    }
    body.extend(format!("--{boundary}--\r\n").bytes());
    (format!("multipart/form-data; boundary={boundary}"), body)
}
