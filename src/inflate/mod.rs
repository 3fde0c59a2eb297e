//! Request bodies that come compressed.

use crate::app::Shared;
use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::request::{BodyShare, Buffer, Limit};
use crate::site::Feature;
use bytes::{Buf, Bytes};
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// How much is inflated, or read, before other requests get a turn.
const STEP: usize = 64 << 10;
const INPUT_STEP: usize = 16 << 10;
/// Text and JSON seldom shrink by more than this.
const ORDINARY_RATIO: usize = 20;
const GZIP_SIGNATURE: &[u8] = b"\x1F\x8B";

pub(crate) struct InflateFeature;

impl Feature for InflateFeature {
    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        shared.hooks.inflate = Some(inflated_body);
    }
}

/// In a request's slots.
struct Inflated(Result<Bytes>);

fn inflated_body(cx: &mut Context, is_gzip: bool) -> BoxFuture<'_, Result<Bytes>> {
    Box::pin(async move {
        let (sent, limit) = (cx.bytes().await?, cx.memory_limit());
        if let Some(Inflated(known)) = cx.slots.get() {
            // The route, and so the limit, may have changed since.
            let bytes = known.clone()?;
            return limit.check(bytes.len() as u64).map(|()| bytes);
        }
        let mut share = cx.reopen_body_share();
        let bytes = inflate(sent, is_gzip, limit, &mut share).await;
        cx.close_body_share(share, bytes.as_ref().err());
        cx.slots.insert(Inflated(bytes.clone()));
        bytes
    })
}

async fn inflate(sent: Bytes, is_gzip: bool, limit: Limit, share: &mut BodyShare) -> Result<Bytes> {
    if sent.is_empty() {
        return Ok(sent);
    }
    if is_gzip && !sent.starts_with(GZIP_SIGNATURE) {
        return Err(Error::new(415, "the body is not gzip, as its Content-Encoding says"));
    }
    let consumed = Arc::new(AtomicUsize::new(0));
    let mut decoder = decoder(sent, is_gzip, Arc::clone(&consumed));
    let (mut buffer, mut piece) = (Buffer::default(), vec![0; STEP]);
    loop {
        match decoder.read(&mut piece) {
            Ok(0) => break,
            Ok(len) => {
                limit.check((buffer.len() + len) as u64)?;
                share.is_swollen = (buffer.len() + len) / ORDINARY_RATIO > consumed.load(Relaxed);
                buffer.push(&piece[..len], share, 0).await?;
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(Error::new(400, format!("the compressed body is damaged: {error}"))),
        }
        // Empty members and blocks take far longer to inflate than others.
        if consumed.load(Relaxed) > STEP + buffer.len().saturating_mul(4) {
            return Err(Error::new(
                400,
                "the compressed body is far longer than what it holds; send it uncompressed",
            ));
        }
        tokio::task::yield_now().await;
    }
    share.complete()?;
    Ok(buffer.into_vec().into())
}

fn decoder(sent: Bytes, is_gzip: bool, consumed: Arc<AtomicUsize>) -> Box<dyn Read + Send> {
    // "deflate" means zlib's format, but some clients leave its header out.
    let is_zlib = matches!(sent[..], [first, second, ..] if first & 0x0F == 8 && u16::from_be_bytes([first, second]) % 31 == 0);
    let input = Pausing { rest: sent, until_pause: INPUT_STEP, consumed };
    if is_gzip {
        Box::new(MultiGzDecoder::new(input))
    } else if is_zlib {
        Box::new(ZlibDecoder::new(input))
    } else {
        Box::new(DeflateDecoder::new(input))
    }
}

/// Pauses after each piece, because input that inflates to nothing would otherwise hold the thread to its end.
struct Pausing {
    rest: Bytes,
    until_pause: usize,
    consumed: Arc<AtomicUsize>,
}

impl BufRead for Pausing {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.until_pause == 0 {
            self.until_pause = INPUT_STEP;
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(&self.rest[..self.until_pause.min(self.rest.len())])
    }

    fn consume(&mut self, len: usize) {
        self.rest.advance(len);
        self.until_pause -= len;
        self.consumed.fetch_add(len, Relaxed);
    }
}

impl Read for Pausing {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(out)?;
        self.consume(len);
        Ok(len)
    }
}
