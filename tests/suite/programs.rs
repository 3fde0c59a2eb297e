//! The examples as whole processes: their output, their signals, and limits that only a process has.

use crate::examples::example;
use crate::fixtures::assert_has;
use crate::process::{Program, output};
use crate::wire::*;
use std::process::Command;

#[tokio::test]
async fn the_examples_answer() {
    for (name, path, expected) in [
        ("hello", "/hello/Al", "Hello, Al!"),
        ("routing", "/this-year", "Posts of 2026, month all"),
        ("middleware", "/about.php", "About us"),
        ("forms", "/", "<form"),
        ("embed_in_axum", "/site/visits", "Visit 1 from Some(127.0.0.1)"),
        ("sessions", "/", "Sign in"),
        ("timers", "/", "seconds"),
        ("static_files", "/", "Static files"),
        ("uploads", "/", "multipart/form-data"),
    ] {
        assert_has(&Program::example(name).connect().await.get(path).await.body, &[expected]);
    }
}

#[tokio::test]
async fn a_signal_stops_a_program_after_the_request_under_way() {
    for signal in ["INT", "TERM"] {
        let mut program = Program::example("forms");
        let (mut wire, form) = (program.connect().await, "customer[name]=Al");
        let headers = "Expect: 100-continue\r\nContent-Type: application/x-www-form-urlencoded";
        wire.send(request("POST", "/", &format!("{headers}\r\nContent-Length: {}\r\n", form.len()))).await;
        assert_eq!(wire.head().await.status, 100);
        program.signal(signal);
        program.line_with("stopping");
        wire.send(form).await;
        assert_eq!(wire.answer().await.status, 303);
        assert!(program.wait().success());
    }
}

#[test]
fn a_port_in_use_ends_the_program_with_a_readable_message() {
    let first = Program::example("hello");
    let second = output(Command::new(example("hello")).arg(first.address.to_string()));
    assert!(!second.status.success());
    assert_has(&String::from_utf8_lossy(&second.stderr), &["Error: cannot listen on", "already in use"]);
}

#[tokio::test]
async fn accepting_recovers_after_descriptors_run_out() {
    let _turn = CROWD.lock().await;
    let mut program = Program::limited("ulimit -n 32", "hello");
    let mut crowd = Vec::new();
    for _ in 0..40 {
        crowd.push(program.connect().await);
    }
    program.line_with("cannot accept");
    drop(crowd);
    assert_eq!(program.connect().await.get("/").await.body, "Hello, world!");
}

#[tokio::test]
async fn a_static_file_is_a_503_while_descriptors_are_out() {
    let _turn = CROWD.lock().await;
    let mut program = Program::limited("ulimit -n 32", "static_files");
    let mut crowd = Vec::new();
    for _ in 0..40 {
        crowd.push(program.connect().await);
    }
    program.line_with("cannot accept");
    assert_eq!(crowd[0].get("/style.css").await.status, 503);
    crowd.truncate(1);
    program.connect().await.get("/nope").await;
    assert_eq!(crowd[0].get("/style.css").await.status, 200);
}

/// A limit on the size of files fails a write part way, just as a full disk does.
#[tokio::test]
async fn an_upload_that_cannot_be_written_is_an_error_and_leaves_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let limit = format!("trap '' XFSZ; ulimit -f 1000; export TMPDIR={}", folder.path().display());
    let mut program = Program::limited(&limit, "uploads");
    let body = crate::uploads::multipart(&[("name=files; filename=big", &vec![0; 4 << 20])]);
    let mut wire = program.connect().await;
    wire.send([crate::uploads::head("/", body.len()).as_bytes(), &body].concat()).await;
    assert_eq!(wire.answer().await.status, 507);
    program.line_with("cannot write");
    assert_eq!(crate::uploads::files_below(folder.path()), 0);
}

#[tokio::test]
async fn a_session_that_cannot_be_written_is_an_error_and_keeps_its_content() {
    let folder = tempfile::tempdir().unwrap();
    let limit = format!("trap '' XFSZ; ulimit -f 8; export SITELET_SESSION_DIR={}", folder.path().display());
    let program = Program::limited(&limit, "sessions");
    let mut wire = program.connect().await;
    wire.send(request("GET", "/count", "")).await;
    let cookie = format!("Cookie: {}\r\n", wire.answer().await.header("set-cookie").unwrap());
    wire.send(request("POST", &format!("/sign-in?name={}", "x".repeat(10_000)), &cookie)).await;
    let failed = wire.answer().await;
    assert_eq!(failed.status, 507);
    wire.send(request("GET", "/count", &format!("Cookie: {}\r\n", failed.header("set-cookie").unwrap())))
        .await;
    assert_eq!(wire.answer().await.body, "2");
    assert!(
        !std::fs::read_dir(&folder).unwrap().any(|file| file
            .unwrap()
            .file_name()
            .to_string_lossy()
            .contains("draft"))
    );
}

#[tokio::test]
async fn the_environment_overrides_settings_and_a_near_miss_is_a_warning() {
    let hello = |name: &str, value: &str| {
        let mut command = Command::new(example("hello"));
        command.arg("0").env(name, value);
        command
    };
    let program = Program::start(&mut hello("SITELET_MAX_URI_LEN", "10"));
    assert_eq!(program.connect().await.get("/hello/someone").await.status, 414);
    let failed = output(hello("SITELET_IO_TIMEOUT", "soon").env("SITELET_DEBUGG", "on"));
    assert_has(
        &String::from_utf8_lossy(&failed.stderr),
        &["SITELET_IO_TIMEOUT", "a duration", "did you mean debug?"],
    );
}

#[tokio::test]
async fn a_hang_up_signal_restarts_a_program_with_its_sessions() {
    let mut program = Program::example("sessions");
    let first = program.connect().await.get("/count").await;
    program.restart();
    let mut wire = program.connect().await;
    wire.send(request("GET", "/count", &format!("Cookie: {}\r\n", first.header("set-cookie").unwrap())))
        .await;
    assert_eq!(wire.answer().await.body, "2");
}

#[tokio::test]
async fn more_kept_connections_than_descriptors_delay_nobody_and_leave_room_for_files() {
    let _turn = CROWD.lock().await;
    let mut program = Program::limited("ulimit -n 128; export SITELET_MAX_CACHE_FILES=0", "static_files");
    assert_has(&program.line_with("ulimit -n"), &["is 128", "112 connections", "max_connections is 20000"]);
    let mut crowd = Vec::new();
    for _ in 0..300 {
        crowd.retain(Wire::is_quiet);
        let wire = crowd.push_mut(program.connect().await);
        assert_eq!(wire.get("/style.css").await.status, 200);
    }
}

/// A connection that is closing to make room still has its descriptor, and the program may have inherited some.
#[tokio::test]
async fn a_full_server_has_descriptors_to_spare() {
    let _turn = CROWD.lock().await;
    let limits = "ulimit -n 128; export SITELET_MAX_CACHE_FILES=0; exec 5<&2 6<&2 7<&2";
    let program = Program::limited(limits, "static_files");
    let mut crowd = Vec::new();
    for _ in 0..150 {
        crowd.retain(Wire::is_quiet);
        assert_eq!(crowd.push_mut(program.connect().await).get("/style.css").await.status, 200);
    }
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn listen_raises_the_soft_limit_on_open_files() {
    let program = Program::limited("ulimit -n 200; ulimit -Sn 64", "hello");
    program.connect().await.get("/").await;
    let limits = std::fs::read_to_string(format!("/proc/{}/limits", program.child.id())).unwrap();
    let line = limits.lines().find(|line| line.starts_with("Max open files")).unwrap();
    assert_eq!(line.split_whitespace().skip(3).take(2).collect::<Vec<_>>(), ["200", "200"]);
}

/// A subscriber belongs to the whole process, so the test starts itself again to be without one.
#[tokio::test]
async fn safety_warnings_reach_standard_error_without_a_subscriber() {
    use sitelet::middleware::{RateLimit, basic_auth};
    if std::env::var_os("IS_ALONE").is_some() {
        let app = crate::fixtures::site(|site| {
            site.middleware(RateLimit::new(9, std::time::Duration::from_secs(9)).build());
            site.middleware(basic_auth([("al", "")]));
        });
        app.build().unwrap().process(sitelet::http::Request::new(sitelet::Body::empty())).await;
        return;
    }
    let alone =
        output(Command::new(std::env::current_exe().unwrap()).arg("safety_warnings").env("IS_ALONE", "1"));
    assert_has(
        &String::from_utf8_lossy(&alone.stderr),
        &["\"al\" has an empty password", "without an address as one"],
    );
}

#[cfg(feature = "views")]
#[tokio::test]
async fn listen_names_the_public_views_unless_they_are_meant() {
    if std::env::var_os("IS_ALONE").is_some() {
        let mut site = sitelet::Site::new();
        site.view("profile", "").view("_part", "").view("home", "");
        site.get("/", async |_| sitelet::Vars(())).view("home");
        // Timers start once the site listens.
        site.timers().after(std::time::Duration::ZERO, async |_| -> () { std::process::exit(0) });
        return site.listen("127.0.0.1:0").await.unwrap();
    }
    for (setting, is_named) in [(None, true), (Some("on"), false), (Some("off"), false)] {
        let mut alone = Command::new(std::env::current_exe().unwrap());
        alone.arg("listen_names_the_public_views").env("IS_ALONE", "1");
        alone.envs(setting.map(|value| ("SITELET_SERVE_VIEWS_BY_NAME", value)));
        let log = String::from_utf8(output(&mut alone).stderr).unwrap();
        assert_has(&log, &["listening on"]);
        assert_eq!(log.contains("public without a route: /profile;"), is_named, "{log}");
    }
}
