//! What a restart carries over, and what must not hold it up.

use crate::ANYWHERE;
use crate::daemons::Daemon;
use crate::fixtures::*;
use crate::http_client::{Visitor, new_certificate};
use crate::process::Program;
use crate::wire::*;
use sitelet::http::Request;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

const MODES: [&str; 2] = ["replace", "overlap"];

fn relink(link: &Path, target: impl AsRef<Path>) {
    let _ = std::fs::remove_file(link);
    symlink(target, link).unwrap();
}

#[test]
fn a_timer_keeps_its_phase_through_frequent_restarts() {
    for mode in MODES {
        let program =
            Program::start(Command::new(ANYWHERE).env("TICKS", "1").env("SITELET_RESTART_MODE", mode));
        let mut ticks: Vec<f64> = Vec::new();
        // The timer's period is a second, which no process is left to see out.
        const PROCESS_LIFETIME: Duration = Duration::from_millis(300);
        let mut restarts = 0;
        while ticks.len() < 3 && restarts < 30 {
            std::thread::sleep(PROCESS_LIFETIME);
            program.signal("HUP");
            restarts += 1;
            for line in program.stderr.up_to("listening on") {
                ticks.extend(line.strip_prefix("tick ").and_then(|time| time.parse::<f64>().ok()));
            }
        }
        assert!(ticks.len() >= 3, "{mode}: {ticks:?}");
        assert!(ticks.len() as f64 <= ticks[ticks.len() - 1] - ticks[0] + 2.0, "{mode}: {ticks:?}");
    }
}

#[tokio::test]
async fn a_swapped_link_starts_the_new_release_and_the_socket_file_is_still_removed() {
    for mode in MODES {
        let root = folder(&[("1/a", ""), ("2/a", "")]);
        let [current, socket] = ["current", "socket"].map(|name| root.path().join(name));
        for release in ["2", "1"] {
            symlink(ANYWHERE, root.path().join(release).join("site")).unwrap();
            relink(&current, release);
        }
        let mut command = Command::new("sh");
        command.args(["-c", r#"cd "$0" && exec ./site "0, unix:$1""#]).arg(&current).arg(&socket);
        let mut program = Program::start(command.env("SITELET_RESTART_MODE", mode));
        program.line_with("unix:");
        relink(&current, "2");
        std::fs::remove_file(root.path().join("1/site")).unwrap();
        program.signal("HUP");
        program.line_with("listening on");
        let mut visitor = Visitor::of(program.address);
        soon(async { while !visitor.json("/process").await["folder"].as_str().unwrap().ends_with("/2") {} })
            .await;
        assert!(socket.exists());
        program.signal("TERM");
        assert!(program.wait().success() && !socket.exists(), "{mode}");
    }
}

#[tokio::test]
async fn silent_clients_do_not_hold_up_a_restart() {
    let mut program = Program::start(Command::new(ANYWHERE).env("SITELET_SHUTDOWN_TIMEOUT", "20"));
    let mut wires = Vec::new();
    for (head, status) in [
        (request("GET", "/flood", ""), 200),
        (request("POST", "/echo", "Expect: 100-continue\r\nContent-Length: 9\r\n"), 100),
        (post_head("/nowhere", 9), 404),
    ] {
        let wire = wires.push_mut(program.connect().await);
        wire.send(head).await;
        assert_eq!(wire.head().await.status, status);
    }
    program.line_with("the flood has stalled");
    program.signal("HUP");
    assert_has(&program.line_with(""), &["restarting"]);
    assert_eq!(wires[1].head().await.status, 408);
}

#[tokio::test]
async fn a_release_that_fails_leaves_no_snapshot_and_a_certificate_takes_effect() {
    let (home, temporary) = (folder(&[]), folder(&[]));
    let certificate = new_certificate(home.path());
    let files = crate::tls::with_files(home.path());
    let (cert, key) = (files.tls_cert.unwrap(), files.tls_key.unwrap());
    let script = format!(
        "#!/bin/sh\nSITELET_TLS_CERT={cert:?} SITELET_TLS_KEY={key:?} exec bash -c 'exec -a \"$0\" {ANYWHERE}' \"$0\""
    );
    let [link, with_tls] = ["site", "with-tls"].map(|name| home.path().join(name));
    Command::new("sh")
        .args(["-c", r#"printf '%s\n' "$1" > "$0"; chmod +x "$0""#])
        .arg(&with_tls)
        .arg(script)
        .status()
        .unwrap();
    relink(&link, ANYWHERE);
    let mut program = Program::start(Command::new(&link).env("TMPDIR", temporary.path()));
    let mut visitor = Visitor::of(program.address);
    visitor.get("/count").await;

    relink(&link, &with_tls);
    program.signal("HUP");
    assert_has(&program.line_with("listening on"), &["https://"]);
    let mut secure =
        Visitor { cookie: visitor.cookie, ..Visitor::over_http2(program.address, Some(&certificate)).await };
    assert_eq!(secure.get("/count").await.body(), "2");
    drop(secure);

    relink(&link, "/bin/false");
    program.signal("HUP");
    eventually(|| program.child.try_wait().unwrap().is_some()).await;
    assert_eq!(std::fs::read_dir(&temporary).unwrap().count(), 0);
}

#[tokio::test]
async fn a_stop_during_a_restart_is_not_lost() {
    for (mode, millis) in MODES.into_iter().flat_map(|mode| [0, 5, 20].map(|millis| (mode, millis))) {
        let mut program = Program::start(Command::new(ANYWHERE).env("SITELET_RESTART_MODE", mode));
        program.signal("HUP");
        // Each gap aims at another stage of the restart, and the test must pass whichever it hits.
        std::thread::sleep(Duration::from_millis(millis));
        program.signal("TERM");
        eventually(|| program.child.try_wait().unwrap().is_some()).await;
        eventually(|| std::net::TcpStream::connect(program.address).is_err()).await;
    }
}

#[tokio::test]
async fn a_second_signal_ends_blocking_work() {
    let mut program = Program::start(&mut Command::new(ANYWHERE));
    Visitor::of(program.address).get("/block").await;
    program.signal("TERM");
    assert_has(&program.line_with("one-shot timer"), &["lib.rs", "dropped"]);
    program.signal("TERM");
    eventually(|| program.child.try_wait().unwrap().is_some()).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs nginx"]
async fn nginxs_kept_fastcgi_connections_fail_no_post() {
    for mode in MODES {
        let mut program =
            Program::start(Command::new(ANYWHERE).arg("fastcgi://0").env("SITELET_RESTART_MODE", mode));
        let nginx = Daemon::nginx("nginx: FastCGI", &[("127.0.0.1:9000", program.address.to_string())]).await;
        let (done, is_done) = tokio::sync::watch::channel(false);
        let answered = Arc::new(AtomicUsize::new(0));
        let post = |_| {
            let answered = Arc::clone(&answered);
            let (mut visitor, is_done) = (Visitor::of(nginx.address), is_done.clone());
            async move {
                for _ in (0..20_000).take_while(|_| !*is_done.borrow()) {
                    assert_eq!(visitor.send(Request::post("/echo"), "x").await.status(), 200, "{mode}");
                    answered.fetch_add(1, Relaxed);
                }
            }
        };
        let posters: tokio::task::JoinSet<()> = (0..8).map(post).collect();
        for _ in 0..4 {
            // By then nginx keeps connections to this process.
            let enough = answered.load(Relaxed) + 100;
            eventually(|| answered.load(Relaxed) >= enough).await;
            tokio::task::block_in_place(|| program.restart());
        }
        done.send_replace(true);
        posters.join_all().await;
    }
}

#[test]
fn a_time_zone_that_cannot_be_loaded_is_warned_of() {
    let mut command = Command::new(ANYWHERE);
    let mut program = Program::start(command.env("TZ", "Europe/Nowhere").env("CRON", "30 3 * * *"));
    assert_has(&program.line_with("runs by UTC"), &["30 3 * * *", "CRON_TZ"]);
}
