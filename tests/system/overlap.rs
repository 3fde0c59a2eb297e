//! Restarts in which the new program serves before the old one stops.

use crate::ANYWHERE;
use crate::fixtures::*;
use crate::http_client::Visitor;
use crate::process::{Program, signal};
use crate::restart::count_during;
use crate::wire::*;
use sitelet::Body;
use sitelet::http::Request;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

fn overlapping(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    command.env("SITELET_RESTART_MODE", "overlap");
    command
}

async fn serving_process(program: &Program) -> String {
    Visitor::of(program.address).json("/process").await["id"].to_string()
}

/// A process that has ended counts as gone, whether or not its parent has noticed.
fn is_running(id: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

#[tokio::test(flavor = "multi_thread")]
async fn under_load_nothing_fails_and_old_requests_finish() {
    let temporary = folder(&[]);
    let mut program = Program::start(overlapping(ANYWHERE).env("TMPDIR", temporary.path()));
    let mut visitor = Visitor::of(program.address);
    visitor.get("/count").await;
    let download = Body::new(visitor.begin(Request::get("/large"), "").await.unwrap().into_body());
    let mut slow = program.connect().await;
    let headers = format!(
        "Cookie: {}\r\nExpect: 100-continue\r\nContent-Length: 1\r\n",
        visitor.cookie.as_ref().unwrap()
    );
    slow.send(request("POST", "/slow-count", &headers)).await;
    assert_eq!(slow.head().await.status, 100);

    count_during(program.address, || program.restart()).await;

    // The first program's write goes through three handovers, and builds on one made since.
    assert_eq!(visitor.get("/count").await.body(), "2");
    slow.send("x").await;
    assert_eq!(slow.answer().await.body, "3");
    assert_eq!(visitor.get("/count").await.body(), "4");
    assert_eq!(download.bytes().await.unwrap().len(), 20_000_000);

    let last = serving_process(&program).await;
    program.signal("TERM");
    assert!(tokio::task::block_in_place(|| program.wait()).success());
    eventually(|| !is_running(&last)).await;
    assert_eq!(std::fs::read_dir(&temporary).unwrap().count(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn under_load_a_broken_release_changes_nothing() {
    let folder = folder(&[]);
    let link = folder.path().join("site");
    symlink(ANYWHERE, &link).unwrap();
    let mut program = Program::start(overlapping(&link).env("SITELET_SHUTDOWN_TIMEOUT", "2"));
    let typo = format!("SITELET_IO_TIMEOUT=soon exec {ANYWHERE}");
    let mut releases = [
        ("exit 3", "status: 3"),
        (&typo, "ended before it was ready"),
        ("exec sleep 60", "not ready within"),
    ]
    .into_iter();
    count_during(program.address, || {
        let (script, reason) = releases.next().unwrap();
        std::fs::remove_file(&link).unwrap();
        // Another process writes it, since a file that any fork of this one has open cannot be run.
        Command::new("sh")
            .args(["-c", r#"printf '#!/bin/sh\n%s\n' "$1" > "$0""#])
            .arg(&link)
            .arg(script)
            .status()
            .unwrap();
        std::fs::set_permissions(&link, PermissionsExt::from_mode(0o755)).unwrap();
        program.signal("HUP");
        assert_has(&program.line_with("cannot restart"), &[reason, "goes on"]);
    })
    .await;
    assert_eq!(serving_process(&program).await, program.child.id().to_string());
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn processes_do_not_pile_up_and_end_together() {
    for kills_first in [true, false] {
        let mut program = Program::start(&mut overlapping(ANYWHERE));
        let mut seen = vec![serving_process(&program).await];
        for _ in 0..3 {
            program.restart();
            seen.push(
                soon(async {
                    loop {
                        let id = serving_process(&program).await;
                        if !seen.contains(&id) {
                            break id;
                        }
                    }
                })
                .await,
            );
        }
        eventually(|| seen.iter().map(|id| is_running(id)).eq([true, false, false, true])).await;
        signal(&seen[if kills_first { 0 } else { 3 }], "KILL");
        assert!(!program.wait().success());
        eventually(|| !is_running(&seen[3])).await;
    }
}
