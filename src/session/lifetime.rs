//! A remembered session has its lifetime in its id, so that every store can tell it without reading the record.
//!
//! Such an id is a version 8 UUID whose last 32 bits are the seconds, which leaves 90 random bits. Changing them gives an
//! id that no store knows.

use std::time::Duration;
use uuid::{Builder, Uuid};

pub(super) fn new_id(lifetime: Option<Duration>) -> Uuid {
    let Some(lifetime) = lifetime else { return Uuid::new_v4() };
    let seconds = lifetime.as_secs().clamp(1, u32::MAX.into());
    Builder::from_custom_bytes((Uuid::new_v4().as_u128() >> 32 << 32 | u128::from(seconds)).to_be_bytes())
        .into_uuid()
}

#[inline]
pub(super) fn of(id: Uuid) -> Option<Duration> {
    (id.get_version_num() == 8).then(|| Duration::from_secs((id.as_u128() as u32).into()))
}
