//! Every way to read a body. The types are small once they are decoded, since what a handler holds is its own.

use super::swelling::Format;
use schemars::JsonSchema;
use serde::Deserialize;
use sitelet::{Rule, Rules, Site, Value};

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
    site.post("/validate", async |cx| {
        let row = || Rule::nested(Rules::new().field("n", Rule::int()));
        let rules =
            Rules::new().field("title", Rule::text().length(..9)).field("ids", Rule::list(Rule::int()));
        cx.validate(&rules.field("rows", Rule::list(row())).field("row", row())).await.map(drop)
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
        api
    }
}
