//! A user's bookmarks.

use crate::accounts::User;
use crate::db;
use crate::error::{AppError, DUPLICATE_URL};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sitelet::{Api, Context, Created, Json, NoContent, Result};
use std::collections::BTreeSet;

/// A page's address.
#[derive(Deserialize, JsonSchema)]
struct Url(
    #[schemars(length(max = 2000), pattern("^https?://[!-~]+$"), example = &"https://example.com/")]
    String,
);

#[derive(Deserialize, JsonSchema)]
struct Title(#[schemars(length(min = 1, max = 200), example = &"An example")] String);

/// A word to find bookmarks by.
#[derive(Deserialize, Serialize, JsonSchema, PartialEq, Eq, PartialOrd, Ord)]
struct Tag(#[schemars(length(min = 1, max = 30), pattern("^[a-z0-9-]+$"), example = &"rust")] String);

#[derive(Serialize, JsonSchema, sqlx::FromRow)]
struct Bookmark {
    id: i64,
    url: String,
    title: String,
    #[sqlx(json)]
    tags: Vec<Tag>,
    is_read: bool,
    #[schemars(extend("format" = "date-time"))]
    created_at: String,
}

#[derive(Deserialize, JsonSchema)]
struct NewBookmark {
    url: Url,
    title: Title,
    #[serde(default)]
    #[schemars(length(max = 10))]
    tags: BTreeSet<Tag>,
}

/// A field that is left out, or null, keeps its value.
#[derive(Deserialize, JsonSchema)]
struct Changes {
    url: Option<Url>,
    title: Option<Title>,
    /// They replace the old ones.
    #[schemars(length(max = 10))]
    tags: Option<BTreeSet<Tag>>,
    is_read: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
struct Which {
    /// The `id` of one of your bookmarks.
    id: i64,
}

#[derive(Deserialize, JsonSchema)]
struct Filter {
    /// Only bookmarks with this text in their title or URL.
    #[schemars(length(max = 200))]
    search: Option<String>,
    /// Only bookmarks with all these tags.
    #[schemars(length(max = 10))]
    tag: Vec<Tag>,
    /// Only bookmarks that are read, or that are not.
    is_read: Option<bool>,
    /// The `next` of the page before.
    before: Option<i64>,
    /// The most bookmarks on a page.
    #[serde(default = "default_limit")]
    #[schemars(range(min = 1, max = 100))]
    limit: u8,
}

fn default_limit() -> u8 {
    20
}

#[derive(Serialize, JsonSchema)]
struct Page {
    /// The newest is first.
    bookmarks: Vec<Bookmark>,
    /// Send it as `before` to get the next page. It is null on the last one.
    next: Option<i64>,
}

pub fn add_operations(api: &mut Api) {
    let duplicate = "Another bookmark has that URL";
    api.get("/bookmarks", list).summary("List bookmarks").tag("bookmarks");
    api.post("/bookmarks", add).summary("Add a bookmark").tag("bookmarks").problem::<()>(
        409,
        DUPLICATE_URL,
        duplicate,
    );
    api.get("/bookmarks/<id:int>", show)
        .path::<Which>()
        .name("bookmark")
        .summary("Get a bookmark")
        .tag("bookmarks");
    api.patch("/bookmarks/<id:int>", change)
        .path::<Which>()
        .summary("Change a bookmark")
        .tag("bookmarks")
        .problem::<()>(409, DUPLICATE_URL, duplicate);
    api.delete("/bookmarks/<id:int>", remove).path::<Which>().summary("Delete a bookmark").tag("bookmarks");
}

/// The start of a query for the [`Bookmark`]s of the user `?1`.
macro_rules! select {
    ($rest:literal) => {
        concat!(
            "SELECT *, (SELECT json_group_array(name ORDER BY name) FROM tags WHERE bookmark_id = id) AS tags
             FROM bookmarks WHERE user_id = ?1 ",
            $rest
        )
    };
}

async fn list(cx: &mut Context, filter: Filter) -> Result<Json<Page>> {
    let query = select!(
        "AND (?2 IS NULL OR instr(lower(title), lower(?2)) OR instr(lower(url), lower(?2)))
         AND NOT EXISTS (SELECT value FROM json_each(?3) EXCEPT SELECT name FROM tags WHERE bookmark_id = bookmarks.id)
         AND (?4 IS NULL OR is_read = ?4)
         AND (?5 IS NULL OR id < ?5)
         ORDER BY id DESC LIMIT ?6"
    );
    // One row more than the page shows whether there is a next page.
    let mut bookmarks: Vec<Bookmark> = sqlx::query_as(query)
        .bind(cx.get::<User>()?.id)
        .bind(filter.search)
        .bind(sqlx::types::Json(filter.tag))
        .bind(filter.is_read)
        .bind(filter.before)
        .bind(filter.limit + 1)
        .fetch_all(db::connection(cx)?)
        .await?;
    let has_more = bookmarks.len() > filter.limit.into();
    bookmarks.truncate(filter.limit.into());
    let next = bookmarks.last().filter(|_| has_more).map(|last| last.id);
    Ok(Json(Page { bookmarks, next }))
}

async fn add(cx: &mut Context, new: NewBookmark) -> Result<Created<Bookmark>> {
    let id = sqlx::query_scalar("INSERT INTO bookmarks (user_id, url, title) VALUES (?, ?, ?) RETURNING id")
        .bind(cx.get::<User>()?.id)
        .bind(new.url.0)
        .bind(new.title.0)
        .fetch_one(db::connection(cx)?)
        .await
        .map_err(|error| AppError::DuplicateUrl.if_duplicate(error))?;
    set_tags(cx, id, new.tags).await?;
    cx.set_header("location", cx.url_for("bookmark", [("id", id)])?)?;
    Ok(Created(find(cx, id).await?))
}

async fn show(cx: &mut Context, (): ()) -> Result<Json<Bookmark>> {
    Ok(Json(find(cx, cx.get::<Which>()?.id).await?))
}

async fn change(cx: &mut Context, changes: Changes) -> Result<Json<Bookmark>> {
    let old = find(cx, cx.get::<Which>()?.id).await?;
    if let Some(tags) = changes.tags {
        set_tags(cx, old.id, tags).await?;
    }
    // If this fails, the request's transaction takes the new tags back.
    sqlx::query("UPDATE bookmarks SET url = ?, title = ?, is_read = ? WHERE id = ?")
        .bind(changes.url.map_or(old.url, |url| url.0))
        .bind(changes.title.map_or(old.title, |title| title.0))
        .bind(changes.is_read.unwrap_or(old.is_read))
        .bind(old.id)
        .execute(db::connection(cx)?)
        .await
        .map_err(|error| AppError::DuplicateUrl.if_duplicate(error))?;
    Ok(Json(find(cx, old.id).await?))
}

async fn remove(cx: &mut Context, (): ()) -> Result<NoContent> {
    let bookmark = find(cx, cx.get::<Which>()?.id).await?;
    sqlx::query("DELETE FROM bookmarks WHERE id = ?").bind(bookmark.id).execute(db::connection(cx)?).await?;
    Ok(NoContent)
}

/// Another user's bookmark is as good as missing.
async fn find(cx: &mut Context, id: i64) -> Result<Bookmark> {
    let query = sqlx::query_as(select!("AND id = ?2")).bind(cx.get::<User>()?.id).bind(id);
    Ok(query.fetch_optional(db::connection(cx)?).await?.ok_or(AppError::NoBookmark(id))?)
}

async fn set_tags(cx: &mut Context, id: i64, tags: BTreeSet<Tag>) -> Result<()> {
    sqlx::query("DELETE FROM tags WHERE bookmark_id = ?").bind(id).execute(db::connection(cx)?).await?;
    for Tag(name) in tags {
        sqlx::query("INSERT INTO tags VALUES (?, ?)")
            .bind(id)
            .bind(name)
            .execute(db::connection(cx)?)
            .await?;
    }
    Ok(())
}
