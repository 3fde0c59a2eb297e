//! A plugin that lets visitors take their notes with them.

use crate::accounts::require_user;
use crate::db::{Db, Note, User};
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{StreamExt, stream};
use sitelet::{Body, Context, Plugin, PluginConfig, Result, Site, StartError, json};
use std::sync::Arc;

pub struct Export;

impl Plugin for Export {
    fn name(&self) -> &str {
        "export"
    }

    fn load(&self, site: &mut Site, config: PluginConfig<'_>) -> Result<(), StartError> {
        let file_name: String = config.get("file_name")?.unwrap_or("notes.json".into());
        site.get("/export", async move |cx| {
            cx.set_download_name(&file_name)?;
            export(cx).await
        })
        .name("export")
        .middleware(require_user);

        // The application can override any of these with its own.
        site.view("_export", r#"<a href="{{ url_for('export') }}">{{ tl("export") }}</a>"#);
        site.locale("en", "export = Export all").locale("ar", "export = تصدير الكل");
        Ok(())
    }
}

/// A JSON list that is sent note by note, so that only one attachment is in memory at a time.
async fn export(cx: &mut Context) -> Result<Body> {
    let db = cx.state::<Db>()?;
    let notes = db.notes(cx.get::<User>()?.id, None).await?;
    let items = stream::iter(notes.into_iter().enumerate())
        .then(move |(index, note)| item(Arc::clone(&db), index, note));
    let bracket = |text: &str| stream::iter([Ok(text.to_owned())]);
    cx.set_header("content-type", "application/json")?;
    Ok(Body::from_stream(bracket("[").chain(items).chain(bracket("]"))))
}

async fn item(db: Arc<Db>, index: usize, note: Note) -> Result<String> {
    let mut item = json!(note);
    if let Some(file) = note.file {
        item["file_base64"] = BASE64_STANDARD.encode(tokio::fs::read(db.attachment_path(file)).await?).into();
    }
    Ok(format!("{}{item}", if index == 0 { "" } else { ",\n" }))
}
