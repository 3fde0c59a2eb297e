//! The allocation of a finished request's header map, kept for the thread's next response.
//!
//! hyper already reuses a response's map for the next request. This closes the circle, so that a steady stream
//! of requests allocates none. Only empty capacity is kept, never a header.

use http::HeaderMap;
use std::cell::Cell;

/// HTTP/2 makes a map just large enough for its request, and growing that costs more than a new one.
const MIN_CAPACITY: usize = 6;
/// A larger map would be slow to clear, and would stay with some connection for good.
const MAX_CAPACITY: usize = 24;

thread_local! {
    static SPARE: Cell<Option<HeaderMap>> = const { Cell::new(None) };
}

#[inline]
pub(crate) fn take() -> HeaderMap {
    SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default()
}

#[inline]
pub(crate) fn keep(headers: &mut HeaderMap) {
    if (MIN_CAPACITY..=MAX_CAPACITY).contains(&headers.capacity()) {
        headers.clear();
        let _ = SPARE.try_with(|spare| spare.set(Some(std::mem::take(headers))));
    }
}
