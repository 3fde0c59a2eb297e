//! A failed request, and a site that cannot start.

mod excerpt;
mod invalid;
mod members;
mod packed;

pub(crate) use excerpt::Excerpt;
pub use invalid::Invalid;

use http::StatusCode;
use serde_json::{Map, Value};
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// The result of anything that can fail a request.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failed request: a status, a message for the client, and perhaps a cause for the log.
///
/// `?` turns any other error into a 500 whose cause reaches the log and never the client.
///
/// ```
/// use sitelet::{Context, Error, Result};
///
/// async fn note(cx: &mut Context) -> Result<String> {
///     let id: u32 = cx.param("id")?;
///     if id > 100 {
///         return Err(Error::new(404, format!("there is no note {id}")));
///     }
///     Ok(std::fs::read_to_string(format!("notes/{id}.txt"))?)
/// }
/// ```
#[derive(Clone)]
pub struct Error(Arc<Failure>);

#[derive(Clone)]
struct Failure {
    status: StatusCode,
    message: Cow<'static, str>,
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// Only under `debug`.
    excerpt: Option<Arc<Excerpt>>,
    /// What its JSON has besides the usual members.
    members: Option<Arc<Map<String, Value>>>,
}

impl Error {
    /// An error whose message the client sees. A number that is no status becomes 500.
    pub fn new(status: impl TryInto<StatusCode>, message: impl Into<String>) -> Self {
        Self(Arc::new(Failure {
            status: status_or_500(status),
            message: message.into().into(),
            cause: None,
            excerpt: None,
            members: None,
        }))
    }

    /// An error that says no more than its status does.
    pub(crate) fn from_status(status: StatusCode) -> Self {
        let message = status.canonical_reason().unwrap_or("Error").into();
        Self(Arc::new(Failure { status, message, cause: None, excerpt: None, members: None }))
    }

    /// Attaches what went wrong underneath, for the log and the `debug` page.
    #[must_use]
    pub fn with_cause(mut self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Arc::make_mut(&mut self.0).cause = Some(cause.into().into());
        self
    }

    /// The status of the reply.
    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    /// The text that is safe to show to the client.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What went wrong underneath. An error handler can downcast it to choose a reply.
    pub fn cause(&self) -> Option<&(dyn std::error::Error + Send + Sync + 'static)> {
        self.0.cause.as_deref()
    }

    /// This as a standard error, for `anyhow` or an error type of your own. `?` turns it back, status and all.
    pub fn into_std(self) -> impl std::error::Error + Send + Sync + 'static {
        Carried(self)
    }

    pub(crate) fn or_cause_of(mut self, other: &Self) -> Self {
        if self.0.cause.is_none() {
            Arc::make_mut(&mut self.0).cause.clone_from(&other.0.cause);
        }
        self
    }

    /// Whether `other` is a clone of this very error.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The cause, its cause, and so on.
    pub(crate) fn causes(&self) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
        let first = self.cause().map(|cause| cause as &(dyn std::error::Error + 'static));
        std::iter::successors(first, |cause| cause.source())
    }

    /// Boxes this for an interface that takes a standard error. `?` unpacks it again, status and all.
    pub(crate) fn boxed(self) -> BoxError {
        Box::new(Carried(self))
    }

    /// The error that `cause` carries from [`Error::boxed`], else `fallback` with that cause.
    pub(crate) fn unboxed(cause: BoxError, fallback: impl FnOnce() -> Self) -> Self {
        cause.downcast::<Carried>().map_or_else(|cause| fallback().with_cause(cause), |carried| carried.0)
    }
}

/// Whether an error that passed through another crate began as a 4xx.
#[cfg_attr(core_alone, expect(unused, reason = "for server"))]
pub(crate) fn is_clients_fault(error: &(dyn std::error::Error + 'static)) -> bool {
    let mut causes = std::iter::successors(Some(error), |cause| cause.source());
    causes.any(|cause| cause.downcast_ref().is_some_and(|Carried(error)| error.status().is_client_error()))
}

pub(crate) fn status_or_500(status: impl TryInto<StatusCode>) -> StatusCode {
    status.try_into().unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

impl<E: Into<Box<dyn std::error::Error + Send + Sync>>> From<E> for Error {
    fn from(cause: E) -> Self {
        let internal = |cause| Self::unboxed(cause, || Self::from_status(StatusCode::INTERNAL_SERVER_ERROR));
        cause.into().downcast::<invalid::Invalid>().map_or_else(internal, |invalid| invalid.into_error())
    }
}

/// The `Send + Sync` kind of box would clash with the conversion above. For that, use [`Error::into_std`].
impl From<Error> for Box<dyn std::error::Error> {
    fn from(error: Error) -> Self {
        error.boxed()
    }
}

/// The client's message alone, so that formatting an error into a page leaks nothing.
impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.message())
    }
}

/// Status, message and every cause.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.status().as_u16(), self.message())?;
        self.causes().try_for_each(|cause| write!(out, ": {cause}"))
    }
}

#[derive(Debug)]
struct Carried(Error);

impl fmt::Display for Carried {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.0, out)
    }
}

impl std::error::Error for Carried {}

/// Why a site cannot start: every mistake found, each with its place and its fix.
///
/// `Debug` prints the same readable text as `Display`, because `main` reports errors that way.
///
/// ```
/// use sitelet::Site;
///
/// let mut site = Site::new();
/// site.get("/", async |_| "one");
/// site.get("/", async |_| "two");
/// assert_eq!(site.build().unwrap_err().problems().len(), 1);
/// ```
#[derive(Clone)]
pub struct StartError {
    problems: Vec<String>,
}

impl StartError {
    /// An error with one problem, for set-up code of your own.
    pub fn new(problem: impl Into<String>) -> Self {
        Self { problems: vec![problem.into()] }
    }

    /// Fails if there is any problem.
    pub(crate) fn check(problems: Vec<String>) -> Result<(), Self> {
        if problems.is_empty() { Ok(()) } else { Err(Self { problems }) }
    }

    /// One message per problem.
    pub fn problems(&self) -> &[String] {
        &self.problems
    }
}

impl fmt::Display for StartError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.problems.as_slice() {
            return out.write_str(only);
        }
        write!(out, "the site has {} problems:", self.problems.len())?;
        self.problems.iter().try_for_each(|problem| write!(out, "\n  {problem}"))
    }
}

impl fmt::Debug for StartError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for StartError {}

impl From<crate::store::StoreError> for StartError {
    fn from(error: crate::store::StoreError) -> Self {
        Self::new(error.to_string())
    }
}

impl From<std::io::Error> for StartError {
    fn from(error: std::io::Error) -> Self {
        Self::new(error.to_string())
    }
}

/// A client's text, quoted and cut short for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
