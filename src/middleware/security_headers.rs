use crate::http::HeaderValue;
use crate::{Context, Middleware, Next, Response};

/// Headers that break no ordinary site. Scripts are left alone, since only the site can list its own.
const ALWAYS: [(&str, &str); 5] = [
    ("content-security-policy", "frame-ancestors 'self'; object-src 'self'; base-uri 'self'"),
    ("cross-origin-opener-policy", "same-origin-allow-popups"),
    ("referrer-policy", "strict-origin-when-cross-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-frame-options", "SAMEORIGIN"),
];

/// Adds headers against framing, type sniffing and leaked referrers, and a year of HSTS over HTTPS.
///
/// A header that the response already has stays, so `cx.set_header` overrides any of them.
pub fn security_headers() -> impl Middleware<Response> {
    async |cx: &mut Context, next: Next| {
        let mut response = next.run(cx).await;
        let transport = cx.is_secure().then_some(("strict-transport-security", "max-age=31536000"));
        for (name, value) in ALWAYS.into_iter().chain(transport) {
            response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
        }
        response
    }
}
