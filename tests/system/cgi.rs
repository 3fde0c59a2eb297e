//! The variables that web servers really send, given to the program directly.

use crate::ANYWHERE;
use crate::fixtures::*;
use std::io::Write;
use std::process::{Command, Stdio};

/// `variables` is like `A=1 B=2`. Standard input stays open, as a web server may leave it.
fn run(variables: &str, body: &[u8]) -> String {
    let temporary = folder(&[]);
    let mut command = Command::new(ANYWHERE);
    command
        .env_clear()
        .env("TMPDIR", temporary.path())
        .envs([("GATEWAY_INTERFACE", "CGI/1.1"), ("REQUEST_METHOD", "GET")]);
    command.envs(variables.split(' ').map(|pair| pair.split_once('=').unwrap()));
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(body).unwrap();
    let _open = (!variables.contains("chunked") && !variables.contains("CUT")).then_some(input);
    String::from_utf8(crate::process::output_of(child).stdout).unwrap()
}

#[test]
fn links_have_the_scripts_name_unless_the_url_was_rewritten() {
    for (variables, link) in [
        ("SCRIPT_NAME=/cgi-bin/app REQUEST_URI=/cgi-bin/app", "/cgi-bin/app/a"),
        ("SCRIPT_NAME=/cgi-bin/app PATH_INFO=/ REQUEST_URI=/cgi-bin/app/", "/cgi-bin/app/a"),
        ("SCRIPT_NAME=/100%/app PATH_INFO=/", "/100%25/app/a"),
        ("SCRIPT_NAME=/cgi-bin/app PATH_INFO= REQUEST_URI=/", "/a"),
        ("SCRIPT_NAME=/blog/index.cgi PATH_INFO= REQUEST_URI=/blog/", "/blog/a"),
        ("SCRIPT_NAME=/cgi-bin/app PATH_INFO=/ REQUEST_URI=/shop/", "/shop/a"),
        ("SCRIPT_NAME=/app.cgi REQUEST_URI=/app.cgi SITELET_URL_REWRITING=off", "/app.cgi?action=a"),
    ] {
        assert_has(&run(variables, b""), &["Status: 200 OK\r\n", &format!(r#""link":"{link}""#)]);
    }
    for variables in [
        "SCRIPT_NAME=/app.cgi PATH_INFO= REQUEST_URI=/hello/a%2Fb?x",
        "SCRIPT_NAME=/app.cgi PATH_INFO=/hello/a/b REQUEST_URI=/app.cgi/hello/a%2Fb",
        "SCRIPT_NAME=/app.cgi PATH_INFO=/hello/a/b REQUEST_URI=/hello/a%2Fb",
    ] {
        assert_has(&run(variables, b""), &["Hello, a/b!"]);
    }
    assert_has(&run("SCRIPT_NAME=/app.cgi PATH_INFO=/hello/Al REQUEST_URI=/greet-Al", b""), &["Hello, Al!"]);
    assert!(
        !run("SCRIPT_NAME=/app.cgi PATH_INFO=/folder REQUEST_URI=//evil.test/folder", b"").contains("evil")
    );
}

#[test]
fn variables_become_the_requests_head() {
    let about = run(
        "REDIRECT_HTTP_AUTHORIZATION=Bearer HTTPS=on REMOTE_ADDR=::1 SERVER_NAME=a.test SERVER_PORT=8443 QUERY_STRING=q=1",
        b"",
    );
    assert_has(
        &about,
        &[r#""authorization":"Bearer""#, r#""secure":true"#, r#""ip":"::1""#, "a.test:8443", r#"{"q":"1"}"#],
    );
    assert_has(&run("HTTPS=off", b""), &[r#""secure":false"#]);
    assert_has(&run("CONTENT_LENGTH=many", b""), &["Status: 400", "CONTENT_LENGTH"]);
}

#[test]
fn a_body_is_as_long_as_the_server_says() {
    let echo =
        |variables: &str, body: &[u8]| run(&format!("REQUEST_METHOD=POST PATH_INFO=/echo {variables}"), body);
    assert!(echo("CONTENT_LENGTH=", b"ignored").ends_with("content-length: 0\r\n\r\n"));
    assert!(echo("CONTENT_LENGTH=2", b"hi there").ends_with("\r\n\r\nhi"));
    assert!(echo("CONTENT_LENGTH=2 HTTP_TRANSFER_ENCODING=chunked", b"hi").ends_with("\r\n\r\nhi"));
    assert!(echo("HTTP_TRANSFER_ENCODING=chunked", b"hi there").ends_with("\r\n\r\nhi there"));
    assert_has(&echo("CONTENT_LENGTH=9 CUT=1", b"hi"), &["Status: 400"]);
    assert_has(&echo("CONTENT_LENGTH=9 SITELET_IO_TIMEOUT=50ms", b"hi"), &["Status: 408"]);
}

#[test]
fn live_reload_stays_off() {
    let variables =
        "SCRIPT_NAME=/app.cgi PATH_INFO=/_sitelet/version REMOTE_ADDR=127.0.0.1 SITELET_LIVE_RELOAD=on";
    assert_has(&run(variables, b""), &["Status: 404"]);
}
