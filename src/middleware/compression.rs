use crate::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use crate::{Body, Context, Middleware, Next, Response, Result, StatusCode};
use futures_core::Stream;
use http_body::Body as HttpBody;
use std::io::{self, Write};
use std::pin::Pin;
use std::task::{self, Poll};

/// Below this, the saving is less than a packet.
const SMALLEST: u64 = 1024;
/// Above this, compressing would hold up the runtime's thread.
const INLINE: usize = 32 << 10;

/// Compresses replies with brotli or gzip, whichever `Accept-Encoding` prefers.
#[doc = needs!("compression")]
///
/// It leaves out event streams, ranges, bodies under 1 KiB, formats that are compressed already, and replies
/// marked `no-transform`. A cached file is compressed once, and the result is kept in the file cache.
pub fn compression() -> impl Middleware<Result<Response>> {
    async |cx: &mut Context, next: Next| {
        let mut response = next.run(cx).await;
        let unchanged = response.status() == StatusCode::NOT_MODIFIED;
        if !unchanged && !is_worthwhile(&response) {
            return Ok(response);
        }
        response.headers_mut().append(header::VARY, HeaderValue::from_static("Accept-Encoding"));
        let Some(coding) = choose(cx.headers()).filter(|_| response.status() != StatusCode::PARTIAL_CONTENT)
        else {
            return Ok(response);
        };

        // The bytes differ, so the tag becomes weak. It still matches `If-None-Match`, and no longer `If-Range`.
        let tag = response
            .headers()
            .get(header::ETAG)
            .and_then(|tag| tag.to_str().ok())
            .filter(|tag| tag.starts_with('"'));
        if let Some(weak) = tag.map(|tag| format!("W/{tag}"))
            && (!unchanged || values(cx.headers(), header::IF_NONE_MATCH).any(|known| known == weak))
        {
            response.headers_mut().insert(header::ETAG, weak.try_into()?);
        }
        if !unchanged {
            let headers = response.headers_mut();
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding));
            headers.remove(header::CONTENT_LENGTH);
            headers.remove(header::ACCEPT_RANGES);
            // A date cannot be weak, so a resumed download could pass it off as the plain file's.
            if headers.contains_key(header::ETAG) {
                headers.remove(header::LAST_MODIFIED);
            }
            let body = std::mem::take(response.body_mut());
            *response.body_mut() = compressed(cx, body, coding).await?;
        }
        Ok(response)
    }
}

fn values(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    headers
        .get_all(name)
        .into_iter()
        .filter_map(|line| line.to_str().ok())
        .flat_map(|line| line.split(','))
        .map(str::trim)
}

fn is_worthwhile(response: &Response) -> bool {
    let headers = response.headers();
    let media_type = values(headers, header::CONTENT_TYPE).next().and_then(|value| value.split(';').next());
    let media_type = media_type.unwrap_or_default().trim().to_ascii_lowercase();
    let is_plain = ["json", "xml", "javascript", "wasm", "/ttf", "/otf", "/bmp", "icon"]
        .iter()
        .any(|end| media_type.ends_with(end));
    let is_large = response.status() == StatusCode::PARTIAL_CONTENT
        || HttpBody::size_hint(response.body()).upper().is_none_or(|len| len >= SMALLEST);
    (is_plain || media_type.starts_with("text/") && media_type != "text/event-stream")
        && is_large
        && !headers.contains_key(header::CONTENT_ENCODING)
        && !values(headers, header::CACHE_CONTROL)
            .any(|directive| directive.eq_ignore_ascii_case("no-transform"))
}

/// RFC 9110, 12.5.3. A tie goes to brotli.
fn choose(request: &HeaderMap) -> Option<&'static str> {
    let weight = |coding: &str| {
        values(request, header::ACCEPT_ENCODING).find_map(|item| {
            let (name, rest) = item.split_once(';').unwrap_or((item, ""));
            let weight = rest.split_once('=').and_then(|(_, weight)| weight.trim().parse::<f32>().ok());
            name.trim().eq_ignore_ascii_case(coding).then_some(weight.unwrap_or(1.0))
        })
    };
    let [brotli, gzip] = ["br", "gzip"].map(|coding| weight(coding).or_else(|| weight("*")).unwrap_or(0.0));
    let best = brotli.max(gzip);
    (best > 0.0 && best >= weight("identity").unwrap_or(0.0)).then_some(if brotli >= gzip {
        "br"
    } else {
        "gzip"
    })
}

async fn compressed(cx: &Context, body: Body, coding: &'static str) -> Result<Body> {
    let Some(bytes) = body.as_bytes().cloned() else {
        return Ok(Body::from_stream(Compressing {
            body,
            encoder: Some(Encoder::new(coding, false)),
            has_unflushed: false,
        }));
    };
    let whole = move |bytes: &[u8], thorough: bool| {
        let mut encoder = Encoder::new(coding, thorough);
        encoder.input().write_all(bytes)?;
        encoder.finish()
    };
    Ok(match cx.file_variant(&bytes, coding, move |bytes| whole(bytes, true)).await? {
        Some(kept) => kept.into(),
        None if bytes.len() <= INLINE => whole(&bytes, false)?.into(),
        None => tokio::task::spawn_blocking(move || whole(&bytes, false)).await??.into(),
    })
}

enum Encoder {
    Brotli(Box<brotli::CompressorWriter<Vec<u8>>>),
    Gzip(Box<flate2::write::GzEncoder<Vec<u8>>>),
}

impl Encoder {
    /// What is kept is worth more time than what is sent once.
    fn new(coding: &str, thorough: bool) -> Self {
        let level = if thorough { 9 } else { 4 };
        match coding {
            "br" => Self::Brotli(
                brotli::CompressorWriter::new(Vec::new(), 4096, level, if thorough { 21 } else { 18 }).into(),
            ),
            _ => {
                Self::Gzip(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(level)).into())
            }
        }
    }

    fn input(&mut self) -> &mut dyn Write {
        match self {
            Self::Brotli(encoder) => encoder,
            Self::Gzip(encoder) => encoder,
        }
    }

    fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(match self {
            Self::Brotli(encoder) => encoder.get_mut(),
            Self::Gzip(encoder) => encoder.get_mut(),
        })
    }

    fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Brotli(encoder) => Ok(encoder.into_inner()),
            Self::Gzip(encoder) => encoder.finish(),
        }
    }
}

/// Flushes whenever the source has to wait, so that a slow stream is not held back.
struct Compressing {
    body: Body,
    encoder: Option<Encoder>,
    has_unflushed: bool,
}

impl Stream for Compressing {
    type Item = Result<Vec<u8>>;

    fn poll_next(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        while let Some(encoder) = &mut this.encoder {
            match Pin::new(&mut this.body).poll_next(task) {
                Poll::Ready(Some(piece)) => {
                    encoder.input().write_all(&piece?)?;
                    this.has_unflushed = true;
                }
                Poll::Ready(None) => {
                    return Poll::Ready(this.encoder.take().map(|encoder| Ok(encoder.finish()?)));
                }
                Poll::Pending if std::mem::take(&mut this.has_unflushed) => encoder.input().flush()?,
                Poll::Pending => return Poll::Pending,
            }
            let output = encoder.take_output();
            if !output.is_empty() {
                return Poll::Ready(Some(Ok(output)));
            }
        }
        Poll::Ready(None)
    }
}
