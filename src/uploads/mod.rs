//! `multipart/form-data`: text fields into memory, files onto the disk.

mod context;
mod disposition;
mod json_files;
mod parser;
mod part;
mod peek;
mod spool;
mod upload;

pub(crate) use context::UploadsFeature;
pub use upload::Upload;

use crate::config::Config;
use crate::error::Result;
use crate::request::field_path::FieldPath;
use crate::request::headers::parameter;
use crate::request::{BodyShare, Buffer, ContentType, Field, FieldKind, Fields, Limit, text};
use crate::response::Body;
use encoding_rs::Encoding;
use parser::Parser;
use part::Part;
use spool::{Batches, Spool};
use std::sync::{Arc, Mutex};

/// What a part takes in memory besides its names and text.
const PART_OVERHEAD: usize = 224;

#[derive(Debug, Default)]
pub(crate) struct Multipart {
    fields: Arc<Fields<'static>>,
    uploads: Vec<(String, Upload)>,
    /// Each upload's field with its place in `uploads`, sorted.
    paths: Vec<(FieldPath, usize)>,
    folder: Option<Arc<tempfile::TempDir>>,
    /// Of the whole body, and of its text and names.
    len: u64,
    text_len: u64,
}

impl Multipart {
    /// `in_memory` bounds the text fields and names together.
    async fn read(
        &mut self,
        body: Body,
        content_type: ContentType<'_>,
        in_memory: Limit,
        share: &mut BodyShare,
        batches: &Batches,
        config: &Config,
    ) -> Result<()> {
        let mut parser = Parser::new(body, content_type, share)?;
        let (mut parts, mut names_len, mut paths_len) = (0, 0, 0);
        // The text fields, each with its place in `all_text`.
        let (mut texts, mut all_text) = (Vec::new(), Buffer::default());

        while let Some(Part { name, file_name, content_type: declared }) = parser.next_part().await? {
            Fields::check_count(parts, config)?;
            parts += 1;
            names_len += name.len() + file_name.as_ref().map_or(0, |name| name.len() + declared.len());
            in_memory.check((names_len + all_text.len()) as u64)?;
            paths_len += if file_name.is_some() { name.len() } else { 0 };
            let besides_text = names_len + paths_len + parts * PART_OVERHEAD;
            parser.share.hold(all_text.len() + besides_text).await?;

            let Some(file_name) = file_name else {
                let start = all_text.len();
                while let Some(piece) = parser.next_piece().await? {
                    in_memory.check((names_len + all_text.len() + piece.len()) as u64)?;
                    all_text.push(&piece, parser.share, besides_text).await?;
                }
                let own = parameter(&declared, "charset").map(|_| text::charset(ContentType(&declared)));
                let kind = if ContentType(&declared).is_json() { FieldKind::Json } else { FieldKind::Text };
                texts.push((name, start..all_text.len(), own.transpose()?, kind));
                continue;
            };

            let mut next = parser.next_piece().await?;
            if next.is_none() && file_name.is_empty() {
                continue;
            }
            let folder = match &self.folder {
                Some(folder) => folder,
                None => self.folder.insert(spool::folder(config).await?),
            };
            let mut spool = Spool::new(folder, parts, batches);
            while let Some(piece) = next {
                spool.write(piece).await?;
                next = parser.next_piece().await?;
            }
            spool.flush().await?;
            let upload = Upload {
                file_name: disposition::safe_file_name(&file_name),
                relative_path: disposition::safe_relative_path(&file_name),
                content_type: Some(declared).filter(|declared| !declared.is_empty()),
                len: spool.len,
                path: Arc::new(Mutex::new(spool.path)),
                _folder: Arc::clone(folder),
            };
            self.paths.push((FieldPath::of(&name), self.uploads.len()));
            self.uploads.push((name, upload));
        }
        self.paths.sort();
        (self.len, self.text_len) = (parser.received, (all_text.len() + names_len) as u64);
        let mut held = all_text.len() + names_len + paths_len + parts * PART_OVERHEAD;

        let all_text = all_text.into_vec();
        // A browser names its page's charset in this field, wherever the form has it (RFC 7578).
        let named = texts.iter().find(|(name, ..)| name == "_charset_");
        let named =
            named.and_then(|(_, place, ..)| Encoding::for_label_no_replacement(&all_text[place.clone()]));
        let fields = Arc::make_mut(&mut self.fields);
        for (name, place, own, kind) in texts {
            let encoding = own.or(named).map_or_else(|| text::charset(content_type), Ok)?;
            let sent = &all_text[place];
            let text = encoding.decode_without_bom_handling_and_without_replacement(sent);
            let text = text.map(|text| text.into_owned().into_boxed_str().into_string());
            // Text in another charset can be longer as UTF-8.
            held += text.as_ref().map_or(0, |text| text.len().saturating_sub(sent.len()));
            fields.push(Field { name: name.into(), value: text.map(Into::into), kind }, config)?;
        }
        drop(all_text);
        share.hold(held).await?;
        for field in json_files::read(&self.uploads, share, held, in_memory).await? {
            fields.push(field, config)?;
        }
        share.complete()
    }

    /// Each file with its field.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&FieldPath, &Upload)> {
        self.paths.iter().map(|(path, place)| (path, &self.uploads[*place].1))
    }

    /// The files of that field, in the order sent.
    fn uploads_at(&self, wanted: &FieldPath) -> Vec<Upload> {
        let mut places: Vec<usize> = wanted.find_in(&self.paths).copied().collect();
        places.sort_unstable();
        places.into_iter().map(|place| self.uploads[place].1.clone()).collect()
    }

    async fn discard(self: Arc<Self>) {
        if self.folder.is_some() {
            spool::remove(self).await;
        }
    }
}
