//! Files streamed to disk and offered back: `cargo run --example uploads [ADDRESS]`.
//!
//! They are kept in a temporary folder until the program ends. Try `curl -F files=@README.md localhost:8080`.

use serde::Serialize;
use sitelet::{
    Context, Error, Redirect, Response, Result, Site, StartError, Vars, json, mime_type_by_content,
};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use tempfile::TempDir;
use tokio::sync::Mutex;

const PAGE: &str = r#"<!doctype html><title>Uploads</title>
<form method="post" enctype="multipart/form-data">
  <input type="file" name="files" multiple> <button>Upload</button>
</form>
<ul>
  {% for file in files %}
  <li><a href="{{ url_for('file', id=file.id) }}">{{ file.name }}</a>, {{ file.len }} bytes of {{ file.kind }}
  {% endfor %}
</ul>"#;

struct Files {
    folder: TempDir,
    last_id: AtomicU64,
    saved: Mutex<BTreeMap<u64, Saved>>,
}

#[derive(Clone, Serialize)]
struct Saved {
    id: u64,
    name: String,
    len: u64,
    kind: String,
}

#[tokio::main]
async fn main() -> Result<(), StartError> {
    let folder = TempDir::with_prefix("sitelet-uploads-")?;
    let mut site = Site::new();
    site.state(Files { folder, last_id: AtomicU64::new(0), saved: Mutex::default() });
    site.view("home", PAGE);
    site.get("/", home).view("home").name("home");
    site.post("/", receive);
    site.get("/files/<id:int>", download).name("file");
    site.listen(std::env::args().nth(1).unwrap_or("127.0.0.1:8080".into())).await
}

async fn home(cx: &mut Context) -> Result<Vars> {
    let files: Vec<Saved> = cx.state::<Files>()?.saved.lock().await.values().cloned().collect();
    Ok(Vars(json!({"files": files})))
}

async fn receive(cx: &mut Context) -> Result<Redirect> {
    let files = cx.state::<Files>()?;
    for upload in cx.uploads("files").await? {
        // Numbers for names: no upload can replace another.
        let id = files.last_id.fetch_add(1, Ordering::Relaxed) + 1;
        upload.move_to(files.folder.path().join(id.to_string())).await?;
        let kind = mime_type_by_content(upload.path()).await?;
        let saved = Saved { id, name: upload.file_name().into(), len: upload.len(), kind };
        files.saved.lock().await.insert(id, saved);
    }
    Ok(Redirect::to(cx.url_for("home", ())?))
}

/// As a download, an uploaded page cannot run as part of this site.
async fn download(cx: &mut Context) -> Result<Response> {
    let id: u64 = cx.param("id")?;
    let files = cx.state::<Files>()?;
    let saved = files.saved.lock().await.get(&id).cloned().ok_or(Error::new(404, "no such file"))?;
    cx.download(files.folder.path().join(id.to_string()), &saved.name).await
}
