//! Every way to read a body. The types are small once they are decoded, since what a handler holds is its own.

use super::swelling::Format;
use schemars::JsonSchema;
use serde::Deserialize;
use sitelet::{Context, Invalid, Result, Rule, Rules, Site, Value};

#[derive(Deserialize, JsonSchema)]
#[expect(dead_code, reason = "it is only decoded")]
struct Plain {
    title: String,
    #[serde(default)]
    ids: Vec<u32>,
    #[serde(default)]
    rows: Vec<Row>,
    row: Option<Row>,
}

#[derive(Deserialize, JsonSchema)]
#[expect(dead_code, reason = "it is only decoded")]
struct Row {
    n: Option<u32>,
}

/// The paths of the readers that take this format.
pub(super) fn paths_for(format: Format) -> Vec<&'static str> {
    let mut paths =
        vec!["/bytes", "/text", "/stream", "/input", "/input-list", "/validate", "/lookup", "/passed-on"];
    paths.extend(["/invalid-view", "/invalid-view-of-handler"]);
    #[cfg(feature = "openapi")]
    paths.extend(["/api/raw", "/api/no-body"]);
    if format == Format::Multipart {
        paths.extend(["/validate-files"; 2]);
        #[cfg(feature = "openapi")]
        paths.extend(["/api/optional-upload"; 2]);
    }
    if format == Format::Json {
        paths.extend(["/json", "/json-any-type"]);
        #[cfg(feature = "openapi")]
        paths.extend(["/api/plain", "/api/constrained", "/api/closed", "/api/list", "/api/tree"].repeat(2));
    } else {
        paths.extend(["/form", "/form-as-value", "/form-as-pairs", "/upload"]);
        #[cfg(feature = "openapi")]
        paths.extend([if format == Format::Multipart { "/api/upload" } else { "/api/form" }; 2]);
    }
    paths
}

/// Adds those that `path` needs.
pub(super) fn add_routes(site: &mut Site, path: &str) {
    if path.starts_with("/api") {
        #[cfg(feature = "openapi")]
        site.api("/api", operations::api());
        return;
    }
    site.post("/bytes", async |cx| cx.bytes().await.map(drop));
    site.post("/text", async |cx| cx.text().await.map(drop));
    site.post("/stream", async |cx| {
        let mut body = cx.body_stream();
        while body.chunk().await?.is_some() {}
        Ok(())
    });
    site.post("/input", async |cx| cx.input::<String>("title").await.map(drop));
    site.post("/input-list", async |cx| cx.input::<Vec<u32>>("ids").await.map(drop));
    site.post("/validate", validate);
    site.view("form", "{{ errors | length }} {{ values | length }}");
    site.post("/invalid-view", validate).invalid_view("form");
    site.post("/invalid-view-of-handler", async |cx| -> Result<()> {
        let again = Rule::password().same_as("title");
        let rules = Rules::new().field("title", Rule::password()).field("size", again);
        cx.validate(&rules.field("ids", Rule::list(Rule::int().one_of([0, 1])))).await?;
        Err(Invalid::new("title", "is taken", Value::Null).into())
    })
    .invalid_view("form");
    site.post("/validate-files", async |cx| {
        let file = || Rule::file().types(["image/png"]).max_len(1000);
        let rows = Rule::list(Rule::nested(Rules::new().field("file", file())));
        cx.validate(&Rules::new().field("file", Rule::list(file())).field("rows", rows)).await.map(drop)
    });
    site.post("/lookup", async |cx| cx.lookup("request/title").await.map(drop));
    site.post("/json", async |cx| cx.json::<Plain>().await.map(drop));
    site.post("/json-any-type", async |cx| cx.json_any_type::<Plain>().await.map(drop));
    site.post("/form", async |cx| cx.form::<Plain>().await.map(drop));
    site.post("/form-as-value", async |cx| cx.form::<Value>().await.map(drop));
    site.post("/form-as-pairs", async |cx| cx.form::<Vec<(String, String)>>().await.map(drop));
    site.post("/upload", async |cx| cx.upload("file").await.map(drop));
    site.post("/passed-on", async |cx| {
        let mut request = cx.client().post("/input").body(cx.bytes().await?);
        for name in ["content-type", "content-encoding"] {
            request = request.header(name, cx.header(name).unwrap_or_default());
        }
        request.send().await
    });
}

async fn validate(cx: &mut Context) -> Result<()> {
    let row = || Rule::nested(Rules::new().field("n", Rule::int()));
    let rules = Rules::new().field("title", Rule::text().length(..9)).field("ids", Rule::list(Rule::int()));
    cx.validate(&rules.field("rows", Rule::list(row())).field("row", row())).await.map(drop)
}

#[cfg(feature = "openapi")]
#[expect(dead_code, reason = "the types are only decoded")]
mod operations {
    use super::*;

    #[derive(Deserialize, JsonSchema)]
    enum Size {
        Small,
        Large,
    }

    #[derive(Deserialize, JsonSchema)]
    struct Fields {
        #[schemars(length(max = 9))]
        title: String,
        #[serde(default)]
        #[schemars(extend("uniqueItems" = true))]
        ids: Vec<u32>,
        size: Option<Size>,
        row: Option<Row>,
    }

    #[derive(Deserialize, JsonSchema)]
    struct Constrained {
        #[schemars(length(max = 9))]
        title: String,
        #[serde(default)]
        #[schemars(extend("uniqueItems" = true))]
        ids: Vec<u32>,
        #[serde(default)]
        #[schemars(extend("uniqueItems" = true))]
        rows: Vec<Row>,
        size: Option<Size>,
    }

    #[derive(Deserialize, JsonSchema)]
    #[serde(deny_unknown_fields)]
    struct Closed {
        title: String,
    }

    /// Its schema is a list of itself, and it keeps nothing.
    #[derive(Deserialize, JsonSchema)]
    struct Tree(#[schemars(with = "Vec<Tree>", length(max = 1_000_000))] serde::de::IgnoredAny);

    pub(super) fn api() -> sitelet::Api {
        let mut api = sitelet::Api::new("Readers", "1");
        api.post("/plain", async |_, _: Plain| ());
        api.post("/constrained", async |_, _: Constrained| ());
        api.post("/closed", async |_, _: Closed| ());
        api.post("/list", async |_, _: Vec<u8>| ());
        api.post("/tree", async |_, _: Tree| ());
        api.post("/upload", async |_, _: Fields| ()).uploads("file");
        api.post("/form", async |_, _: Fields| ()).form();
        api.post("/optional-upload", async |_, _: Fields| ()).optional_upload("file");
        api.post("/raw", async |cx, ()| cx.bytes().await.map(drop)).raw_body("*/*");
        api.post("/no-body", async |_, ()| ()).refuse_body();
        api
    }
}
