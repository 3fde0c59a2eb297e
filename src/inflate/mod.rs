//! Request bodies that come compressed.

use crate::app::Shared;
use crate::context::{BoxFuture, Context};
use crate::error::{Error, Result};
use crate::request::{BodyBudget, BodyShare, Buffer, Limit, RequestBody};
use crate::site::Feature;
use bytes::buf::Reader;
use bytes::{Buf, Bytes};
use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use std::io::{self, ErrorKind, Read};
use std::sync::Arc;

/// How much is inflated before other requests get a turn.
const STEP: usize = 64 << 10;
const GZIP_SIGNATURE: &[u8] = b"\x1F\x8B";

pub(crate) struct InflateFeature;

impl Feature for InflateFeature {
    fn build(&self, shared: &mut Shared, _: &mut Vec<String>) {
        shared.hooks.inflate = Some(inflated_body);
    }
}

/// In a request's slots. The share covers the body both as it came and inflated.
struct Inflated {
    bytes: Result<Bytes>,
    _share: BodyShare,
}

fn inflated_body(cx: &mut Context, is_gzip: bool) -> BoxFuture<'_, Result<Bytes>> {
    Box::pin(async move {
        if let Some(known) = cx.slots.get::<Inflated>() {
            return known.bytes.clone();
        }
        let sent = cx.bytes().await?;
        let mut share = cx.body.take_share(&cx.shared.body_budget);
        let bytes = inflate(sent, is_gzip, cx.memory_limit(), &mut share).await;
        cx.slots.insert(Inflated { bytes: bytes.clone(), _share: share });
        bytes.inspect_err(|error| cx.invite_retry(error))
    })
}

async fn inflate(sent: Bytes, is_gzip: bool, limit: Limit, share: &mut BodyShare) -> Result<Bytes> {
    if sent.is_empty() {
        return Ok(sent);
    }
    if is_gzip && !sent.starts_with(GZIP_SIGNATURE) {
        return Err(Error::new(415, "the body is not gzip, as its Content-Encoding says"));
    }
    let sent_len = sent.len();
    let mut decoder = decoder(sent, is_gzip);
    let (mut buffer, mut piece) = (Buffer::default(), vec![0; STEP]);
    loop {
        match decoder.read(&mut piece) {
            Ok(0) => break,
            Ok(len) => {
                limit.check((buffer.len() + len) as u64)?;
                buffer.push(&piece[..len], share, sent_len).await?;
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(Error::new(400, format!("the compressed body is damaged: {error}"))),
        }
        tokio::task::yield_now().await;
    }
    share.complete()?;
    Ok(buffer.into_vec().into())
}

fn decoder(sent: Bytes, is_gzip: bool) -> Box<dyn Read + Send> {
    // "deflate" means zlib's format, but some clients leave its header out.
    let is_zlib = matches!(sent[..], [first, second, ..] if first & 0x0F == 8 && u16::from_be_bytes([first, second]) % 31 == 0);
    let input = Pausing { rest: sent.reader(), has_given: false };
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
    rest: Reader<Bytes>,
    has_given: bool,
}

impl Read for Pausing {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if std::mem::take(&mut self.has_given) && !self.rest.get_ref().is_empty() {
            return Err(ErrorKind::WouldBlock.into());
        }
        self.has_given = true;
        self.rest.read(out)
    }
}

impl RequestBody {
    /// Hands over the share of a body that has been read, so that what is made from it counts as the same body.
    fn take_share(&mut self, budget: &Arc<BodyBudget>) -> BodyShare {
        let own = if let Self::Read { share, .. } = self { share.take() } else { None };
        own.map_or_else(|| BodyShare::new(budget, 0), |share| *share)
    }
}
