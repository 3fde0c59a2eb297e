//! The same handlers as plain routes below `/route`, and as an API's operations below `/typed`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Json, Site, StartError};
use sitelet_peers::address;

#[derive(Deserialize, Serialize, JsonSchema)]
struct Note {
    title: String,
    stars: u32,
}

#[derive(Deserialize, Serialize, JsonSchema)]
struct CheckedNote {
    #[schemars(length(min = 1, max = 80))]
    title: String,
    #[schemars(range(max = 5))]
    stars: u32,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let mut site = Site::new();
    site.get("/route/none", async |_| Json(7));
    site.get("/route/query", async |cx| Ok(Json(cx.query::<Note>()?)));
    site.post("/route/body", async |cx| Ok(Json(cx.json::<Note>().await?)));
    site.post("/route/checked", async |cx| Ok(Json(cx.json::<CheckedNote>().await?)));

    let mut api = Api::new("Notes", "1.0");
    api.get("/none", async |_, ()| Json(7));
    api.get("/query", async |_, note: Note| Json(note));
    api.post("/body", async |_, note: Note| Json(note));
    api.post("/checked", async |_, note: CheckedNote| Json(note));
    site.api("/typed", api);
    site.listen(address()).await
}
