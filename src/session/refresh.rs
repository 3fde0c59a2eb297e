//! When a cookie with a lifetime is sent again, so that it slides along with its session.
//!
//! Each sending can race with a `renew`, and makes the response private. So it is rare.

use crate::sys::clock::Instant;
use std::time::{Duration, SystemTime};

#[derive(Debug)]
pub(super) struct Refresh {
    /// Zero if the cookie has no lifetime.
    interval: Duration,
    /// The time of day is read once and then counted on, so that a test can move it with tokio's clock.
    started: Instant,
    started_since_1970: Duration,
}

impl Refresh {
    pub(super) fn new(cookie_lifetime: Duration) -> Self {
        Self {
            interval: cookie_lifetime / 10,
            started: Instant::now(),
            started_since_1970: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
        }
    }

    /// The time to note for a cookie that is sent now, if it has a lifetime. A remembered session has its own.
    pub(super) fn now(&self, remembered: Option<Duration>) -> Option<u64> {
        (remembered.is_some() || !self.interval.is_zero())
            .then(|| (self.started_since_1970 + self.started.elapsed()).as_millis() as u64)
    }

    #[inline]
    pub(super) fn is_due(&self, remembered: Option<Duration>, cookie_sent: Option<u64>) -> bool {
        let Some(now) = self.now(remembered) else { return false };
        let interval = remembered.map_or(self.interval, |lifetime| lifetime / 10);
        cookie_sent.is_none_or(|sent| Duration::from_millis(now.abs_diff(sent)) >= interval)
    }
}
