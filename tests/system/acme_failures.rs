//! Automatic certificates when the authority or the disk fails, and what the authority is told.

use crate::ANYWHERE;
use crate::acme::{first_visit, record, serving, stop, stored, until};
use crate::fixtures::assert_has;
use crate::http_client::handshake_with;
use crate::mock_authority::Mock;
use crate::process::Program;
use crate::wire::{Running, Wire, skip};
use sitelet::{Value, json};
use std::process::Command;
use std::sync::Arc;
use tokio::io::BufReader;
use tokio_rustls::rustls::{ClientConfig, HandshakeKind, RootCertStore};

async fn site_of(mock: &Mock) -> Running {
    serving(mock.config.clone(), "127.0.0.1:0".into()).await
}

/// A program whose log can be read, started after a shell command.
fn program_of(mock: &Mock, before: &str) -> Program {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{before}; exec \"$0\""), ANYWHERE]);
    command.env("SITELET_ACME_DOMAINS", "one.test").env("SITELET_ACME_STORE", mock.store.path());
    command.env("SITELET_ACME_DIRECTORY", mock.config.acme_directory.as_ref().unwrap());
    Program::start(command.env("SITELET_ACME_ROOT_CERT", mock.config.acme_root_cert.as_ref().unwrap()))
}

/// Runs a program until it logs a line with `text`, without the wait that an earlier failure has earned.
fn next_attempt(mock: &Mock, text: &str) -> String {
    for authority in mock.store.path().read_dir().unwrap() {
        let _ = std::fs::remove_file(authority.unwrap().path().join("attempts/one.test.json"));
    }
    tokio::task::block_in_place(|| program_of(mock, "true").line_with(text))
}

fn problem(kind: &str) -> Value {
    json!({"type": format!("urn:ietf:params:acme:error:{kind}")})
}

#[tokio::test(flavor = "multi_thread")]
async fn the_authority_gets_our_name_the_contact_and_a_p256_key() {
    let mut mock = Mock::start().await;
    mock.config.acme_email = Some("admin@one.test".into());
    let certificate = first_visit("one.test", site_of(&mock).await.address, &mock.root).await;
    assert!(certificate.windows(8).any(|oid| oid == [0x2A, 0x86, 0x48, 0xCE, 0x3D, 0x03, 0x01, 0x07]));
    assert_eq!(mock.sent_to("/account")[0]["contact"], json!(["mailto:admin@one.test"]));
    assert!(mock.state.lock().unwrap().user_agent.starts_with("sitelet/0."));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_window_that_has_come_renews_a_fresh_certificate() {
    let mock = Mock::start().await;
    let server = site_of(&mock).await;
    until(async || {
        mock.state.lock().unwrap().requests.iter().any(|(path, _)| path.starts_with("/window")).then_some(())
    })
    .await;
    stop(server).await;
    assert_eq!(mock.sent_to("/new-order").len(), 1);

    mock.state.lock().unwrap().windows = vec![2020];
    next_attempt(&mock, "got a certificate");
    assert!(mock.sent_to("/new-order")[1]["replaces"].as_str().unwrap().ends_with(".AQ"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_order_outlasts_a_500_and_is_given_up_after_a_404() {
    let mock = Mock::start().await;
    mock.fail("/certificate/0", 500, problem("serverInternal"));
    next_attempt(&mock, "/certificate/0 answered 500");
    mock.fail("/order/0", 500, problem("serverInternal"));
    next_attempt(&mock, "/order/0 answered 500");
    assert_eq!(mock.sent_to("/new-order").len(), 1);

    for (number, gone) in [(0, problem("malformed")), (1, json!("Not Found"))] {
        mock.state.lock().unwrap().failures.clear();
        mock.fail(&format!("/certificate/{number}"), 404, gone);
        mock.fail(&format!("/certificate/{}", number + 1), 500, json!("later"));
        next_attempt(&mock, &format!("/certificate/{} answered 500", number + 1));
    }
    mock.state.lock().unwrap().failures.clear();
    next_attempt(&mock, "got a certificate");
    assert_eq!(mock.sent_to("/new-order").len(), 3);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_failure_names_its_cause_and_a_restart_names_the_wait() {
    let mock = Mock::start().await;
    for (status, expected) in
        [(404, "/dir answered 404"), (502, "/dir answered 502"), (200, "is no ACME directory")]
    {
        mock.fail("/dir", status, json!("<html>"));
        next_attempt(&mock, expected);
    }
    mock.state.lock().unwrap().failures.clear();
    mock.fail("/new-order", 403, problem("unauthorized"));
    assert_has(&next_attempt(&mock, "deactivated"), &["account.json"]);

    let waiting = json!({"format": "sitelet-acme/1", "failures": 7, "retry_at": u32::MAX});
    std::fs::write(stored(mock.store.path(), "attempts/one.test.json"), waiting.to_string()).unwrap();
    assert_has(
        &program_of(&mock, "true").line_with("handshakes fail"),
        &["7 failed", "attempts/one.test.json"],
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_store_that_cannot_be_written_still_serves_its_certificates() {
    let mock = Mock::start().await;
    let server = site_of(&mock).await;
    until(async || record(&stored(mock.store.path(), "certificates/one.test.json"))).await;
    stop(server).await;
    // Unlike permissions, this limit also holds for root.
    let program = program_of(&mock, "trap '' XFSZ; ulimit -f 0");
    assert_has(&program.first_lines.concat(), &["acme_store is not usable", "no certificate can be renewed"]);
    handshake_with("one.test", program.address, &mock.root, &[]).await.unwrap();
}

#[tokio::test]
async fn a_stalled_request_does_not_hold_up_the_next_name() {
    let mut mock = Mock::start().await;
    mock.config.acme_domains.push("two.test".into());
    mock.fail("one.test", 0, Value::Null);
    let server = site_of(&mock).await;
    until(async || mock.sent_to("/new-order").pop()).await;
    skip(16).await;
    first_visit("two.test", server.address, &mock.root).await;
}

#[tokio::test]
#[allow(deprecated, reason = "ring is the provider that sitelet uses")]
async fn the_token_is_served_over_https_and_sessions_are_resumed_after_a_look_at_the_store() {
    let mock = Mock::start().await;
    let server = site_of(&mock).await;
    first_visit("one.test", server.address, &mock.root).await;
    until(async || (!stored(mock.store.path(), "attempts/one.test.json").exists()).then_some(())).await;
    let challenge = json!({"format": "sitelet-acme/1", "token": "t", "answer": "proof"});
    std::fs::create_dir_all(stored(mock.store.path(), "challenges")).unwrap();
    std::fs::write(stored(mock.store.path(), "challenges/one.test.json"), challenge.to_string()).unwrap();

    let mut roots = RootCertStore::empty();
    roots.add(mock.root.clone()).unwrap();
    let client = tokio_rustls::TlsConnector::from(Arc::new(
        ClientConfig::builder().with_root_certificates(roots).with_no_client_auth(),
    ));
    for is_resumed in [false, true, true] {
        let socket = tokio::net::TcpStream::connect(server.address).await.unwrap();
        let stream = client.connect("one.test".try_into().unwrap(), socket).await.unwrap();
        assert_eq!(stream.get_ref().1.handshake_kind() == Some(HandshakeKind::Resumed), is_resumed);
        let mut wire = Wire(BufReader::new(stream));
        wire.send("GET /.well-known/acme-challenge/t HTTP/1.1\r\nhost: one.test\r\n\r\n").await;
        assert_eq!(wire.answer().await.body, "proof");
        skip(61).await;
    }
}
