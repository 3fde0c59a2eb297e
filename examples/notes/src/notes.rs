//! A visitor's own notes: the list, the form, the attachment and the trash.

use crate::accounts::require_user;
use crate::db::{Db, Draft, Note, User};
use crate::go;
use sitelet::{Context, Error, Redirect, Response, Result, Rule, Rules, Site, Vars, json};

pub fn site(max_upload_len: u64) -> Site {
    let mut site = Site::new();
    site.middleware(require_user);
    site.get("/", list).view("notes/list").name("notes");
    site.get("/new", async |_| Vars(())).view("notes/form").name("new-note");
    site.post("/new", async |cx| save(cx, None).await)
        .invalid_view("notes/form")
        .max_upload_len(max_upload_len);
    site.get("/<id:int>", async |cx| Ok(Vars(json!({"values": own_note(cx).await?}))))
        .view("notes/form")
        .name("note");
    site.post("/<id:int>", async |cx| {
        let id = own_note(cx).await?.id;
        save(cx, Some(id)).await
    })
    .invalid_view("notes/form")
    .max_upload_len(max_upload_len);
    site.get("/<id:int>/attachment", download).name("attachment");
    site.post("/<id:int>/trash", async |cx| set_trashed(cx, true).await).name("trash");
    site.post("/<id:int>/restore", async |cx| set_trashed(cx, false).await).name("restore");
    site
}

async fn list(cx: &mut Context) -> Result<Vars> {
    let all = cx.state::<Db>()?.notes(cx.get::<User>()?.id, None).await?;
    let (trash, notes): (Vec<Note>, Vec<Note>) = all.into_iter().partition(|note| note.trashed);
    Ok(Vars(json!({"notes": notes, "trash": trash})))
}

/// Someone else's note is a 404, just as a missing one is.
async fn own_note(cx: &Context) -> Result<Note> {
    let found = cx.state::<Db>()?.notes(cx.get::<User>()?.id, Some(cx.param("id")?)).await?.pop();
    found.ok_or_else(|| Error::new(404, "there is no such note"))
}

async fn save(cx: &mut Context, id: Option<i64>) -> Result<Redirect> {
    let rules = Rules::new()
        .field("title", Rule::text().required().length(..=80))
        .field("body", Rule::text().length(..=20_000).default(""))
        .field("attachment", Rule::file().max_len(20_000_000));
    let draft: Draft = cx.validate_as(&rules).await?;
    let db = cx.state::<Db>()?;
    let id = db.save_note(cx.get::<User>()?.id, id, draft).await?;
    if let Some(upload) = cx.upload("attachment").await? {
        db.attach(id, upload).await?;
    }
    go(cx, "notes", "saved").await
}

/// Always a download, so that an uploaded page cannot run as part of the site.
async fn download(cx: &mut Context) -> Result<Option<Response>> {
    let Note { file: Some(file), file_name: Some(name), .. } = own_note(cx).await? else { return Ok(None) };
    cx.download(cx.state::<Db>()?.attachment_path(file), &name).await.map(Some)
}

async fn set_trashed(cx: &mut Context, trashed: bool) -> Result<Redirect> {
    cx.state::<Db>()?.set_trashed(own_note(cx).await?.id, trashed).await?;
    go(cx, "notes", if trashed { "trashed" } else { "restored" }).await
}
