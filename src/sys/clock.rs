//! The clock for expiry. With tokio it is tokio's, so that tests can move it.

#[cfg(not(feature = "server"))]
pub(crate) use std::time::Instant;
#[cfg(feature = "server")]
pub(crate) use tokio::time::Instant;

/// Longer spans are cut to this, so that adding one to the time cannot overflow.
pub(crate) const FOR_EVER: std::time::Duration = std::time::Duration::from_secs(10 * 365 * 24 * 60 * 60);
