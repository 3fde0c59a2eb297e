//! Looks for one field of a multipart body, and leaves the body as if it had not been read.

use super::context::KeptOnDisk;
use super::parser::Parser;
use super::spool::{self, Batches, Spool};
use crate::context::Context;
use crate::error::Result;
use crate::files::FileBody;
use crate::request::{BodyShare, ContentType, Fields, Limit, RequestBody};
use crate::response::Body;
use crate::sys::disk;
use std::fs::File;

/// No more than this is kept of the field.
const MAX_LEN: usize = 64;

impl Context {
    /// Whether the body is a multipart form that is not compressed and that nothing has taken.
    pub(crate) fn has_raw_multipart(&self) -> bool {
        let is_there = matches!(self.body, RequestBody::Unread(_) | RequestBody::Read(_));
        is_there && self.content_type().is(ContentType::MULTIPART) && !self.is_compressed()
    }

    /// A handler can read such a body into memory or as a stream, so the higher of those limits counts.
    pub(crate) fn raw_multipart_limit(&self) -> Limit {
        std::cmp::max_by_key(self.memory_limit(), self.upload_limit(), |limit| limit.bytes)
    }

    /// The start of the last text field of that name. Unless the body `fits_in_memory`, it is kept on disk.
    pub(crate) async fn peek_at_field(&mut self, name: &str, fits_in_memory: bool) -> Result<Option<String>> {
        let limit = self.raw_multipart_limit();
        let copy = if fits_in_memory {
            self.bytes_within(limit).await?.into()
        } else {
            self.move_body_to_disk(limit).await?
        };
        let mut share = BodyShare::new(&self.shared.body_budget, 0);
        let mut parser = Parser::new(copy, self.content_type(), &mut share)?;
        let (mut found, mut count) = (None, 0);
        while let Some(part) = parser.next_part().await? {
            Fields::check_count(count, self.config())?;
            count += 1;
            if part.name == name && part.file_name.is_none() {
                let text = found.insert(Vec::new());
                while let Some(piece) = parser.next_piece().await? {
                    text.extend(piece.iter().take(MAX_LEN - text.len()));
                }
            }
        }
        Ok(found.map(|text| String::from_utf8_lossy(&text).into_owned()))
    }

    /// Has the request's body come from a file from now on, and gives a second reader of that file.
    async fn move_body_to_disk(&mut self, limit: Limit) -> Result<Body> {
        let mut body = self.body.stream(limit);
        let folder = spool::folder(self.config()).await?;
        self.slots.insert(Some(KeptOnDisk(folder.clone())));
        let mut spool = Spool::new(&folder, 0, self.shared.slots.get_or_init(Batches::default));
        while let Some(piece) = body.chunk().await? {
            spool.write(piece).await?;
        }
        spool.flush().await?;

        let path = spool.path.clone();
        let opened = disk::blocking(move || Ok([File::open(&path)?, File::open(&path)?])).await;
        let files = opened.map_err(|error| disk::failure("read", &spool.path, error))?;
        let [own, copy] = files.map(|file| Body::new(FileBody::new(file, 0..spool.len)));
        self.body = RequestBody::Unread(own);
        Ok(copy)
    }
}
