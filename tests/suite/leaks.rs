//! Clients that go quiet or vanish leave no task, descriptor or file behind.

use crate::fixtures::*;
use crate::uploads::{files_below, head, multipart};
use crate::wire::*;
use std::path::Path;
use std::sync::Arc;
use tokio::sync::Notify;

/// How many of this process's descriptors lead into `folder`.
fn open_below(folder: &Path) -> usize {
    let links = std::fs::read_dir("/proc/self/fd")
        .unwrap()
        .flatten()
        .filter_map(|entry| entry.path().read_link().ok());
    links.filter(|target| target.starts_with(folder)).count()
}

#[tokio::test]
async fn nothing_is_left_of_clients_that_stall_or_vanish() {
    let (folder, tasks) = (folder(&[("big", &"x".repeat(30 << 20))]), || {
        tokio::runtime::Handle::current().metrics().num_alive_tasks()
    });
    let upload = multipart(&[("name=f; filename=a", &vec![0; 1 << 20])]);
    for vanish in [false, true] {
        let release = Arc::new(Notify::new());
        let released = Arc::clone(&release);
        let server = serve(|site| {
            site.configure(config(|config| config.upload_dir = Some(folder.path().into())))
                .static_dir("/files", &folder);
            site.post("/upload", async |cx| cx.upload("f").await.map(drop));
            site.get("/slow", async move |_| released.notified().await);
        })
        .await;
        let (before, mut clients) = (tasks(), Vec::new());
        for sent in [
            Vec::new(),
            b"GET /pi".into(),
            request("GET", "/slow", "").into(),
            request("GET", "/files/big", "").into(),
            (post_head("/echo", 9) + "half").into(),
            (post_head("/unread", 9) + "half").into(),
            [head("/upload", upload.len()).as_bytes(), &upload[..900_000]].concat(),
        ] {
            let mut wire = server.connect().await;
            wire.send(sent).await;
            clients.push(wire);
        }
        eventually(|| open_below(folder.path()) == 2).await;
        // The slow handler of a client that has vanished is never released, so the server must drop it.
        if vanish {
            clients.clear();
        } else {
            release.notify_one();
        }
        for seconds in if vanish { [2, 2, 0, 0] } else { [31, 31, 76, 31] } {
            server.pass(seconds).await;
        }
        eventually(|| tasks() == before && open_below(folder.path()) == 0 && files_below(folder.path()) == 1)
            .await;
    }
}

#[tokio::test]
async fn a_connection_leaves_no_descriptor() {
    let program = crate::process::Program::example("hello");
    let open = || std::fs::read_dir(format!("/proc/{}/fd", program.child.id())).unwrap().count();
    let before = open();
    for sent in
        ["", "GET / HT", "nonsense\r\n\r\n", &request("GET", "/", ""), &post_head("/", 1 << 30)].repeat(20)
    {
        program.connect().await.send(sent).await;
    }
    program.connect().await.get("/").await;
    eventually(|| open() == before).await;
}
