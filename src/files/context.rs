//! Replying with files.

use super::folders::{Folders, Lookup, means_absent};
use super::source::SharedFile;
use super::{Files, precompressed, serve};
use crate::app::{App, Shared};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::request::headers::is_reading;
use crate::response::reply::Unconditional;
use crate::response::{Reply, Response};
use crate::sys::disk;
use bytes::Bytes;
use http::header::CONTENT_DISPOSITION;
use http::{HeaderValue, StatusCode};
use std::io::{self, ErrorKind};
use std::path::{Component, Path};
use std::sync::Arc;

/// Browsers may keep the file, but ask each time whether it has changed.
pub(super) const REVALIDATE: HeaderValue = HeaderValue::from_static("no-cache");

impl Shared {
    pub(crate) fn files(&self) -> &Files {
        self.slots.get().expect("the build gives every site its file cache")
    }
}

/// # Files
impl App {
    /// The file cache.
    #[doc = needs!("server")]
    pub fn files(&self) -> &Files {
        self.shared.files()
    }
}

/// # Files
impl Context {
    /// The file cache.
    #[doc = needs!("server")]
    pub fn files(&self) -> &Files {
        self.shared.files()
    }

    /// Replies with a file, from the cache or streamed, honouring ranges and conditions.
    #[doc = needs!("server")]
    ///
    /// A missing file is a 404, as is a path with `..` after a folder's name. For a name that comes from the
    /// client, use [`file_in`](Self::file_in).
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/terms", async |cx| cx.file("documents/terms.pdf").await);
    /// ```
    ///
    /// # Errors
    ///
    /// 404 if there is no such file, and 503 if the process is out of file descriptors. If the request's conditions or
    /// range cannot be met, the response is a 412 or 416.
    pub async fn file(&self, path: impl AsRef<Path>) -> Result<Response> {
        let path = path.as_ref();
        let mut below_start =
            path.components().skip_while(|part| matches!(part, Component::CurDir | Component::ParentDir));
        let found = if below_start.any(|part| part == Component::ParentDir) {
            Err(io::Error::new(
                ErrorKind::InvalidInput,
                "it climbs with \"..\"; canonicalize it if that is meant",
            ))
        } else {
            self.files().find_path(path).await
        };
        self.send_file(found.map_err(|error| failure(error, path))?, &REVALIDATE)
    }

    /// Replies with the file called `name` in `folder`, by the rules of a static folder: no spelling of the
    /// name, and no link, leads out of it.
    #[doc = needs!("server")]
    ///
    /// A name with a slash is a 404 if the request's path has a `%2F`, which a guard on a subfolder would not match.
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/photos/<name:path>", async |cx| {
    ///     let name: String = cx.param("name")?;
    ///     cx.file_in("photos", &name).await
    /// });
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`file`](Self::file).
    pub async fn file_in(&self, folder: impl AsRef<Path>, name: &str) -> Result<Response> {
        let found = if self.has_escaped_slash(name) {
            Err(ErrorKind::NotFound.into())
        } else {
            Folders::new(&[folder.into()], Lookup::default())?.find(self.files(), name).await
        };
        self.send_file(found.map_err(|error| failure(error, Path::new(name)))?, &REVALIDATE)
    }

    /// Like [`file`](Self::file), but the browser saves it under `name`, which can be any text.
    #[doc = needs!("server")]
    ///
    /// If the client chooses the file, use [`download_in`](Self::download_in).
    ///
    /// ```
    /// use sitelet::Site;
    ///
    /// let mut site = Site::new();
    /// site.get("/report", async |cx| cx.download("reports/latest.pdf", "Annual report.pdf").await);
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`file`](Self::file).
    pub async fn download(&self, path: impl AsRef<Path>, name: &str) -> Result<Response> {
        as_download(self.file(path).await?, name)
    }

    /// Like [`file_in`](Self::file_in), but the browser saves the file, under the last part of `name`.
    #[doc = needs!("server")]
    pub async fn download_in(&self, folder: impl AsRef<Path>, name: &str) -> Result<Response> {
        as_download(self.file_in(folder, name).await?, name.rsplit('/').next().unwrap_or(name))
    }

    /// `private%2Fkey` must not reach a file that a route or middleware guards as `private/key`.
    pub(super) fn has_escaped_slash(&self, name: &str) -> bool {
        name.contains('/') && self.path().contains("%2F")
    }

    /// Has the browser save this request's reply under `name`, which can be any text.
    #[doc = needs!("server")]
    ///
    /// A reply that has no type of its own, such as bytes or a stream, gets that of the name.
    pub fn set_download_name(&mut self, name: &str) -> Result<()> {
        self.outgoing.type_if_none = Some(super::mime_type(name).try_into()?);
        self.set_header(CONTENT_DISPOSITION, serve::disposition("attachment", name)?)
    }

    /// Has the browser show this request's reply, and offer `name` if the user saves it. It can be any text.
    #[doc = needs!("server")]
    pub fn set_inline_name(&mut self, name: &str) -> Result<()> {
        // A page that is shown under a type from a user's file name would run as the site.
        self.outgoing.type_if_none = None;
        self.set_header(CONTENT_DISPOSITION, serve::disposition("inline", name)?)
    }

    /// For middleware that transforms replies: if `body` is a cached file that this request sent, gives what
    /// `make` turns it into, such as its compressed form.
    #[doc = needs!("server")]
    ///
    /// `make` runs off the runtime's threads, once for each content and `name`, and its result is cached.
    pub async fn file_variant(
        &self,
        body: &Bytes,
        name: &str,
        make: impl FnOnce(&[u8]) -> io::Result<Vec<u8>> + Send + 'static,
    ) -> Result<Option<Bytes>> {
        match self.slots.get::<SharedFile>() {
            Some(file) => Ok(self.files().variant(file, body, name, make).await?),
            None => Ok(None),
        }
    }

    pub(super) fn send_file(&self, found: SharedFile, cache_control: &HeaderValue) -> Result<Response> {
        // An error page or the answer to a post is not what the request's conditions are about.
        let is_target = is_reading(self.method())
            && self.outgoing.status.is_none_or(|status| status == StatusCode::OK)
            && !self.in_error_handler;
        let chosen = precompressed::choose(&found, self.headers());
        let mut response = serve::respond(chosen, is_target.then_some(&self.head), cache_control)?;
        if response.status() != StatusCode::OK {
            let (found, cache_control) = (found.clone(), cache_control.clone());
            let whole = move || serve::respond(&found, None, &cache_control).into_response();
            response.extensions_mut().insert(Unconditional(Arc::new(whole)));
        }
        // For `file_variant`.
        self.slots.get_or_init(|| Arc::clone(&found));
        Ok(response)
    }
}

/// The error for a file that cannot be sent.
pub(super) fn failure(error: io::Error, path: &Path) -> Error {
    if means_absent(&error) {
        Error::from_status(StatusCode::NOT_FOUND).with_cause(format!("{}: {error}", path.display()))
    } else {
        disk::failure("read", path, error)
    }
}

fn as_download(mut response: Response, name: &str) -> Result<Response> {
    if response.status().is_success() {
        response.headers_mut().insert(CONTENT_DISPOSITION, serve::disposition("attachment", name)?);
    }
    Ok(response)
}
