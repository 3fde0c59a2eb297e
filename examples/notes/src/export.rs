//! A plugin that lets visitors take their notes with them.

use crate::accounts::require_user;
use crate::db::{Db, User};
use sitelet::{Json, Plugin, PluginConfig, Site, StartError};

pub struct Export;

impl Plugin for Export {
    fn name(&self) -> &str {
        "export"
    }

    fn load(&self, site: &mut Site, config: PluginConfig<'_>) -> Result<(), StartError> {
        let file_name: String = config.get("file_name")?.unwrap_or("notes.json".into());
        site.get("/export", async move |cx| {
            cx.set_download_name(&file_name)?;
            Ok(Json(cx.state::<Db>()?.notes(cx.get::<User>()?.id, None).await?))
        })
        .name("export")
        .middleware(require_user);

        // The application can override any of these with its own.
        site.view("_export", r#"<a href="{{ url_for('export') }}">{{ tl("export") }}</a>"#);
        site.locale("en", "export = Export all").locale("ar", "export = تصدير الكل");
        Ok(())
    }
}
