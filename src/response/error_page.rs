//! The reply to an error that no handler took: HTML, RFC 9457 JSON or text, by `Accept`.

use super::reply::typed;
use super::{Html, Reply, Response, escape_html};
use crate::error::{Error, Excerpt};
use crate::request::headers::media_quality;
use http::header::{VARY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderMap, HeaderValue};
use serde_json::{Map, Value, json};

impl Error {
    /// This error as RFC 9457 JSON, for an error handler that ignores `Accept`. It shows no cause.
    pub fn to_problem(&self) -> Response {
        problem(self, false)
    }
}

pub(crate) fn problem(error: &Error, debug: bool) -> Response {
    (error.status(), Page::of(error, debug).problem()).into_response()
}

pub(crate) fn render(error: &Error, request: &HeaderMap, debug: bool) -> Response {
    let page = Page::of(error, debug);
    let quality = |media_type| media_quality(request, media_type);
    let (text, html) = (quality("text/plain"), quality("text/html"));
    let json = quality("application/problem+json").max(quality("application/json"));
    let response = if html > text && html >= json {
        page.html()
    } else if json > text || (json == text && json.is_named()) {
        page.problem()
    } else {
        page.text()
    };
    let mut response = (error.status(), response).into_response();
    response.headers_mut().insert(VARY, HeaderValue::from_static("Accept"));
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

struct Page<'a> {
    code: u16,
    title: &'a str,
    detail: &'a str,
    invalid: Option<&'a crate::error::Invalid>,
    members: Option<&'a Map<String, Value>>,
    /// Empty unless `debug` is on.
    causes: Vec<String>,
    excerpt: Option<&'a Excerpt>,
}

impl<'a> Page<'a> {
    fn of(error: &'a Error, debug: bool) -> Self {
        Self {
            code: error.status().as_u16(),
            title: error.status().canonical_reason().unwrap_or("Error"),
            detail: error.message(),
            invalid: error.invalid(),
            members: error.members(),
            excerpt: error.excerpt().filter(|_| debug),
            causes: error
                .causes()
                .filter(|_| debug && error.invalid().is_none())
                .map(ToString::to_string)
                .collect(),
        }
    }

    fn paragraphs(&self) -> impl Iterator<Item = String> {
        let detail = (self.detail != self.title).then(|| self.detail.to_owned());
        detail.into_iter().chain(self.causes.iter().map(|cause| format!("Caused by: {cause}")))
    }

    fn text(&self) -> Response {
        let lines: String = self.paragraphs().map(|line| line + "\n").collect();
        format!("{} {}\n{lines}", self.code, self.title).into_response()
    }

    fn html(&self) -> Response {
        let heading = format!("{} {}", self.code, escape_html(self.title));
        let paragraphs: String =
            self.paragraphs().map(|text| format!("<p>{}</p>\n", escape_html(&text))).collect();
        let excerpt = self.excerpt.map(excerpt_as_html).unwrap_or_default();
        Html(format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>{heading}</title>\n\
             <style>:root{{color-scheme:light dark}}p{{white-space:pre-wrap}}\
             body{{font:1rem/1.5 system-ui,sans-serif;max-width:40rem;margin:15vh auto;padding:0 1rem}}</style>\n\
             <h1>{heading}</h1>\n{paragraphs}{excerpt}</html>\n"
        ))
        .into_response()
    }

    fn problem(&self) -> Response {
        let mut problem =
            json!({"type": "about:blank", "title": self.title, "status": self.code, "detail": self.detail});
        for (name, value) in self.members.into_iter().flatten() {
            if name != "status" && name != "detail" {
                problem[name] = value.clone();
            }
        }
        if let Some(invalid) = self.invalid {
            problem["errors"] = invalid.failures().collect();
        }
        if !self.causes.is_empty() {
            problem["causes"] = json!(self.causes);
        }
        typed(HeaderValue::from_static("application/problem+json"), problem.to_string().into())
    }
}

fn excerpt_as_html(Excerpt { file, failing_line, lines }: &Excerpt) -> String {
    let mut html =
        format!("<h2>{}, line {failing_line}</h2>\n<pre style=\"overflow:auto\">", escape_html(file));
    for (number, line) in lines {
        let line = format!("{number:>4}  {}", escape_html(line));
        html += &if number == failing_line { format!("<mark>{line}</mark>\n") } else { line + "\n" };
    }
    html + "</pre>\n"
}
