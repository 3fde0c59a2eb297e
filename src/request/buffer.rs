//! Gathers the pieces of a body.

use bytes::Bytes;

const BLOCK: usize = 64 << 10;

/// Grows by blocks. One `Vec` that doubled could take twice what the body budget counts, and leave holes in the heap.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    blocks: Vec<Vec<u8>>,
    len: usize,
}

impl Buffer {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Copies the piece, since even a short one can keep a connection's whole read buffer alive.
    pub(crate) fn push(&mut self, mut piece: &[u8]) {
        self.len += piece.len();
        if let Some(last) = self.blocks.last_mut() {
            let (fitting, rest) = piece.split_at(piece.len().min(last.capacity() - last.len()));
            last.extend_from_slice(fitting);
            piece = rest;
        }
        for part in piece.chunks(BLOCK) {
            let block = self.blocks.push_mut(Vec::with_capacity(self.len.min(BLOCK)));
            block.extend_from_slice(part);
        }
    }

    pub(crate) fn into_bytes(mut self) -> Bytes {
        if self.blocks.len() == 1 { self.blocks.remove(0).into() } else { self.blocks.concat().into() }
    }
}
