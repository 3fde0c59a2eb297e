//! Uploaded files.

use super::spool::{self, Batches};
use super::{Multipart, Upload};
use crate::app::Shared;
use crate::context::{BoxFuture, Context};
use crate::error::Result;
use crate::request::field_path::{FieldPath, Keys};
use crate::request::{ContentType, Field, Fields, RequestBody};
use crate::response::Response;
use crate::site::Feature;
use serde_json::Value;
use std::sync::Arc;

pub(crate) struct UploadsFeature;

impl Feature for UploadsFeature {
    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        shared.hooks.read_multipart = Some(text_fields);
        shared.hooks.at_end.push(remove_files);
        shared.hooks.at_end.push(remove_kept_body);
    }
}

/// In a request's slots once its body has been parsed.
type Parsed = Option<Result<Arc<Multipart>>>;

fn text_fields(cx: &mut Context) -> BoxFuture<'_, Result<Arc<Fields<'static>>>> {
    Box::pin(async { Ok(Arc::clone(&cx.multipart().await?.fields)) })
}

fn remove_files<'a>(cx: &'a mut Context, _: &'a mut Response) -> Option<BoxFuture<'a, ()>> {
    let form = cx.slots.take::<Parsed>()?.ok()?;
    Some(Box::pin(form.discard()))
}

/// In a request's slots: the folder of a body that has been peeked at.
pub(super) struct KeptOnDisk(pub(super) Arc<tempfile::TempDir>);

fn remove_kept_body<'a>(cx: &'a mut Context, _: &'a mut Response) -> Option<BoxFuture<'a, ()>> {
    let KeptOnDisk(folder) = cx.slots.take::<Option<KeptOnDisk>>()?;
    let unread = std::mem::replace(&mut cx.body, RequestBody::Taken);
    Some(Box::pin(spool::remove((unread, folder))))
}

/// # Uploads
impl Context {
    /// The file sent as `name`, or `None` if the user chose none.
    #[doc = needs!("server")]
    ///
    /// The whole body is read first, its files to a temporary folder. Its text fields are for
    /// [`form`](Self::form). If the form lacks `enctype="multipart/form-data"`, a browser sends only the
    /// file's name, and that is a 415.
    ///
    /// ```
    /// use sitelet::{Error, Site};
    ///
    /// let mut site = Site::new();
    /// site.post("/avatar", async |cx| {
    ///     let file = cx.upload("avatar").await?.ok_or(Error::new(422, "choose a file"))?;
    ///     Ok(format!("{} has {} bytes", file.file_name(), file.len()))
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// - 400 if the body is malformed or has more than `max_input_vars` parts.
    /// - 413 above `max_upload_len`, or if its text is above `max_request_len`.
    /// - 415 if a URL-encoded form or JSON has text under this name, or if the body has another type.
    /// - 507 if the disk is full.
    pub async fn upload(&mut self, name: &str) -> Result<Option<Upload>> {
        Ok(self.uploads(name).await?.into_iter().next())
    }

    /// All the files sent as `name`, `name[]` or `name[0]`, in order.
    #[doc = needs!("server")]
    ///
    /// `user[photo]` and `user.photo` are the same field, and `rows[][photo]` gives the files of all rows.
    ///
    /// # Errors
    ///
    /// Those of [`upload`](Self::upload).
    pub async fn uploads(&mut self, name: &str) -> Result<Vec<Upload>> {
        let wanted = FieldPath::of(name);
        if self.content_type().is(ContentType::MULTIPART) {
            return Ok(self.multipart().await?.uploads_at(&wanted));
        }
        if self.may_have_meant_a_file(&wanted).await? {
            return Err(self.wrong_type(ContentType::MULTIPART));
        }
        Ok(Vec::new())
    }

    /// Whether a body that is not multipart has something in place of that file, which would be lost in silence.
    async fn may_have_meant_a_file(&mut self, wanted: &FieldPath) -> Result<bool> {
        if self.content_type().is(ContentType::FORM) {
            let is_wanted = |field: &Field<'_>| FieldPath::of(&field.name).is_at(wanted);
            return self.with_form(|fields| Ok(fields.list.iter().any(is_wanted))).await;
        }
        if self.content_type().is_json() {
            let sent = self.body_values().await?;
            return Ok(sent.is_some_and(|sent| json_has(&sent, wanted.keys())));
        }
        Ok(!self.content_type().0.is_empty() || !self.bytes().await?.is_empty())
    }

    /// Every file of the form with its field's name, in order.
    #[doc = needs!("server")]
    pub async fn all_uploads(&mut self) -> Result<Vec<(String, Upload)>> {
        if self.content_type().is(ContentType::MULTIPART) {
            return Ok(self.multipart().await?.uploads.clone());
        }
        if self.has_form() || self.content_type().is_json() {
            return Ok(Vec::new());
        }
        self.uploads("").await.map(|_| Vec::new())
    }

    pub(crate) async fn multipart(&mut self) -> Result<Arc<Multipart>> {
        if let Some(Some(read)) = self.slots.get::<Parsed>() {
            // The route, and so the limits, may have changed since.
            let form = read.clone()?;
            self.memory_limit().check(form.text_len)?;
            if self.is_compressed() {
                self.plain_bytes().await?;
            } else {
                self.upload_limit().check(form.len)?;
            }
            return Ok(form);
        }
        let inflated = if self.is_compressed() { Some(self.plain_bytes().await?) } else { None };
        let mut share = self.reopen_body_share();
        let (body, limit) = (inflated.map_or_else(|| self.body_stream(), Into::into), self.memory_limit());
        let batches = self.shared.slots.get_or_init(Batches::default);
        let mut form = Multipart::default();
        let reading = form.read(body, self.content_type(), limit, &mut share, batches, self.config());
        let outcome = Box::pin(reading).await;
        self.close_body_share(share, outcome.as_ref().err());
        let form = Arc::new(form);
        let read = match outcome {
            Ok(()) => Ok(form),
            Err(error) => {
                form.discard().await;
                Err(error)
            }
        };
        self.slots.insert::<Parsed>(Some(read.clone()));
        read
    }
}

/// Whether there is text or a number at these keys. htmx writes a file input as an empty object.
fn json_has(value: &Value, keys: Keys<'_>) -> bool {
    let below = |key: &str, inner: &Value| {
        let mut rest = keys.clone();
        let is_wanted = |key| rest.next().is_none_or(|wanted| wanted.is_empty() || wanted == key);
        FieldPath::of(key).keys().all(is_wanted) && json_has(inner, rest)
    };
    match value {
        Value::Object(members) => members.iter().any(|(key, member)| below(key, member)),
        Value::Array(items) => items.iter().enumerate().any(|(index, item)| below(&index.to_string(), item)),
        Value::Null | Value::Bool(_) => false,
        Value::String(text) if text.is_empty() => false,
        Value::String(_) | Value::Number(_) => keys.are_indexes(),
    }
}
