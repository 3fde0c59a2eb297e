//! Splits a multipart body into its parts as it arrives (RFC 2046, 5.1.1).
//!
//! Where the framing could be read in two ways, the body is refused. A part's content is passed on without a copy.

use super::part::{Part, PartHeaders};
use crate::error::{Error, Result};
use crate::request::headers::parameter;
use crate::request::{BodyShare, ContentType};
use crate::response::Body;
use bytes::{Buf, Bytes};
use memchr::memmem::Finder;

/// Of the text before the first part, and of each part's headers.
const MAX_HEAD_LEN: usize = 16 << 10;
/// Of the spaces that may follow a boundary.
const MAX_PADDING: usize = 256;

pub(super) struct Parser<'a> {
    body: Body,
    pub(super) share: &'a mut BodyShare,
    /// Two dashes and the boundary.
    boundary: Finder<'static>,
    /// What has arrived and has not been read.
    pending: Bytes,
    pub(super) received: u64,
    has_ended: bool,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Preamble,
    Headers,
    /// The line break that ended the headers can also be the one before a boundary, if the part is empty.
    StartOfContent,
    Content,
    Epilogue,
}

/// What the pending bytes start with.
enum Ahead {
    Content { len: usize },
    Boundary { len: usize, is_last: bool },
    NotKnownYet,
}

pub(super) fn malformed(reason: impl std::fmt::Display) -> Error {
    Error::new(400, format!("the multipart body is malformed: {reason}"))
}

fn bad_line_end() -> Error {
    malformed("a boundary or a part's headers have a line end other than CRLF")
}

impl<'a> Parser<'a> {
    pub(super) fn new(body: Body, content_type: ContentType<'_>, share: &'a mut BodyShare) -> Result<Self> {
        let boundary = parameter(content_type.0, "boundary").filter(|text| (1..=256).contains(&text.len()));
        let boundary = boundary.ok_or_else(|| {
            Error::new(400, "the multipart type needs a boundary; let the client set Content-Type")
        })?;
        let boundary = Finder::new(&format!("--{boundary}")).into_owned();
        Ok(Self {
            body,
            share,
            boundary,
            pending: Bytes::new(),
            received: 0,
            has_ended: false,
            place: Place::Preamble,
        })
    }

    /// Skips what is left of the part before. After the last one it reads the body to its end, so that the
    /// connection can be used again.
    pub(super) async fn next_part(&mut self) -> Result<Option<Part>> {
        if self.place == Place::Preamble {
            self.skip_preamble().await?;
        }
        while self.next_piece().await?.is_some() {}
        if self.place == Place::Epilogue {
            while !self.has_ended {
                self.pending.clear();
                self.receive().await?;
            }
            return Ok(None);
        }
        let (mut headers, mut room) = (PartHeaders::default(), MAX_HEAD_LEN);
        loop {
            let line = self.read_line(&mut room).await?;
            match &line[..] {
                b"\r\n" => break,
                b"\n" => return Err(bad_line_end()),
                _ => headers.add_line(&line)?,
            }
        }
        self.place = Place::StartOfContent;
        headers.into_part().map(Some)
    }

    /// The next piece of the part's content, which is never empty.
    pub(super) async fn next_piece(&mut self) -> Result<Option<Bytes>> {
        while matches!(self.place, Place::StartOfContent | Place::Content) {
            match self.look_ahead()? {
                Ahead::Content { len } => {
                    self.place = Place::Content;
                    return Ok(Some(self.pending.split_to(len)));
                }
                Ahead::Boundary { len, is_last } => {
                    self.pending.advance(len);
                    self.place = if is_last { Place::Epilogue } else { Place::Headers };
                }
                Ahead::NotKnownYet => self.receive().await?,
            }
        }
        Ok(None)
    }

    async fn skip_preamble(&mut self) -> Result<()> {
        let mut room = MAX_HEAD_LEN;
        while self.place == Place::Preamble {
            let line = self.read_line(&mut room).await?;
            let (line, boundary) = (line.trim_ascii_end(), self.boundary.needle());
            if line.ends_with(boundary) {
                self.place = Place::Headers;
            } else if line.strip_suffix(b"--").is_some_and(|line| line.ends_with(boundary)) {
                self.place = Place::Epilogue;
            }
        }
        Ok(())
    }

    /// A line with its end, unless the body ends there. Its length is taken from `room`.
    async fn read_line(&mut self, room: &mut usize) -> Result<Vec<u8>> {
        let mut line = Vec::new();
        loop {
            let len = memchr::memchr(b'\n', &self.pending).map_or(self.pending.len(), |at| at + 1);
            *room = room
                .checked_sub(len)
                .ok_or_else(|| malformed(format_args!("no part begins within {MAX_HEAD_LEN} bytes")))?;
            line.extend_from_slice(&self.pending.split_to(len));
            if line.ends_with(b"\n") || (self.has_ended && !line.is_empty()) {
                return Ok(line);
            }
            self.receive().await?;
        }
    }

    async fn receive(&mut self) -> Result<()> {
        if self.has_ended {
            return Err(malformed("it ends early"));
        }
        let piece = self.share.receive(&mut self.body).await?;
        self.received += piece.as_ref().map_or(0, |piece| piece.len() as u64);
        match piece {
            Some(piece) if self.pending.is_empty() => self.pending = piece,
            Some(piece) => self.pending = [&self.pending[..], &piece].concat().into(),
            None => self.has_ended = true,
        }
        Ok(())
    }

    fn look_ahead(&self) -> Result<Ahead> {
        let (bytes, boundary) = (&self.pending[..], self.boundary.needle());
        let is_at_start = self.place == Place::StartOfContent;
        for at in self.boundary.find_iter(bytes) {
            let line_end_len = line_end_len(&bytes[..at]);
            if line_end_len == 0 && !(at == 0 && is_at_start) {
                continue;
            }
            if at > line_end_len {
                return Ok(Ahead::Content { len: at - line_end_len });
            }
            match self.after_boundary(at + boundary.len())? {
                Some(Ahead::Boundary { .. }) if line_end_len == 1 => return Err(bad_line_end()),
                Some(ahead) => return Ok(ahead),
                None => {}
            }
        }
        // The last bytes may be the start of a boundary, with the line end before it.
        let may_start_boundary = |at: &usize| {
            boundary.starts_with(&bytes[*at..])
                && (line_end_len(&bytes[..*at]) > 0 || (*at == 0 && is_at_start))
        };
        let start = (bytes.len().saturating_sub(boundary.len())..=bytes.len()).find(may_start_boundary);
        let len = start.map_or(bytes.len(), |at| at - line_end_len(&bytes[..at]));
        Ok(if len > 0 { Ahead::Content { len } } else { Ahead::NotKnownYet })
    }

    /// Judges a boundary's text by what follows it from `end` on. It is `None` for content that only starts like one.
    fn after_boundary(&self, end: usize) -> Result<Option<Ahead>> {
        let rest = &self.pending[end..];
        let padding = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        if padding > MAX_PADDING {
            return Err(malformed(format_args!("more than {MAX_PADDING} spaces follow a boundary")));
        }
        Ok(match (rest, &rest[padding..]) {
            ([b'-', b'-', next, ..], _) if next.is_ascii_alphanumeric() || *next == b'-' => None,
            ([b'-', b'-'], _) if !self.has_ended => Some(Ahead::NotKnownYet),
            ([b'-', b'-', ..], _) => Some(Ahead::Boundary { len: end + 2, is_last: true }),
            ([b'-'], _) | (_, [] | [b'\r']) => Some(Ahead::NotKnownYet),
            (_, [b'\r', b'\n', ..]) => Some(Ahead::Boundary { len: end + padding + 2, is_last: false }),
            (_, [b'\r' | b'\n', ..]) => return Err(bad_line_end()),
            _ => None,
        })
    }
}

/// The length of the line end that `bytes` end with, of any kind.
fn line_end_len(bytes: &[u8]) -> usize {
    match bytes {
        [.., b'\r', b'\n'] => 2,
        [.., b'\r' | b'\n'] => 1,
        _ => 0,
    }
}
