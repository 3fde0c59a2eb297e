//! What must not be lost when a program is told to stop or restart.

use crate::ANYWHERE;
use crate::fixtures::{assert_has, folder};
use crate::process::Program;
use crate::wire::*;
use std::process::Command;

fn in_mode(mode: &str) -> Command {
    let mut command = Command::new(ANYWHERE);
    command.env("SITELET_RESTART_MODE", mode);
    command
}

/// A request whose handler has begun, and waits for one byte of body.
async fn under_way(program: &Program) -> Wire {
    let mut wire = program.connect().await;
    wire.send(request("POST", "/slow-job", "Expect: 100-continue\r\nContent-Length: 1\r\n")).await;
    assert_eq!(wire.head().await.status, 100);
    wire
}

#[tokio::test]
async fn a_job_that_a_last_request_leaves_is_run() {
    for (mode, signal, sign) in
        [("replace", "TERM", "stopping"), ("replace", "HUP", ""), ("overlap", "HUP", "listening")]
    {
        let mut program = Program::start(&mut in_mode(mode));
        let (mut idle, mut slow) = (program.connect().await, under_way(&program).await);
        idle.get("/").await;
        program.signal(signal);
        if sign.is_empty() {
            idle.drain().await;
        } else {
            program.line_with(sign);
        }
        slow.send("x").await;
        assert_eq!(slow.answer().await.status, 202);
        drop(slow);
        program.line_with("the job has run for x");
    }
}

#[tokio::test]
async fn new_connections_are_served_during_shutdown_delay() {
    for mode in ["replace", "overlap"] {
        let mut program = Program::start(in_mode(mode).env("SITELET_SHUTDOWN_DELAY", "3600"));
        program.restart();
        program.signal("TERM");
        program.line_with("stopping in 3600s");
        program.signal("HUP");
        program.line_with("not restarting");
        assert_eq!(program.connect().await.get("/").await.status, 200);
        program.signal("TERM");
        assert!(program.wait().success());
    }
    let mut program = Program::start(Command::new(ANYWHERE).env("SITELET_SHUTDOWN_DELAY", "100ms"));
    program.signal("TERM");
    assert!(program.wait().success());
}

#[test]
fn a_variable_of_that_name_does_not_stop_the_start() {
    let program =
        Program::start(Command::new(ANYWHERE).env("SITELET_SHUTDOWN_DELAY", "until the queue is empty"));
    assert_has(&program.first_lines.concat(), &["shutdown_delay", "only a variable"]);
}

#[test]
fn a_signal_during_on_start_is_acted_on() {
    for (mode, signal) in [("replace", "TERM"), ("replace", "HUP"), ("overlap", "HUP")] {
        let folder = folder(&[]);
        let go_ahead = folder.path().join("go");
        let mut program =
            Program::until("on_start has begun", in_mode(mode).env("START_WAITS_FOR", &go_ahead));
        program.signal(signal);
        if signal == "TERM" {
            program.line_with("stopping");
        }
        std::fs::write(go_ahead, "").unwrap();
        if signal == "HUP" {
            program.line_with("restarting");
            program.line_with("listening on");
            program.signal("TERM");
        }
        program.line_with("on_stop has run");
        assert!(program.wait().success(), "{signal} in {mode}");
    }
}

#[test]
fn a_stop_does_not_wait_for_ever_for_on_start() {
    let mut command = Command::new(ANYWHERE);
    command.env("START_WAITS_FOR", "/no/such/file").env("SITELET_SHUTDOWN_TIMEOUT", "50ms");
    let mut program = Program::until("on_start has begun", &mut command);
    program.signal("TERM");
    program.line_with("leaving on_start unfinished");
    assert!(program.wait().success());
}

#[tokio::test]
async fn a_restart_leaves_the_programs_own_variable_alone() {
    for mode in ["replace", "overlap"] {
        let mut program = Program::start(in_mode(mode).env("LISTEN_ADDRESS", "its own"));
        program.restart();
        assert_eq!(program.connect().await.get("/variable/LISTEN_ADDRESS").await.body, "its own");
    }
}

#[test]
fn after_a_restart_a_stop_removes_only_a_socket_file_that_the_site_made() {
    for (mode, is_passed) in [("replace", true), ("replace", false), ("overlap", true), ("overlap", false)] {
        let folder = folder(&[]);
        let path = folder.path().join("socket");
        let address = format!("unix:{}", path.display());
        let mut command = in_mode(mode);
        if is_passed {
            let socket = std::os::unix::net::UnixListener::bind(&path).unwrap();
            command = Command::new("sh");
            command.args([
                "-c",
                r#"export LISTEN_PID=$$ LISTEN_FDS=1; exec "$0" "$1" 3<&0 </dev/null"#,
                ANYWHERE,
            ]);
            command.env("SITELET_RESTART_MODE", mode).stdin(std::os::fd::OwnedFd::from(socket));
        }
        let mut program =
            Program::until("listening on", command.arg(&address).env("LISTEN_ADDRESS", &address));
        for _ in 0..2 {
            program.signal("HUP");
            program.line_with("listening on");
        }
        program.signal("TERM");
        assert!(program.wait().success());
        assert_eq!(path.exists(), is_passed, "in {mode}");
    }
}

#[tokio::test]
async fn what_an_old_request_publishes_reaches_the_newest_program() {
    let mut program = Program::start(&mut in_mode("overlap"));
    let mut slow = under_way(&program).await;
    for _ in 0..2 {
        let mut idle = program.connect().await;
        idle.get("/").await;
        program.restart();
        // It is closed once its program has stopped accepting.
        idle.drain().await;
    }
    let mut news = program.connect().await;
    news.send(request("GET", "/news", "")).await;
    assert_eq!(news.head().await.status, 200);
    slow.send("x").await;
    news.read_until("data: \"x\"\n").await;
}
