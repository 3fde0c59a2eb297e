//! One visitor's session, as a request sees it.

use super::cookie::{self, SessionCookie};
use super::record::{self, Content};
use super::{Sessions, lifetime};
use crate::app::SharedRef;
use crate::error::Result;
use crate::store::{KeyPath, path};
use crate::sys::lock;
use bytes::Bytes;
use http::HeaderMap;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use uuid::Uuid;

/// Holds the flash messages, as a list of `[label, message]`.
pub(crate) const FLASH: &str = "_flash";

/// The data of one visitor, with the accessors of a [`Store`](crate::Store).
///
/// The session starts at the first write. Each write is saved at once, atomically against the visitor's
/// parallel requests. A clone can outlive the request, but once the response has gone it can no longer
/// deliver a cookie.
///
/// ```
/// let mut site = sitelet::Site::new();
/// site.get("/", async |cx| {
///     let visits = cx.session().update("visits", |n: u64| n + 1).await?;
///     Ok(format!("Visit {visits}"))
/// });
/// ```
///
/// # Errors
///
/// - 409 for a write after a parallel request has renewed or destroyed the session.
/// - 413 for a write that takes it above `max_session_len`.
/// - 500 if a value is not of the type asked for, and 503 while Redis is down.
#[derive(Clone)]
pub struct Session(Arc<Inner>);

struct Inner {
    offered: cookie::OfferedIds,
    /// The site's epoch when the request began.
    epoch: u64,
    state: Mutex<State>,
    /// As of the last load.
    is_refresh_due: AtomicBool,
    shared: SharedRef,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    None,
    /// Named by the cookie, and not yet found in the store.
    Offered(Uuid),
    /// Chosen here and not yet stored. Parallel first writes share it, so they make one session.
    Reserved(Uuid),
    Live(Uuid),
    /// It was live, and a parallel request has renewed or destroyed it. Starting another in its place would
    /// overwrite the renewed cookie, or undo the signing out.
    Gone,
    Destroyed,
}

impl State {
    fn id(self) -> Option<Uuid> {
        match self {
            Self::Offered(id) | Self::Reserved(id) | Self::Live(id) => Some(id),
            Self::None | Self::Gone | Self::Destroyed => None,
        }
    }
}

struct Loaded {
    id: Uuid,
    record: Bytes,
    content: Content,
}

impl Session {
    pub(super) fn new(shared: SharedRef, headers: &HeaderMap, epoch: u64) -> Self {
        let offered = cookie::OfferedIds::read(headers, &shared.config);
        let state = Mutex::new(offered.first().map_or(State::None, State::Offered));
        Self(Arc::new(Inner { offered, epoch, state, is_refresh_due: AtomicBool::new(false), shared }))
    }

    /// The value at `path`, or `None` if there is none.
    pub async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<Option<T>> {
        Ok(self.data().await?.get_path(path)?)
    }

    /// The value at `path`, or `default` if there is none.
    pub async fn get_or<T: DeserializeOwned>(&self, path: &str, default: T) -> Result<T> {
        Ok(self.data().await?.get_path_or(path, default)?)
    }

    /// Whether there is a value at `path`.
    pub async fn has(&self, path: &str) -> Result<bool> {
        Ok(self.data().await?.has_path(path))
    }

    /// Replaces the value at `path`, creating missing parents.
    pub async fn set(&self, path: &str, value: impl Serialize) -> Result<()> {
        let value = path::to_value(path, value)?;
        self.change(|data| Ok(path::set(data, path, value.clone())?)).await
    }

    /// Appends to the list at `path`, like [`Store::add`](crate::Store::add).
    pub async fn add(&self, path: &str, value: impl Serialize) -> Result<()> {
        let value = path::to_value(path, value)?;
        self.change(|data| Ok(path::add(data, path, value.clone())?)).await
    }

    /// Merges a map into the session, like [`Store::merge`](crate::Store::merge).
    pub async fn merge(&self, value: impl Serialize) -> Result<()> {
        let value = path::to_value("", value)?;
        self.change(|data| Ok(path::merge(data, value.clone())?)).await
    }

    /// Removes the value at `path` and returns it.
    pub async fn delete(&self, path: &str) -> Result<Option<Value>> {
        self.change(|data| Ok(data.delete_path(path)?)).await
    }

    /// Replaces the value at `path` by `change` of it, atomically, and returns the new value.
    ///
    /// A missing value starts from `T::default()`. If a parallel request writes first, a clone of `change`
    /// runs again on the newer value, so it should have no other effect.
    pub async fn update<T>(&self, path: &str, change: impl FnOnce(T) -> T + Clone) -> Result<T>
    where
        T: Serialize + DeserializeOwned + Default,
    {
        self.change(move |data| Ok(data.update_path(path, change.clone())?)).await
    }

    /// The session's id, or `None` if the visitor has no session.
    pub async fn id(&self) -> Result<Option<String>> {
        Ok(self.find().await?.map(|found| found.id.to_string()))
    }

    /// Moves the data to a new id. Call it at sign-in, so that an id planted beforehand is worthless.
    ///
    /// A [remembered](Self::remember) session stays remembered, even for the next person who signs in on that browser. So if
    /// your site has "remember me", call `remember` or [`forget`](Self::forget) at each sign-in instead. Both renew the id.
    ///
    /// ```
    /// async fn sign_in(cx: &sitelet::Context, user_id: u64) -> sitelet::Result<()> {
    ///     cx.session().renew().await?;
    ///     cx.session().set("user_id", user_id).await
    /// }
    /// ```
    pub async fn renew(&self) -> Result<()> {
        self.move_to_new_id(lifetime::of).await
    }

    /// Makes this session and its cookie last for `duration` after their last use, as "remember me" asks.
    ///
    /// It also renews the id, and starts a session if there is none.
    pub async fn remember(&self, duration: Duration) -> Result<()> {
        if self.find().await?.is_none() {
            // Only a write starts one, and this write leaves nothing behind.
            self.set(FLASH, [(); 0]).await?;
            self.delete(FLASH).await?;
        }
        self.move_to_new_id(|_| Some(duration)).await?;
        self.find().await?;
        self.claim_refresh().await.map(drop)
    }

    /// Undoes [`remember`](Self::remember): the session and its cookie last as the settings say. It also renews the id.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// async fn sign_in(session: sitelet::Session, user_id: u64, stays: bool) -> sitelet::Result<()> {
    ///     if stays {
    ///         session.remember(Duration::from_secs(30 * 24 * 3600)).await?;
    ///     } else {
    ///         session.forget().await?;
    ///     }
    ///     session.set("user_id", user_id).await
    /// }
    /// ```
    pub async fn forget(&self) -> Result<()> {
        self.move_to_new_id(|_| None).await
    }

    /// `lifetime_after` gets the old id, and says for how long the new one is remembered.
    async fn move_to_new_id(&self, lifetime_after: impl Fn(Uuid) -> Option<Duration>) -> Result<()> {
        let sessions = self.sessions();
        while let Some(Loaded { id, record, .. }) = self.find().await? {
            let new_id = lifetime::new_id(lifetime_after(id));
            // The id ends somewhere within the store's call, so it is noted on both sides.
            sessions.ended.add(id, &self.0.shared.epoch);
            if sessions.rename(id, new_id, record, self.0.offered.has(id)).await? {
                sessions.ended.add(id, &self.0.shared.epoch);
                *lock(&self.0.state) = State::Live(new_id);
                break;
            }
        }
        Ok(())
    }

    /// Ends the session and removes its cookie. A later write starts a new one.
    pub async fn destroy(&self) -> Result<()> {
        while let Some(Loaded { id, record, .. }) = self.find().await? {
            self.sessions().ended.add(id, &self.0.shared.epoch);
            if self.sessions().swap(id, Some(record), None).await? {
                self.sessions().ended.add(id, &self.0.shared.epoch);
                break;
            }
        }
        *lock(&self.0.state) = State::Destroyed;
        Ok(())
    }

    pub(crate) async fn flash(&self, label: &str, message: &str) -> Result<()> {
        self.add(FLASH, json!([[label, message]])).await
    }

    /// Removes and returns the flash messages with `label`, or all of them.
    pub(crate) async fn take_flash(&self, label: Option<&str>) -> Result<Vec<(String, String)>> {
        self.change_flash(|all| {
            all.extract_if(.., |(own, _)| label.is_none_or(|label| label == own)).collect()
        })
        .await
    }

    /// Removes flash messages that a view has shown, and none that came meanwhile.
    pub(crate) async fn drop_flash(&self, shown: &[(String, String)]) -> Result<()> {
        self.change_flash(|all| {
            for message in shown {
                all.iter().position(|kept| kept == message).map(|index| all.remove(index));
            }
        })
        .await
    }

    async fn change_flash<R>(&self, edit: impl Fn(&mut Vec<(String, String)>) -> R) -> Result<R> {
        self.change(|data| {
            let mut all =
                data.delete_path(FLASH)?.map(serde_json::from_value).transpose()?.unwrap_or_default();
            let outcome = edit(&mut all);
            if !all.is_empty() {
                data.set_path(FLASH, all)?;
            }
            Ok(outcome)
        })
        .await
    }

    /// The cookie that the response needs, if any. `is_refreshed` says to send an id that the client has.
    #[inline]
    pub(crate) fn cookie_to_send(&self, is_refreshed: bool) -> Option<SessionCookie> {
        match self.state() {
            State::Live(id) if is_refreshed || !self.0.offered.has(id) => Some(SessionCookie(Some(id))),
            State::Destroyed if self.0.offered.first().is_some() => Some(SessionCookie(None)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn is_refresh_due(&self) -> bool {
        self.0.is_refresh_due.load(Relaxed)
    }

    /// Has the end of the request look again at whether the cookie is due.
    pub(crate) fn note_refresh_due(&self) {
        self.0.is_refresh_due.store(true, Relaxed);
    }

    /// Notes that the cookie goes out again. It is false if the id has gone, or a parallel request got there first.
    pub(crate) async fn claim_refresh(&self) -> Result<bool> {
        let sessions = self.sessions();
        while let Some(Loaded { id, record, content }) = self.find().await?.filter(|_| self.is_refresh_due())
        {
            let new = record::encode(
                Content { cookie_sent: sessions.refresh.now(lifetime::of(id)), ..content },
                record.len(),
                sessions.max_len,
            )?;
            if sessions.swap(id, Some(record), Some(new)).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn sessions(&self) -> &Sessions {
        self.0.shared.sessions()
    }

    fn state(&self) -> State {
        *lock(&self.0.state)
    }

    pub(crate) async fn data(&self) -> Result<Value> {
        Ok(self.find().await?.map_or_else(|| Map::new().into(), |found| found.content.data))
    }

    async fn find(&self) -> Result<Option<Loaded>> {
        let sessions = self.sessions();
        loop {
            let before = self.state();
            let Some(id) = before.id() else { return Ok(None) };
            let loaded = sessions.load(id, self.0.offered.has(id)).await?;
            let mut state = lock(&self.0.state);
            if *state == before {
                *state = match (&loaded, before) {
                    (Some(_), _) => State::Live(id),
                    (None, State::Reserved(_)) => before,
                    (None, State::Live(_)) => State::Gone,
                    (None, _) if sessions.ended.has_since(id, self.0.epoch) => State::Gone,
                    // An unknown id is never adopted.
                    (None, _) => self.0.offered.after(id).map_or(State::None, State::Offered),
                };
                if !matches!(*state, State::Offered(_)) {
                    let is_due = loaded.as_ref().is_some_and(|(_, content)| {
                        sessions.refresh.is_due(lifetime::of(id), content.cookie_sent)
                    });
                    self.0.is_refresh_due.store(is_due, Relaxed);
                    return Ok(loaded.map(|(record, content)| Loaded { id, record, content }));
                }
            }
        }
    }

    async fn change<R>(&self, mut edit: impl FnMut(&mut Value) -> Result<R>) -> Result<R> {
        let sessions = self.sessions();
        #[cfg(feature = "server")]
        let _turn = sessions.take_turn(self.state().id()).await;
        loop {
            let (id, old, mut content) = match self.find().await? {
                Some(Loaded { id, record, content }) => (Some(id), Some(record), content),
                None => {
                    (None, None, Content { cookie_sent: sessions.refresh.now(None), ..Content::default() })
                }
            };
            let outcome = edit(&mut content.data)?;
            if old.is_none() && content.data.as_object().is_some_and(Map::is_empty) {
                return Ok(outcome);
            }
            if self.state() == State::Gone {
                return Err(crate::error::Error::new(
                    409,
                    "the session ended while this request was running; try again",
                ));
            }
            let new = Some(record::encode(content, old.as_ref().map_or(128, Bytes::len), sessions.max_len)?);
            let Some(id) = id.or_else(|| self.reserve()) else { continue };
            if new == old || sessions.swap(id, old, new).await? {
                let mut state = lock(&self.0.state);
                if *state == State::Reserved(id) {
                    *state = State::Live(id);
                }
                return Ok(outcome);
            }
        }
    }

    /// The id for a new session, or `None` if a parallel write has just started one.
    fn reserve(&self) -> Option<Uuid> {
        let mut state = lock(&self.0.state);
        if state.id().is_none() {
            *state = State::Reserved(Uuid::new_v4());
        }
        if let State::Reserved(id) = *state { Some(id) } else { None }
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Session").finish_non_exhaustive()
    }
}
