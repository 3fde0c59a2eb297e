//! A visitor's own notes: the list, the form, the attachment and the trash.

use crate::accounts::require_user;
use crate::db::{Db, Draft, Note, User};
use crate::go;
use sitelet::{Context, Error, Redirect, Reply, Response, Result, Rule, Rules, Site, Vars, json};

pub fn site() -> Site {
    let mut site = Site::new();
    site.middleware(require_user);
    site.get("/", list).view("notes/list");
    site.get("/new", async |_| Vars(())).view("notes/form");
    site.post("/new", async |cx| save(cx, None).await).view("notes/form");
    site.get("/<id:int>", async |cx| Ok(Vars(json!({"values": own_note(cx).await?}))))
        .view("notes/form")
        .name("note");
    site.post("/<id:int>", async |cx| {
        let note = own_note(cx).await?;
        save(cx, Some(note)).await
    })
    .view("notes/form");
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

async fn save(cx: &mut Context, old: Option<Note>) -> Result<Response> {
    let rules = Rules::new()
        .field("title", Rule::text().required().length(..=80).message("bad-title"))
        .field("body", Rule::text().length(..=20_000).default("").message("bad-body"));
    let draft: Draft = match cx.validate_as(&rules).await {
        Ok(draft) => draft,
        Err(error) => return Ok(Vars::invalid(error)?.into_response()),
    };
    let (db, upload) = (cx.state::<Db>()?, cx.upload("attachment").await?);
    let id = db.save_note(cx.get::<User>()?.id, old.map(|note| note.id), draft).await?;
    if let Some(upload) = upload {
        db.attach(id, upload).await?;
    }
    Ok(go(cx, "/notes/", "saved").await?.into_response())
}

/// Always a download, so that an uploaded page cannot run as part of the site.
async fn download(cx: &mut Context) -> Result<Option<Response>> {
    let Note { file: Some(file), file_name: Some(name), .. } = own_note(cx).await? else { return Ok(None) };
    cx.download(cx.state::<Db>()?.attachment_path(file), &name).await.map(Some)
}

async fn set_trashed(cx: &mut Context, trashed: bool) -> Result<Redirect> {
    cx.state::<Db>()?.set_trashed(own_note(cx).await?.id, trashed).await?;
    go(cx, "/notes/", if trashed { "trashed" } else { "restored" }).await
}
