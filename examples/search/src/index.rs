//! Two indexes that take turns: one answers while the other is rebuilt.

use crate::language::Language;
use crate::scope::Addresses;
use crate::vocabulary::Vocabulary;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use sitelet::{Error, Result};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tantivy::schema::{
    FAST, Field, IndexRecordOption, STORED, STRING, Schema, TextFieldIndexing, TextOptions,
};
use tantivy::{Index, IndexWriter, ReloadPolicy, Searcher, doc};
use tokio::sync::{Mutex, OwnedMutexGuard, watch};

/// How long a query waits for the first crawl.
const PATIENCE: Duration = Duration::from_secs(60);
pub const POSITION: &str = "position";
pub const WEIGHT: &str = "weight";

/// A crawled page.
#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    pub url: String,
    pub title: String,
    /// The summary.
    pub description: String,
    pub text: String,
    pub headings: Vec<String>,
    /// A code like `en`.
    pub language: String,
    /// How much of the text is links, from 0 to 1.
    pub link_share: f64,
    pub cloud: Vec<String>,
    /// What the page's robots tag and the word filter ask for, in upper case.
    pub robots: Vec<String>,
    pub meta_words: Vec<String>,
    /// Lines that page rules write, each with its file.
    pub output: Vec<(PathBuf, String)>,
}

impl Record {
    pub fn says(&self, any_of: &[&str]) -> bool {
        self.robots.iter().any(|word| any_of.contains(&word.as_str()))
    }

    /// What makes two pages duplicates.
    pub fn content(&self) -> &str {
        if self.text.is_empty() { &self.title } else { &self.text }
    }
}

#[derive(Clone, Copy)]
pub struct Fields {
    pub title: Field,
    pub text: Field,
    pub headings: Field,
    pub url: Field,
    /// The texts of the links that lead to the page.
    pub links: Field,
    /// Meta words, the language and the folders that the page is in.
    pub labels: Field,
    /// Its score is multiplied by this.
    pub weight: Field,
    pub position: Field,
    /// The record as JSON.
    pub record: Field,
}

/// All that a query needs of one crawl. A query under way is untouched by the next.
pub struct Snapshot {
    pub searcher: Searcher,
    pub fields: Fields,
    pub languages: Vec<String>,
    pub vocabulary: Vocabulary,
    pub addresses: Addresses,
}

pub struct DoubleIndex {
    fields: Fields,
    /// The one that answers comes first. Whoever holds the lock is rebuilding the second.
    turns: Arc<Mutex<[Index; 2]>>,
    answering: watch::Sender<Option<Arc<Snapshot>>>,
}

pub struct Rebuild {
    turns: OwnedMutexGuard<[Index; 2]>,
    writer: IndexWriter,
    fields: Fields,
    count: u64,
    languages: HashMap<String, Language>,
    vocabulary: Vocabulary,
}

impl DoubleIndex {
    pub fn new() -> Self {
        let mut schema = Schema::builder();
        // Text comes already cut and stemmed, by its page's language.
        let stemmed = TextFieldIndexing::default().set_index_option(IndexRecordOption::WithFreqsAndPositions);
        let stemmed = TextOptions::default().set_indexing_options(stemmed);
        let fields = Fields {
            title: schema.add_text_field("title", stemmed.clone()),
            text: schema.add_text_field("text", stemmed.clone()),
            headings: schema.add_text_field("headings", stemmed.clone()),
            url: schema.add_text_field("url", stemmed.clone()),
            links: schema.add_text_field("links", stemmed),
            labels: schema.add_text_field("labels", STRING),
            weight: schema.add_f64_field(WEIGHT, FAST),
            position: schema.add_u64_field(POSITION, FAST | STORED),
            record: schema.add_text_field("record", STORED),
        };
        let schema = schema.build();
        let turns = [(); 2].map(|()| Index::create_in_ram(schema.clone()));
        Self { fields, turns: Arc::new(Mutex::new(turns)), answering: watch::Sender::new(None) }
    }

    /// Empties the resting index, unless a crawl is already filling it.
    pub fn rebuild(&self) -> Result<Option<Rebuild>> {
        let Ok(turns) = Arc::clone(&self.turns).try_lock_owned() else { return Ok(None) };
        let writer = turns[1].writer_with_num_threads(1, 50_000_000)?;
        writer.delete_all_documents()?;
        Ok(Some(Rebuild {
            turns,
            writer,
            fields: self.fields,
            count: 0,
            languages: HashMap::new(),
            vocabulary: Vocabulary::default(),
        }))
    }

    pub fn swap_to(&self, rebuilt: Snapshot) {
        self.answering.send_replace(Some(rebuilt.into()));
    }

    pub fn has_answers(&self) -> bool {
        self.answering.borrow().is_some()
    }

    pub async fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let _ = tokio::time::timeout(PATIENCE, async {
            self.answering.subscribe().wait_for(Option::is_some).await.is_ok()
        })
        .await;
        self.answering
            .borrow()
            .clone()
            .ok_or_else(|| Error::new(503, "the first crawl is still running; try again soon"))
    }
}

impl Rebuild {
    pub fn add(&mut self, record: Record, incoming: &[String]) -> Result<()> {
        let Fields { title, text, headings, url, links, labels, weight, position, record: stored } =
            self.fields;
        self.count += 1;
        // An index or a table of contents has every word, and is the answer to none.
        let mut document =
            doc!(position => self.count, weight => 1.0 - 0.7 * record.link_share * record.link_share);

        let path = percent_decode_str(&record.url).decode_utf8_lossy();
        let name = path.rsplit_once('.').map_or(&*path, |(name, _)| name).trim_end_matches("/index");
        // A summary is made of the text, unless the page's description or a rule gave it words of its own.
        let mut parts =
            vec![(title, &*record.title), (text, &record.text), (text, &record.description), (url, name)];
        parts.extend(record.headings.iter().map(|heading| (headings, heading.as_str())));
        parts.extend(incoming.iter().map(|link| (links, link.as_str())));
        let language =
            self.languages.entry(record.language.clone()).or_insert_with(|| Language::new(&record.language));
        for (field, part) in parts {
            document.add_pre_tokenized_text(field, language.tokens(part));
        }

        let folders = record.url.match_indices('/').map(|(slash, _)| &record.url[..slash.max(1)]);
        let places = folders.chain([record.url.as_str()]).map(|place| format!("site:{place}"));
        for label in
            places.chain([format!("language:{}", record.language)]).chain(record.meta_words.iter().cloned())
        {
            document.add_text(labels, label.to_lowercase());
        }
        self.vocabulary.add_page(
            &[&*record.title, if record.says(&["NOSNIPPET"]) { "" } else { &record.text }].join("\n"),
        );
        document.add_text(stored, serde_json::to_string(&record)?);
        Ok(self.writer.add_document(document).map(drop)?)
    }

    pub fn commit(mut self, addresses: Addresses) -> Result<Snapshot> {
        self.writer.commit()?;
        self.writer.wait_merging_threads()?;
        self.turns.swap(0, 1);
        let reader: tantivy::IndexReader =
            self.turns[0].reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
        let languages = self.languages.into_keys().collect();
        Ok(Snapshot {
            searcher: reader.searcher(),
            fields: self.fields,
            languages,
            vocabulary: self.vocabulary,
            addresses,
        })
    }
}
