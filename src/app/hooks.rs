//! The points on a request's way at which the core calls a feature.

use super::{ScopeId, Shared, SharedRef};
use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::request::Fields;
use crate::response::Response;
use bytes::Bytes;
use http::StatusCode;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

/// Features set these during the build. A request that needs none of them only tests a flag.
#[derive(Default)]
#[cfg_attr(core_alone, expect(unused, reason = "for live_reload, which reads two of these"))]
pub(crate) struct Hooks {
    /// Set by `timers`: starts them in an app that no server has started. It runs before each request until it returns true.
    pub(crate) first_request: Option<fn(&SharedRef) -> bool>,
    has_had_first_request: AtomicBool,
    /// Set by `events`: is told of each stage while `is_observed` is set, which can happen after the build. Its error
    /// fails the request.
    pub(crate) observer: Option<fn(&mut Context, Stage<'_>) -> Result<()>>,
    pub(crate) is_observed: Arc<AtomicBool>,
    /// Set by `views`: renders a handler's `Vars`, which come as a deferred body.
    pub(crate) finish_reply: Option<FinishReply>,
    /// Set by `api`: the site whose error handlers answer this request's failure, wherever that began.
    pub(crate) error_scope: Option<fn(&Context) -> Option<ScopeId>>,
    /// Set by `uploads`: gives the text fields of a multipart body.
    pub(crate) read_multipart: Option<ReadFields>,
    /// Set by `inflate`: gives the body unpacked, from gzip if the flag is set, else from deflate.
    pub(crate) inflate: Option<Inflate>,
    /// Added by `files`, `views` and `locales` for `live_reload`: the folders on disk that pages are made from, and
    /// what must run when a file in them has changed.
    pub(crate) folders: Vec<PathBuf>,
    pub(crate) on_change: Vec<fn(&Shared) -> Result<()>>,
    /// Added by `uploads`, `locales` and `session`: remove the files, name the language in `Vary`, and send the cookie.
    /// They run in any order once the response is ready, if the request has put anything into its slots.
    pub(crate) at_end: Vec<AtEnd>,
}

type FinishReply = fn(&mut Context, Response) -> BoxFuture<'_, Response>;
type ReadFields = fn(&mut Context) -> BoxFuture<'_, Result<Arc<Fields<'static>>>>;
type Inflate = fn(&mut Context, bool) -> BoxFuture<'_, Result<Bytes>>;
/// It gives a future only if it has to wait for something.
type AtEnd = for<'a> fn(&'a mut Context, &'a mut Response) -> Option<BoxFuture<'a, ()>>;

#[derive(Clone, Copy)]
#[cfg_attr(core_alone, expect(unused, reason = "for events"))]
pub(crate) enum Stage<'a> {
    BeforeRouting,
    AfterRouting,
    BeforeHandler,
    AfterHandler(StatusCode),
    Failed(&'a Error),
}

impl Hooks {
    #[inline]
    pub(super) fn before_request(&self, shared: &SharedRef) {
        if !self.has_had_first_request.load(Relaxed) {
            self.has_had_first_request.store(self.first_request.is_none_or(|hook| hook(shared)), Relaxed);
        }
    }

    #[inline]
    pub(crate) fn is_observed(&self) -> bool {
        self.is_observed.load(Relaxed)
    }
}

#[inline]
pub(super) fn observe(cx: &mut Context, stage: Stage<'_>) -> Result<()> {
    match cx.shared.hooks.observer {
        Some(observer) if cx.shared.hooks.is_observed() => observer(cx, stage),
        _ => Ok(()),
    }
}
