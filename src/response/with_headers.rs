//! Replies that bring headers: `(headers, reply)` and `(status, headers, reply)`.

use super::{Reply, Response};
use crate::context::response::header;
use crate::error::{Result, status_or_500};
use http::{HeaderMap, HeaderName, HeaderValue};

/// They replace the reply's own headers of those names. A failure does not get them.
#[diagnostic::do_not_recommend]
impl<R: Reply> Reply for (HeaderMap, R) {
    fn into_response(self) -> Response {
        let mut response = self.1.into_response();
        if response.body().failure().is_none() {
            response.headers_mut().extend(self.0);
        }
        response
    }
}

#[diagnostic::do_not_recommend]
impl<K: TryInto<HeaderName>, V: TryInto<HeaderValue>, R: Reply, const N: usize> Reply for ([(K, V); N], R) {
    fn into_response(self) -> Response {
        let headers: Result<HeaderMap> =
            self.0.into_iter().map(|(name, value)| header(name, value)).collect();
        headers.map(|headers| (headers, self.1)).into_response()
    }
}

#[diagnostic::do_not_recommend]
impl<S: TryInto<u16>, R: Reply> Reply for (S, HeaderMap, R) {
    fn into_response(self) -> Response {
        (self.1, (status_or_500(self.0.try_into().unwrap_or(500)), self.2)).into_response()
    }
}

#[diagnostic::do_not_recommend]
impl<S: TryInto<u16>, K: TryInto<HeaderName>, V: TryInto<HeaderValue>, R: Reply, const N: usize> Reply
    for (S, [(K, V); N], R)
{
    fn into_response(self) -> Response {
        (self.1, (status_or_500(self.0.try_into().unwrap_or(500)), self.2)).into_response()
    }
}
