use crate::http::{HeaderName, HeaderValue, header};
use crate::{Context, Middleware, Next, Response, cover_unmatched};

/// Headers that break no ordinary site. Scripts are left alone, since only the site can list its own.
static ALWAYS: [(HeaderName, HeaderValue); 5] = [
    (
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static("frame-ancestors 'self'; object-src 'self'; base-uri 'self'"),
    ),
    (
        HeaderName::from_static("cross-origin-opener-policy"),
        HeaderValue::from_static("same-origin-allow-popups"),
    ),
    (header::REFERRER_POLICY, HeaderValue::from_static("strict-origin-when-cross-origin")),
    (header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
    (header::X_FRAME_OPTIONS, HeaderValue::from_static("SAMEORIGIN")),
];
static OVER_HTTPS: (HeaderName, HeaderValue) =
    (header::STRICT_TRANSPORT_SECURITY, HeaderValue::from_static("max-age=31536000"));

/// Adds headers against framing by other sites, type sniffing and leaked referrers, and a year of HSTS over HTTPS.
///
/// A header that the response already has stays, so `cx.set_header` overrides any of them.
pub fn security_headers() -> impl Middleware<Response> {
    cover_unmatched(async |cx: &mut Context, next: Next| {
        let mut response = next.run(cx).await;
        for (name, value) in ALWAYS.iter().chain(cx.is_secure().then_some(&OVER_HTTPS)) {
            response.headers_mut().entry(name).or_insert_with(|| value.clone());
        }
        response
    })
}
