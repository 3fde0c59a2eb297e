//! Running under a web server. CGI (RFC 3875) and FastCGI describe requests and responses alike.

pub(super) mod cgi;
pub(super) mod fastcgi;
mod location;
mod records;

use crate::app::Shared;
use crate::app::respond::declare_length;
use crate::error::{BoxError, Error, Result};
use crate::request::{Gateway, Mode, Origin, text};
use crate::response::Response;
use bytes::Bytes;
use http::header::{AUTHORIZATION, CONNECTION, CONTENT_LENGTH, CONTENT_TYPE, HOST, TRANSFER_ENCODING};
use http::{HeaderName, HeaderValue, Request, Version};
use http_body::{Body as HttpBody, Frame, SizeHint};
use std::collections::HashMap;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tokio::sync::mpsc;

/// The names and values that a web server passes, as it sent them.
type Variables = Vec<(Vec<u8>, Vec<u8>)>;

/// A variable, unless it is empty, which is how web servers send one that they do not have.
fn filled<'a>(vars: &'a HashMap<String, String>, name: &str) -> Option<&'a str> {
    vars.get(name).map(String::as_str).filter(|value| !value.is_empty())
}

/// Turns variables into a request whose body is whatever is put into the sender. An empty piece ends it.
fn request(
    variables: &Variables,
    mode: Mode,
    shared: &Shared,
) -> Result<(Request<Input>, Origin, mpsc::Sender<Bytes>)> {
    let lossy = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let vars: HashMap<String, String> =
        variables.iter().map(|(name, value)| (lossy(name), lossy(value))).collect();
    let var = |name: &str| filled(&vars, name);
    let bad = |name: &str| Error::new(400, format!("the web server sent a bad {name}"));

    let (sender, pieces) = mpsc::channel(1);
    let declared: Option<u64> =
        var("CONTENT_LENGTH").map(str::parse).transpose().map_err(|_| bad("CONTENT_LENGTH"))?;
    // A server that decodes a chunked body as it goes cannot say its length.
    let runs_to_its_end = var("HTTP_TRANSFER_ENCODING").is_some()
        || (mode == Mode::FastCgi && !matches!(var("REQUEST_METHOD"), Some("GET" | "HEAD")));
    let left = declared.or((!runs_to_its_end).then_some(0));
    let mut request = Request::new(Input { pieces, left });
    *request.method_mut() =
        var("REQUEST_METHOD").and_then(|method| method.parse().ok()).ok_or_else(|| bad("REQUEST_METHOD"))?;
    *request.version_mut() = match var("SERVER_PROTOCOL") {
        Some("HTTP/1.1") if var("HTTP_HOST").or(var("SERVER_NAME")).is_some() => Version::HTTP_11,
        Some("HTTP/2" | "HTTP/2.0") => Version::HTTP_2,
        _ => Version::HTTP_10,
    };
    let (target, base_path) =
        location::resolve(&vars, mode, &shared.base_path, shared.config.gateway_base_path.as_deref());
    *request.uri_mut() = target
        .parse()
        .map_err(|_| Error::new(if target.len() > 65_000 { 414 } else { 400 }, "the URL is not usable"))?;

    let headers = request.headers_mut();
    for (name, value) in variables {
        let name = name
            .strip_prefix(b"HTTP_")
            .map(|name| name.iter().map(|&byte| if byte == b'_' { b'-' } else { byte }).collect::<Vec<u8>>());
        if let Some((Ok(name), Ok(value))) =
            name.map(|name| (HeaderName::from_bytes(&name), HeaderValue::from_bytes(value)))
            && ![TRANSFER_ENCODING, CONTENT_LENGTH, CONTENT_TYPE].contains(&name)
        {
            // A configuration that repeats a stock `HTTP_HOST` means the later one.
            if name == HOST {
                headers.remove(HOST);
            }
            headers.try_append(name, value).map_err(|_| Error::new(431, "there are too many headers"))?;
        }
    }
    let port =
        var("SERVER_PORT").filter(|port| !matches!(*port, "80" | "443")).map(|port| format!(":{port}"));
    let host = var("SERVER_NAME").map(|name| format!("{name}{}", port.unwrap_or_default()));
    for (name, value) in [
        (CONTENT_TYPE, var("CONTENT_TYPE")),
        (CONTENT_LENGTH, var("CONTENT_LENGTH")),
        (AUTHORIZATION, var("REDIRECT_HTTP_AUTHORIZATION")),
        (HOST, host.as_deref()),
    ] {
        if let Some(Ok(value)) = value.map(|value| HeaderValue::from_bytes(value.as_bytes())) {
            headers.entry(name).or_insert(value);
        }
    }

    let peer =
        var("REMOTE_ADDR").and_then(|ip| ip.parse().ok()).map(|ip: std::net::IpAddr| ip.to_canonical());
    let secure = var("HTTPS").and_then(text::switch) == Some(true) || var("REQUEST_SCHEME") == Some("https");
    let gateway = Some(Arc::new(Gateway { base_path, vars }));
    Ok((request, Origin { peer, secure, mode, gateway, ..Origin::default() }, sender))
}

/// The reply to variables that make no request.
fn refusal(error: &Error) -> Response {
    crate::response::error_page::render(error, &http::HeaderMap::new(), false)
}

/// The head of a response. Framing and the connection are the web server's business (RFC 3875, 6.3.4).
fn head(response: &mut Response, is_head: bool) -> Vec<u8> {
    if !is_head {
        declare_length(response);
    }
    let status = response.status();
    let mut head =
        format!("Status: {} {}\r\n", status.as_u16(), status.canonical_reason().unwrap_or("Unknown"))
            .into_bytes();
    for (name, value) in response
        .headers()
        .iter()
        .filter(|(name, _)| ![CONNECTION, TRANSFER_ENCODING].contains(name) && *name != "status")
    {
        head.extend([name.as_ref(), &b": "[..], value.as_bytes(), b"\r\n"].concat());
    }
    head.extend(b"\r\n");
    head
}

/// A request's body, which never runs past its declared length and fails if it falls short.
struct Input {
    pieces: mpsc::Receiver<Bytes>,
    left: Option<u64>,
}

impl HttpBody for Input {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        if self.is_end_stream() {
            return Poll::Ready(None);
        }
        Poll::Ready(match (ready!(self.pieces.poll_recv(task)), &mut self.left) {
            (Some(end), None) if end.is_empty() => None,
            (Some(mut piece), left) if !piece.is_empty() => {
                if let Some(left) = left {
                    piece.truncate(usize::try_from(*left).unwrap_or(usize::MAX));
                    *left -= piece.len() as u64;
                }
                Some(Ok(Frame::data(piece)))
            }
            _ => Some(Err("the web server sent less than the whole body".into())),
        })
    }

    fn is_end_stream(&self) -> bool {
        self.left == Some(0)
    }

    fn size_hint(&self) -> SizeHint {
        self.left.map(SizeHint::with_exact).unwrap_or_default()
    }
}
