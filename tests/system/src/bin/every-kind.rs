//! An API that echoes each kind of input, for a generated client to call.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Error, Json, NoContent, Result, Site, StartError, Value};

#[derive(Deserialize, Serialize, JsonSchema)]
struct Point {
    x: i32,
}

#[derive(Deserialize, Serialize, JsonSchema)]
enum External {
    Empty,
    Named(String),
    Sized { width: i32 },
    At(Point),
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Internal {
    Empty,
    Sized { width: i32 },
    AlsoSized { width: i32 },
    At(Point),
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(tag = "kind", content = "content")]
enum Adjacent {
    Empty,
    Named(String),
    Pair(i32, i32),
    Sized { width: i32 },
    At(Point),
}

#[derive(Deserialize, Serialize, JsonSchema)]
#[serde(untagged)]
enum Untagged {
    Named(String),
    Sized { width: i32 },
    At(Point),
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct Flattened {
    note: String,
    #[serde(flatten)]
    shape: Internal,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct All {
    external: Vec<External>,
    internal: Vec<Internal>,
    adjacent: Vec<Adjacent>,
    untagged: Vec<Untagged>,
    flattened: Flattened,
    any: Value,
}

#[derive(Deserialize, JsonSchema)]
struct Headers {
    x_request_key: String,
}

#[derive(Deserialize, JsonSchema)]
struct Grant {
    username: String,
    scopes: Vec<String>,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut api = Api::new("Every kind", "1");
    api.post("/all", async |_, all: All| Json(all));
    api.put("/shape", async |_, shape: Internal| Json(shape));
    api.put("/any", async |_, any: Value| any);
    api.get("/points/<x>", async |cx, ()| {
        Ok(Json(format!("{} {}", cx.get::<Point>()?.x, cx.get::<Headers>()?.x_request_key)))
    })
    .path::<Point>()
    .headers::<Headers>();
    api.post("/token", async |_, grant: Grant| Json(format!("{} {:?}", grant.username, grant.scopes))).form();
    api.post("/move", async |_, ()| -> Result<NoContent> {
        Err(Error::new(409, "the way is blocked").with_type("/problems/blocked").with_members(Point { x: 4 }))
    })
    .problem::<Point>(409, "/problems/blocked", "The way is blocked");

    let mut site = Site::new();
    site.api("/", api);
    site.listen("127.0.0.1:0").await
}
