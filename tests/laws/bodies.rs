//! Request bodies as they come from a socket.

use sitelet::{Body, Bytes};
use std::convert::Infallible;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Poll};

/// A body of unknown length, and a count of the bytes that have been taken from it.
pub(crate) fn in_pieces(bytes: Bytes, piece_len: usize) -> (Body, Arc<AtomicUsize>) {
    counted(bytes, piece_len, false)
}

/// The same, with a length that is known beforehand if `is_declared`.
pub(crate) fn counted(rest: Bytes, piece_len: usize, is_declared: bool) -> (Body, Arc<AtomicUsize>) {
    let taken = Arc::default();
    (Body::new(Pieces { rest, piece_len, is_declared, taken: Arc::clone(&taken) }), taken)
}

struct Pieces {
    rest: Bytes,
    piece_len: usize,
    is_declared: bool,
    taken: Arc<AtomicUsize>,
}

impl http_body::Body for Pieces {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<http_body::Frame<Bytes>, Infallible>>> {
        let len = self.piece_len.min(self.rest.len());
        self.taken.fetch_add(len, Relaxed);
        Poll::Ready((len > 0).then(|| Ok(http_body::Frame::data(self.rest.split_to(len)))))
    }

    fn size_hint(&self) -> http_body::SizeHint {
        if self.is_declared {
            http_body::SizeHint::with_exact(self.rest.len() as u64)
        } else {
            Default::default()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coding {
    Identity,
    #[cfg(feature = "compression")]
    Gzip,
    #[cfg(feature = "compression")]
    Deflate,
}

pub(crate) const CODINGS: &[Coding] = &[
    Coding::Identity,
    #[cfg(feature = "compression")]
    Coding::Gzip,
    #[cfg(feature = "compression")]
    Coding::Deflate,
];

impl Coding {
    /// The `Content-Encoding`, and the body in it.
    pub(crate) fn encode(self, plain: Vec<u8>) -> (&'static str, Bytes) {
        #[cfg(feature = "compression")]
        use flate2::{Compression, read};
        match self {
            Self::Identity => ("identity", plain.into()),
            #[cfg(feature = "compression")]
            Self::Gzip => ("gzip", all(read::GzEncoder::new(&plain[..], Compression::fast()))),
            #[cfg(feature = "compression")]
            Self::Deflate => ("deflate", all(read::ZlibEncoder::new(&plain[..], Compression::fast()))),
        }
    }
}

/// A page's body without its `Content-Encoding`.
pub(crate) fn decoded(page: &sitelet::Page) -> Bytes {
    match page.header("content-encoding") {
        #[cfg(feature = "compression")]
        Some("gzip") => all(flate2::read::GzDecoder::new(&page.bytes()[..])),
        #[cfg(feature = "compression")]
        Some("br") => all(brotli::Decompressor::new(&page.bytes()[..], 4096)),
        #[cfg(feature = "zstd")]
        Some("zstd") => {
            let mut plain = Vec::with_capacity(1 << 20);
            zstd_safe::decompress(&mut plain, &page.bytes()).unwrap();
            plain.into()
        }
        _ => page.bytes(),
    }
}

#[cfg(feature = "compression")]
fn all(mut reader: impl std::io::Read) -> Bytes {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes.into()
}
