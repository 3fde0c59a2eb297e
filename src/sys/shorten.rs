//! Messages of other crates, which may repeat all of a client's text.

use std::fmt::{self, Display, Write};

/// So many bytes stay at each end.
const KEPT: usize = 200;

/// The message with the middle of a long one left out. It is never held whole.
pub(crate) fn shortened(message: impl Display) -> String {
    let mut ends = Ends::default();
    let _ = write!(ends, "{message}");
    [ends.start, if ends.has_gap { "…".into() } else { String::new() }, ends.end].concat()
}

#[derive(Default)]
struct Ends {
    start: String,
    has_gap: bool,
    end: String,
}

impl Write for Ends {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        let room = if self.end.is_empty() { KEPT - self.start.len() } else { 0 };
        let (start, rest) = piece.split_at(piece.floor_char_boundary(room));
        self.start.push_str(start);

        let skipped = rest.ceil_char_boundary(rest.len().saturating_sub(KEPT));
        self.end.push_str(&rest[skipped..]);
        let dropped = self.end.ceil_char_boundary(self.end.len().saturating_sub(KEPT));
        self.end.drain(..dropped);
        self.has_gap |= skipped + dropped > 0;
        Ok(())
    }
}
