//! Gathers the pieces of a body, within its share of the budget.

use super::BodyShare;
use crate::error::Result;

/// glibc gives an allocation of this size a mapping of its own, which it keeps when it shrinks or grows.
const ALWAYS_MAPPED: usize = 33 << 20;

#[derive(Debug, Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    is_mapped: bool,
}

impl Buffer {
    #[cfg_attr(core_alone, expect(unused, reason = "for uploads"))]
    pub(crate) fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Appends a copy, since even a short piece can keep a connection's whole read buffer alive.
    ///
    /// `besides` is what else the share has to cover.
    pub(crate) async fn push(&mut self, piece: &[u8], share: &mut BodyShare, besides: usize) -> Result<()> {
        let len = self.bytes.len() + piece.len();
        share.hold(len + besides).await?;
        if len > self.bytes.capacity() {
            // Doubling could take twice what the budget counts.
            let capacity =
                if share.declared() >= len { share.declared().min(len + len / 4) } else { len + len / 4 };
            if !self.is_mapped && share.is_under_pressure() {
                self.move_to_own_mapping(capacity);
            }
            self.bytes.reserve_exact(capacity - self.bytes.len());
        }
        self.bytes.extend_from_slice(piece);
        Ok(())
    }

    /// The heap keeps what is freed for the thread that took it, so with many threads the process would grow to
    /// several times the budget. A mapping goes back to the system.
    fn move_to_own_mapping(&mut self, capacity: usize) {
        let mut mapped = Vec::new();
        if mapped.try_reserve_exact(ALWAYS_MAPPED.max(capacity)).is_ok() {
            mapped.shrink_to(capacity);
            mapped.extend_from_slice(&self.bytes);
            self.bytes = mapped;
        }
        self.is_mapped = true;
    }

    pub(crate) fn into_vec(self) -> Vec<u8> {
        self.bytes
    }
}
