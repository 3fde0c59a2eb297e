use crate::fixtures::*;
use crate::http_client::{Visitor, handshake, new_certificate};
use crate::wire::*;
use sitelet::{Config, Server};
use std::path::Path;
use tokio::io::BufReader;

pub fn with_files(folder: &Path) -> Config {
    config(|config| {
        (config.tls_cert, config.tls_key) = (Some(folder.join("cert.pem")), Some(folder.join("key.pem")))
    })
}

#[tokio::test]
async fn a_bare_address_is_https_and_speaks_http1_to_those_who_do_not_ask_for_more() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    let server = serve(|site| _ = site.configure(with_files(folder.path()))).await;
    for protocols in [&[][..], &["http/1.1"]] {
        let mut wire =
            Wire(BufReader::new(handshake(server.address, &certificate, protocols).await.unwrap()));
        wire.send(post_head("/echo", 3_000_000) + &"x".repeat(3_000_000)).await;
        assert_eq!(wire.answer().await.body.len(), 3_000_000);
    }
}

#[tokio::test]
async fn a_handshake_has_header_timeout() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    let server = serve(|site| _ = site.configure(with_files(folder.path()))).await;
    let mut stalled = server.send("\x16\x03\x01").await;
    Visitor::over_http2(server.address, Some(&certificate)).await.get("/ping").await;
    assert!(stalled.is_quiet());
    skip(11).await;
    assert_eq!(stalled.drain().await, 0);
}

#[tokio::test]
async fn a_renewed_certificate_is_picked_up_once_its_key_matches() {
    let (live, next) = (folder(&[]), folder(&[]));
    let (old, new) = (new_certificate(live.path()), new_certificate(next.path()));
    let server = serve(|site| _ = site.configure(with_files(live.path()))).await;
    for (file, served, other) in [("cert.pem", &old, &new), ("key.pem", &new, &old)] {
        std::fs::copy(next.path().join(file), live.path().join(file)).unwrap();
        skip(2).await;
        assert!(
            handshake(server.address, served, &[]).await.is_ok()
                && handshake(server.address, other, &[]).await.is_err()
        );
    }
}

#[tokio::test]
async fn a_wrong_key_or_path_is_a_clear_start_error() {
    let (own, other) = (folder(&[]), folder(&[]));
    new_certificate(own.path());
    new_certificate(other.path());
    for (cert, key, advice) in [
        ("cert.pem", Some(other.path().join("key.pem")), "is not the key of"),
        ("cert.pem", Some(own.path().join("cert.pem")), "holds no valid private key"),
        ("key.pem", Some(own.path().join("key.pem")), "BEGIN CERTIFICATE"),
        ("nope.pem", Some(own.path().join("key.pem")), "tls_cert: cannot read"),
        ("cert.pem", None, "tls_cert and tls_key"),
    ] {
        let config = config(|config| (config.tls_cert, config.tls_key) = (Some(own.path().join(cert)), key));
        let app = site(|site| _ = site.configure(config)).build().unwrap();
        assert_has(&Server::bind(app, 0).await.unwrap_err().to_string(), &[advice]);
    }
}

#[tokio::test]
async fn an_idle_connection_ends_with_a_closure_alert() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    let server = serve(|site| _ = site.configure(with_files(folder.path()))).await;
    let mut wire = Wire(BufReader::new(handshake(server.address, &certificate, &[]).await.unwrap()));
    wire.get("/ping").await;
    skip(76).await;
    assert_eq!(soon(tokio::io::copy(&mut wire.0, &mut tokio::io::sink())).await.unwrap(), 0);
}

#[tokio::test]
async fn an_http_10_stream_ends_properly_only_if_it_is_complete() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    for (is_secure, is_complete) in [(true, true), (true, false), (false, true), (false, false)] {
        let (sender, body) = channel_body();
        let address = if is_secure { "https://0" } else { "http://0" };
        let server =
            serve_on(address, |site| streaming(body)(site.configure(with_files(folder.path())))).await;
        let ending = async |wire: &mut (dyn Duplex + Unpin)| {
            let mut wire = Wire(BufReader::new(wire));
            wire.send("GET /stream HTTP/1.0\r\n\r\n").await;
            sender.send(Ok("part\n".into())).unwrap();
            wire.read_until("part\n").await;
            if !is_complete {
                sender.send(Err(std::io::Error::other("oops"))).unwrap();
            }
            drop(sender);
            soon(tokio::io::copy(&mut wire.0, &mut tokio::io::sink())).await
        };
        let ended = if is_secure {
            ending(&mut handshake(server.address, &certificate, &[]).await.unwrap()).await
        } else {
            ending(&mut server.connect().await.0).await
        };
        assert_eq!(ended.is_ok(), is_complete, "secure: {is_secure}");
    }
}

trait Duplex: tokio::io::AsyncRead + tokio::io::AsyncWrite {}
impl<T: tokio::io::AsyncRead + tokio::io::AsyncWrite> Duplex for T {}

#[tokio::test]
async fn plain_http_on_the_https_port_is_told_so() {
    let folder = folder(&[]);
    new_certificate(folder.path());
    let server = serve(|site| _ = site.configure(with_files(folder.path()))).await;
    let answer = server.connect().await.get("/ping").await;
    assert_eq!(answer.status, 400);
    assert_has(&answer.body, &["use https://"]);
}

#[tokio::test]
async fn http1_is_not_served_once_http2_has_been_agreed() {
    let folder = folder(&[]);
    let certificate = new_certificate(folder.path());
    let server = serve(|site| _ = site.configure(with_files(folder.path()))).await;
    let mut wire = Wire(BufReader::new(handshake(server.address, &certificate, &["h2"]).await.unwrap()));
    wire.send(request("GET", "/ping", "Connection: close\r\n")).await;
    let mut received = Vec::new();
    let _ = soon(tokio::io::copy(&mut wire.0, &mut received)).await;
    assert!(!String::from_utf8_lossy(&received).contains("pong"));
}
