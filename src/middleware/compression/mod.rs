mod coding;
mod encoder;
mod stream;

use crate::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use crate::{Body, Context, Middleware, Next, Response, Result, StatusCode};
use coding::Coding;
use encoder::{Effort, Encoder, Spares};
use http_body::Body as HttpBody;
use std::sync::Arc;
use stream::Compressing;

/// Below this, the saving is less than a packet.
const SMALLEST: u64 = 1024;

/// Compresses replies with gzip or brotli, and with the `zstd` feature also with that.
#[doc = needs!("compression")]
///
/// Of the codings that the client likes equally, a reply that is made for one request gets the cheapest. A cached file
/// gets the smallest, since it is compressed once and the result is kept in the file cache.
///
/// It leaves out event streams, ranges, bodies under 1 KiB, formats that are compressed already, and replies
/// marked `no-transform`.
pub fn compression() -> impl Middleware<Result<Response>> {
    let spares = Arc::new(Spares::new());
    async move |cx: &mut Context, next: Next| {
        let mut response = next.run(cx).await;
        let unchanged = response.status() == StatusCode::NOT_MODIFIED;
        if !unchanged && !is_worthwhile(&response) {
            return Ok(response);
        }
        response.headers_mut().append(header::VARY, HeaderValue::from_static("Accept-Encoding"));
        let Some(codings) =
            coding::choose(cx.headers()).filter(|_| response.status() != StatusCode::PARTIAL_CONTENT)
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
            headers.remove(header::CONTENT_LENGTH);
            headers.remove(header::ACCEPT_RANGES);
            // A date cannot be weak, so a resumed download could pass it off as the plain file's.
            if headers.contains_key(header::ETAG) {
                headers.remove(header::LAST_MODIFIED);
            }
            let (coding, body) = compressed(cx, std::mem::take(response.body_mut()), codings, spares).await?;
            response.headers_mut().insert(header::CONTENT_ENCODING, HeaderValue::from_static(coding.name()));
            *response.body_mut() = body;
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

async fn compressed(
    cx: &Context,
    body: Body,
    codings: coding::Choice,
    spares: Arc<Spares>,
) -> Result<(Coding, Body)> {
    let coding::Choice { cheapest, smallest } = codings;
    let Some(bytes) = body.as_bytes().cloned() else {
        return Ok((cheapest, Body::from_stream(Compressing::new(body, spares.take(cheapest)?, spares))));
    };
    let thoroughly = move |bytes: &[u8]| Encoder::new(smallest, Effort::Thorough)?.whole(bytes);
    if let Some(kept) = cx.file_variant(&bytes, smallest.name(), thoroughly).await? {
        return Ok((smallest, kept.into()));
    }
    let is_quick = bytes.len() <= cheapest.bytes_in_a_millisecond();
    let compress = move || {
        let mut encoder = spares.take(cheapest)?;
        encoder.whole(&bytes).inspect(|_| spares.keep(encoder))
    };
    // More would hold up the runtime's thread.
    let packed = if is_quick { compress()? } else { tokio::task::spawn_blocking(compress).await?? };
    Ok((cheapest, packed.into()))
}
