//! The interactive page: Swagger UI, served from the program itself.

use super::Api;
use super::served::link_above;
use super::site::DOCUMENT_PATH;
use crate::response::{Html, escape_html};
use http::header::{CACHE_CONTROL, CONTENT_TYPE};
use swagger_ui_redist::{SwaggerUi, SwaggerUiStaticFile};

/// A file of its own, so that a `script-src 'self'` policy allows it. The validator would be another site.
const START: &str = r##"const root = document.querySelector("#api");
SwaggerUIBundle({ domNode: root, url: root.dataset.document, validatorUrl: null, deepLinking: true });
"##;

impl Api {
    /// Serves a page at `path` below the API's prefix, where people can read the document and make calls.
    #[doc = needs!("openapi-ui")]
    ///
    /// The page loads nothing from other sites. Like the document, it is outside the API's guards.
    #[track_caller]
    pub fn page(&mut self, path: &str) -> &mut Self {
        let path = format!("/{}", path.trim_matches('/'));
        let folder = path.trim_end_matches('/').to_owned();
        let mut files = vec![("start.js", "text/javascript", START.as_bytes())];
        for (file, content) in SwaggerUi::static_files() {
            match file {
                SwaggerUiStaticFile::Css => files.push(("swagger-ui.css", "text/css", content)),
                SwaggerUiStaticFile::Js => files.push(("swagger-ui.js", "text/javascript", content)),
                _ => {}
            }
        }
        for (name, media_type, content) in files {
            self.site.get(format!("{folder}/{name}"), async move |_| {
                let content_type = format!("{media_type}; charset=utf-8");
                ([(CONTENT_TYPE, content_type), (CACHE_CONTROL, "max-age=3600".into())], content)
            });
        }
        let title = escape_html(&self.title);
        self.site.get(path.clone(), async move |cx| {
            let prefix = link_above(cx, &path);
            let (prefix, folder) = (escape_html(&prefix), escape_html(&folder));
            Html(format!(
                r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title>
<link rel="stylesheet" href="{prefix}{folder}/swagger-ui.css">
<div id="api" data-document="{prefix}{DOCUMENT_PATH}"></div>
<script src="{prefix}{folder}/swagger-ui.js"></script>
<script src="{prefix}{folder}/start.js"></script>
</html>
"#
            ))
        });
        self
    }
}
