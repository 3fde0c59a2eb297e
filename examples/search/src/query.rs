//! From a visitor's words to this instance's results.

use crate::index::{POSITION, Record, Snapshot, WEIGHT};
use crate::language::Language;
use crate::ranking::Builder;
use crate::snippet::{self, Rarity};
use crate::syntax::{self, Atom};
use serde::{Deserialize, Serialize};
use sitelet::Result;
use std::collections::HashMap;
use std::ops::Range;
use tantivy::collector::{Count, TopDocs};
use tantivy::query::BooleanQuery;
use tantivy::schema::Value;
use tantivy::{DocAddress, DocId, SegmentReader, TantivyDocument, Term};

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    #[default]
    Relevance,
    /// First crawled first.
    Oldest,
    Newest,
}

#[derive(Serialize, Deserialize)]
pub struct Hit {
    pub title: String,
    pub url: String,
    /// Plain text.
    pub snippet: String,
    /// The byte ranges of the snippet that matched.
    pub highlights: Vec<(usize, usize)>,
    pub cloud: Vec<String>,
    pub score: f32,
    /// Its place in the crawl, from 1.
    pub position: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Results {
    pub results: Vec<Hit>,
    pub total: usize,
    /// The peers that did not answer, and why.
    pub failed_peers: Vec<String>,
    /// A query that finds something, if this one does not and seems to have a typo.
    pub correction: Option<String>,
    /// What follows a `site:` that no page here is in.
    pub unknown_site: Option<String>,
}

/// The query is read once for each language that the site has pages in.
struct Prepared {
    query: BooleanQuery,
    languages: HashMap<String, (Language, Vec<Rarity>)>,
}

/// `host` is the one that the visitor asked, which `site:` may name.
pub fn search(
    snapshot: &Snapshot,
    text: &str,
    host: &str,
    order: Order,
    wanted: Range<usize>,
) -> Result<Results> {
    let (searcher, fields) = (&snapshot.searcher, snapshot.fields);
    let Prepared { query, mut languages } = prepare(snapshot, text, host)?;
    let total = searcher.search(&query, &Count)?;
    if total == 0 {
        return explain_no_result(snapshot, text, host);
    }
    if wanted.start >= total {
        return Ok(Results { total, ..Results::default() });
    }
    let top = TopDocs::for_doc_range(wanted);
    let found: Vec<(f32, DocAddress)> = match order {
        Order::Relevance => {
            let weighed = |segment: &SegmentReader| {
                let weights = segment.fast_fields().f64(WEIGHT).ok();
                move |page: DocId, score: f32| {
                    score * weights.as_ref().and_then(|weights| weights.first(page)).unwrap_or(1.0) as f32
                }
            };
            searcher.search(&query, &top.tweak_score(weighed))?
        }
        by_crawl => {
            let direction =
                if by_crawl == Order::Oldest { tantivy::Order::Asc } else { tantivy::Order::Desc };
            let found = searcher.search(&query, &top.order_by_u64_field(POSITION, direction))?;
            found.into_iter().map(|(_, address)| (0.0, address)).collect()
        }
    };

    let mut results = Vec::new();
    for (score, address) in found {
        let document: TantivyDocument = searcher.doc(address)?;
        let record: Record = serde_json::from_str(
            document.get_first(fields.record).and_then(|json| json.as_str()).unwrap_or_default(),
        )?;
        let position =
            document.get_first(fields.position).and_then(|position| position.as_u64()).unwrap_or_default();
        let ((snippet, highlights), cloud) = match languages.get_mut(&record.language) {
            Some((language, stems)) if !record.says(&["NOSNIPPET"]) => {
                (snippet::choose(&record, stems, language), record.cloud)
            }
            _ => Default::default(),
        };
        let title = if record.title.is_empty() { record.url.clone() } else { record.title };
        results.push(Hit { title, url: record.url, snippet, highlights, cloud, score, position });
    }
    Ok(Results { results, total, ..Results::default() })
}

fn prepare(snapshot: &Snapshot, text: &str, host: &str) -> Result<Prepared> {
    let (question, searcher) = (syntax::parse(text), &snapshot.searcher);
    let (mut queries, mut languages) = (Vec::new(), HashMap::new());
    for code in &snapshot.languages {
        let mut language = Language::new(code);
        let mut builder = Builder { snapshot, language: &mut language, host, telling: Vec::new() };
        queries.push(builder.build(&question, code));
        let mut stems = Vec::<Rarity>::new();
        for stem in builder.telling {
            let pages = searcher.doc_freq(&Term::from_field_text(snapshot.fields.text, &stem))?;
            if stems.iter().all(|(known, _)| *known != stem) {
                stems.push((stem, (1.0 + searcher.num_docs() as f32 / pages.max(1) as f32).ln()));
            }
        }
        languages.insert(code.clone(), (language, stems));
    }
    Ok(Prepared { query: BooleanQuery::union(queries), languages })
}

fn explain_no_result(snapshot: &Snapshot, text: &str, host: &str) -> Result<Results> {
    let finds = |text: &str| {
        Result::<bool>::Ok(snapshot.searcher.search(&prepare(snapshot, text, host)?.query, &Count)? > 0)
    };
    let mut results = Results::default();
    for atom in syntax::parse(text).wanted.iter().flatten() {
        if let Atom::Site(place) = atom
            && !finds(&format!("site:{place}"))?
        {
            results.unknown_site = Some(place.to_string());
        }
    }
    if let Some(corrected) = snapshot.vocabulary.corrected(text)
        && finds(&corrected)?
    {
        results.correction = Some(corrected);
    }
    Ok(results)
}
