//! Sessions in Redis: one string per session, under `<prefix>session:<id>`, which expires by its TTL.

use super::{Redis, all_below, millis, script};
use crate::error::Result;
use crate::session::SessionStore;
use bytes::Bytes;
use redis::cmd;
use std::collections::HashMap;
use std::time::Duration;

/// No record is empty, so the empty string stands for none.
const SWAP: &str = "if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
    if ARGV[2] == '' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
    return 1";

impl SessionStore for Redis {
    async fn load(&self, id: &str, timeout: Duration) -> Result<Option<Bytes>> {
        let record: Option<Vec<u8>> =
            self.repeatable(cmd("GETEX").arg(self.key("session", id)).arg("PX").arg(millis(timeout))).await?;
        Ok(record.map(Bytes::from))
    }

    async fn swap(
        &self,
        id: &str,
        old: Option<Bytes>,
        new: Option<Bytes>,
        timeout: Duration,
    ) -> Result<bool> {
        if old.is_none() {
            // Any other swap follows a load, which has already replaced a stale connection.
            self.repeatable::<()>(&cmd("PING")).await?;
        }
        let (old, new) = (old.unwrap_or_default(), new.unwrap_or_default());
        self.once(script(SWAP, &self.key("session", id)).arg(&old[..]).arg(&new[..]).arg(millis(timeout)))
            .await
    }

    async fn list(&self, _: Duration) -> Result<Vec<(String, Bytes)>> {
        let prefix = self.key("session", "");
        let pattern = all_below(&prefix);
        // A scan may give a key twice.
        let (mut all, mut cursor) = (HashMap::new(), 0_u64);
        loop {
            let keys: Vec<String>;
            (cursor, keys) = self
                .repeatable(cmd("SCAN").arg(cursor).arg("MATCH").arg(&pattern).arg("COUNT").arg(500))
                .await?;
            if !keys.is_empty() {
                let records: Vec<Option<Vec<u8>>> = self.repeatable(cmd("MGET").arg(&keys)).await?;
                let pairs = keys.iter().zip(records);
                all.extend(pairs.filter_map(|(key, record)| {
                    Some((key.strip_prefix(&prefix)?.to_owned(), record?.into()))
                }));
            }
            if cursor == 0 {
                return Ok(all.into_iter().collect());
            }
        }
    }
}
