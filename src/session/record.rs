//! A session's data as every store keeps it: a line that gives the format's version, then JSON.

use crate::error::{Error, Result};
use crate::sys::json_depth;
use bytes::Bytes;
use serde_json::{Map, Value};

const HEADER: &[u8] = b"sitelet-session/1\n";

/// Holds `cookie_sent` among the data. No key path can name it, since it has a slash.
const COOKIE_SENT: &str = "/cookie_sent";

#[derive(Debug)]
pub(super) struct Content {
    pub(super) data: Value,
    /// When a cookie with a lifetime was last sent, in milliseconds since 1970.
    pub(super) cookie_sent: Option<u64>,
}

impl Default for Content {
    fn default() -> Self {
        Self { data: Map::new().into(), cookie_sent: None }
    }
}

/// `old_len` is that of the record which this one replaces, and is usually its own too.
pub(super) fn encode(
    Content { mut data, cookie_sent }: Content,
    old_len: usize,
    max_len: usize,
) -> Result<Bytes> {
    let mut own_len = HEADER.len();
    if let (Some(time), Value::Object(map)) = (cookie_sent, &mut data) {
        map.insert(COOKIE_SENT.into(), time.into());
        own_len += format!("{COOKIE_SENT:?}:{time},").len();
    }
    let mut record = Vec::with_capacity(old_len);
    record.extend_from_slice(HEADER);
    serde_json::to_writer(&mut record, &data)?;
    if record.len().saturating_sub(own_len) > max_len {
        return Err(Error::new(
            413,
            format!("the session would pass the limit of {max_len} bytes (max_session_len)"),
        ));
    }
    if record.len() > 2 * json_depth::MAX && json_depth::of(&data) > json_depth::MAX {
        return Err(format!("a session's values nest {} deep at most", json_depth::MAX).into());
    }
    // Spare capacity would be memory that the RAM store does not count, and copying beats shrinking.
    Ok(if record.len() == record.capacity() { record.into() } else { Bytes::copy_from_slice(&record) })
}

/// `None` for a damaged record, or one of a later version.
pub(super) fn decode(record: &[u8]) -> Option<Content> {
    let mut data: Value = serde_json::from_slice(record.strip_prefix(HEADER)?).ok()?;
    let cookie_sent = data.as_object_mut().and_then(|map| map.remove(COOKIE_SENT)?.as_u64());
    Some(Content { data, cookie_sent })
}
