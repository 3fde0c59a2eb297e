//! The search as a page, as JSON and as OpenSearch RSS.

use crate::index::DoubleIndex;
use crate::peers::Peers;
use crate::query::{self, Hit, Order, Results};
use serde::{Deserialize, Serialize};
use sitelet::{Context, Error, Json, Result, Rule, Rules, Site, Value, Vars, escape_html, json};

pub const OWN_PATHS: [&str; 5] =
    ["/search", "/search.json", "/search.rss", "/search.suggest", "/opensearch.xml"];
/// The most results that one request, or one question to a peer, can ask for.
const MAX_SIZE: u32 = 1000;
/// A longer query is cut, in characters.
const MAX_QUERY_LEN: usize = 500;

#[derive(Serialize, Deserialize)]
struct Asked {
    q: String,
    order: Order,
    page: usize,
    size: usize,
    local: bool,
}

#[derive(Deserialize)]
struct Typed {
    q: Option<String>,
}

pub fn add_routes(site: &mut Site) {
    site.view("_page", include_str!("../views/page.html"));
    site.view("_rss", include_str!("../views/rss.xml"));
    site.view("_opensearch", include_str!("../views/opensearch.xml"));

    let [page, json, rss, suggestions, description] = OWN_PATHS;
    site.get(page, async |cx| variables(cx).await.map(Vars)).view("_page").name("search");
    site.get(json, async |cx| Ok(Json(search(cx).await?.1)));
    site.get(rss, async |cx| {
        cx.set_header("content-type", "application/rss+xml; charset=utf-8")?;
        variables(cx).await.map(Vars)
    })
    .view("_rss")
    .name("rss");
    site.get(suggestions, async |cx| {
        let typed = cx.query::<Typed>()?.q.unwrap_or_default();
        let completions = cx.state::<DoubleIndex>()?.snapshot().await?.vocabulary.completions(&typed);
        Ok(Json((typed, completions)))
    })
    .name("suggestions");
    site.get(description, async |cx| {
        cx.set_header("content-type", "application/opensearchdescription+xml")?;
        Ok(Vars(json!({"origin": origin(cx)})))
    })
    .view("_opensearch")
    .name("opensearch");
}

async fn search(cx: &mut Context) -> Result<(Asked, Results)> {
    let rules = Rules::new()
        .field("q", Rule::text().default(""))
        .field("order", Rule::text().default("relevance"))
        .field("page", Rule::int().default(1).range(1..=1_000_000))
        .field("size", Rule::int().default(10).range(1..=MAX_SIZE))
        .field("local", Rule::boolean());
    let mut asked: Asked = cx.validate_as(&rules).await?;
    asked.q = asked.q.replace(char::is_control, " ").chars().take(MAX_QUERY_LEN).collect();
    let (index, peers) = (cx.state::<DoubleIndex>()?, cx.state::<Peers>()?);
    let (start, end) = ((asked.page - 1) * asked.size, asked.page * asked.size);

    // Any instance may have all the results up to this page, so a merge needs that many from each.
    let merges = !asked.local && !peers.is_empty();
    if merges && end > MAX_SIZE as usize {
        return Err(Error::new(
            400,
            format!("a search with peers reaches {MAX_SIZE} results; narrow it, or add local=1"),
        ));
    }
    let others = merges.then(|| peers.ask(&asked.q, asked.order, end));
    let (snapshot, host) = (index.snapshot().await?, cx.host().unwrap_or_default().to_lowercase());
    let (text, order, wanted) = (asked.q.clone(), asked.order, if merges { 0..end } else { start..end });
    let mut found =
        tokio::task::spawn_blocking(move || query::search(&snapshot, &text, &host, order, wanted)).await??;
    if let Some(others) = others {
        others.merge_into(&mut found, order).await;
        found.results = found.results.into_iter().take(end).skip(start).collect();
    }
    Ok((asked, found))
}

async fn variables(cx: &mut Context) -> Result<Value> {
    let (asked, found) = search(cx).await?;
    let shown = |hit: &Hit| json!({"hit": hit, "pieces": pieces(hit), "html": escape_html(&hit.snippet)});
    let results: Vec<Value> = found.results.iter().map(shown).collect();
    let Results { total, failed_peers, correction, unknown_site, .. } = &found;
    Ok(json!({
        "asked": asked, "results": results, "total": total, "origin": origin(cx),
        "failed_peers": failed_peers, "correction": correction, "unknown_site": unknown_site,
    }))
}

/// The snippet as pairs of plain and highlighted text. Ranges from a peer may be nonsense, and are then dropped.
fn pieces(hit: &Hit) -> Vec<[&str; 2]> {
    let (mut pieces, mut done) = (Vec::new(), 0);
    for &(start, end) in &hit.highlights {
        if let (Some(plain), Some(marked)) = (hit.snippet.get(done..start), hit.snippet.get(start..end)) {
            pieces.push([plain, marked]);
            done = end;
        }
    }
    pieces.push([&hit.snippet[done..], ""]);
    pieces
}

fn origin(cx: &Context) -> String {
    format!("{}://{}", if cx.is_secure() { "https" } else { "http" }, cx.host().unwrap_or("localhost"))
}
