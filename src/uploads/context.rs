//! Uploaded files.

use super::{Multipart, Upload};
use crate::context::Context;
use crate::error::Result;
use crate::request::headers::ContentType;
use std::sync::Arc;

/// # Uploads
impl Context {
    /// The file sent as `name`, or `None` if the user chose none.
    ///
    /// The whole body is read first, its files to a temporary folder. Its text fields are for
    /// [`form`](Self::form). If the form lacks `enctype="multipart/form-data"`, a browser sends only the
    /// file's name, and that is a 415.
    pub async fn upload(&mut self, name: &str) -> Result<Option<Upload>> {
        Ok(self.uploads(name).await?.into_iter().next())
    }

    /// All the files sent as `name` or `name[]`, in order.
    pub async fn uploads(&mut self, name: &str) -> Result<Vec<Upload>> {
        if self.content_type().0.is_empty() && self.bytes().await?.is_empty() {
            return Ok(Vec::new());
        }
        if self.content_type().is(ContentType::FORM) && !self.with_form(|fields| Ok(fields.has(name))).await?
        {
            return Ok(Vec::new());
        }
        if !self.content_type().is(ContentType::MULTIPART) {
            return Err(self.wrong_type(ContentType::MULTIPART));
        }
        Ok(self.multipart().await?.uploads(name).cloned().collect())
    }

    pub(crate) async fn multipart(&mut self) -> Result<Arc<Multipart>> {
        if let Some(read) = &self.multipart {
            return read.clone();
        }
        self.refuse_compressed()?;
        let share = self.body.share_for_parsing(&self.site.body_budget);
        let (body, limit) = (self.body_stream(), self.memory_limit());
        let content_type = ContentType::of(self.headers());
        let read = Box::pin(Multipart::read(
            body,
            content_type,
            limit,
            share,
            &self.site.upload_batches,
            self.config(),
        ))
        .await;
        let read = read.inspect_err(|error| self.invite_retry(error));
        self.multipart.insert(read.map(Arc::new)).clone()
    }
}
