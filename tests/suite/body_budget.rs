//! `max_body_memory`, with bodies that the test sends piece by piece.

use crate::fixtures::*;
use crate::wire::*;
use sitelet::{Bytes, Client, Page};
use tokio::sync::mpsc::UnboundedSender;
use tokio::task::JoinHandle;

const KB: usize = 1000;

fn with_budget(bytes: usize) -> Client {
    client(|site| {
        site.configure(config(|config| config.max_body_memory = bytes));
        site.post("/len", async |cx| Ok(cx.bytes().await?.len().to_string()));
        site.post("/text", async |cx| Ok(cx.input::<String>("a").await?.map(|text| text.len().to_string())));
        site.post("/keep", async |cx| {
            cx.bytes().await?;
            std::future::pending::<sitelet::Result<()>>().await
        });
    })
}

struct Sending {
    pieces: UnboundedSender<std::io::Result<Bytes>>,
    page: JoinHandle<Page>,
}

impl Sending {
    async fn begin(request: sitelet::ClientRequest, first: impl Into<Bytes>) -> Self {
        let (pieces, body) = channel_body();
        let sending = Self { pieces, page: tokio::spawn(async { request.body(body).send().await.unwrap() }) };
        sending.send(first).await;
        sending
    }

    async fn send(&self, piece: impl Into<Bytes>) {
        let _ = self.pieces.send(Ok(piece.into()));
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }

    async fn end(self) -> Page {
        drop(self.pieces);
        soon(self.page).await.unwrap()
    }
}

async fn post(client: &Client, len: usize) -> String {
    outcome(&soon(client.post("/len").body(vec![0; len]).send()).await.unwrap())
}

#[tokio::test(start_paused = true)]
async fn a_stalled_body_gives_way_and_a_steady_one_stays() {
    let client = with_budget(1000 * KB);
    let steady = Sending::begin(client.post("/len"), vec![0; 100 * KB]).await;
    let stalled = Sending::begin(client.post("/len"), vec![0; 300 * KB]).await;
    for _ in 0..3 {
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
        steady.send(vec![0; 100 * KB]).await;
        // A trickle is no way to keep the memory.
        stalled.send(vec![0; 1]).await;
    }
    assert_eq!(post(&client, 500 * KB).await, "500000");
    let refused = soon(stalled.page).await.unwrap();
    assert_page(&refused, 503, &["max_body_memory"]);
    assert_eq!(refused.header("retry-after"), Some("1"));
    assert_eq!(steady.end().await.text(), "400000");
}

#[tokio::test(start_paused = true)]
async fn of_equally_fast_bodies_as_many_finish_as_fit() {
    let client = with_budget(1000 * KB);
    let mut all = Vec::new();
    for _ in 0..10 {
        all.push(Sending::begin(client.post("/len"), "").await);
    }
    for _ in 0..4 {
        for sending in &all {
            sending.send(vec![0; 100 * KB]).await;
        }
    }
    let mut finished = 0;
    for sending in all {
        finished += usize::from(sending.end().await.status() == 200);
    }
    assert_eq!(finished, 2);
}

#[tokio::test(start_paused = true)]
async fn a_body_counts_until_its_request_ends_and_small_forms_still_pass() {
    let client = with_budget(1000 * KB);
    tokio::spawn(client.post("/keep").body(vec![0; 1000 * KB]).send());
    tokio::task::yield_now().await;
    assert_eq!([post(&client, 200 * KB).await, post(&client, 100 * KB).await], ["503", "100000"]);
}

#[tokio::test(start_paused = true)]
async fn a_lone_body_passes_whatever_the_budget_and_gives_its_share_back() {
    let client = with_budget(1);
    let lone = Sending::begin(client.post("/len"), vec![0; 5000 * KB]).await;
    assert_eq!(post(&client, 100 * KB).await, "100000");
    assert_eq!(lone.end().await.text(), "5000000");
    assert_eq!([post(&client, 10_000 * KB).await, post(&client, 10_001 * KB).await], ["10000000", "413"]);
}

#[tokio::test(start_paused = true)]
async fn many_small_bodies_are_bounded_too() {
    let client = with_budget(1000 * KB);
    let mut all = Vec::new();
    for _ in 0..300 {
        all.push(Sending::begin(client.post("/len"), vec![0; 100 * KB]).await);
    }
    assert_eq!(post(&client, 50 * KB).await, "50000");
    let kept = all.iter().filter(|sending| !sending.page.is_finished()).count();
    assert_eq!(kept, (16 << 20) / (100 * KB));
}

#[tokio::test(start_paused = true)]
async fn the_text_of_a_multipart_form_counts() {
    let client = with_budget(1000 * KB);
    let form = || client.post("/text").header("content-type", "multipart/form-data; boundary=X");
    let start = format!("--X\r\nContent-Disposition: form-data; name=a\r\n\r\n{}", "x".repeat(700 * KB));
    let stalled = Sending::begin(form(), start.clone()).await;
    tokio::time::sleep(std::time::Duration::from_secs(1)).await;
    assert_eq!(form().body(start + "\r\n--X--").send().await.unwrap().text(), "700000");
    assert_eq!(soon(stalled.page).await.unwrap().status(), 503);
}

#[tokio::test]
async fn only_a_few_stalled_uploads_keep_their_files_in_memory() {
    let spool = folder(&[]);
    let client = client(|site| {
        site.configure(config(|config| config.upload_dir = Some(spool.path().into())));
        site.post("/", async |cx| Ok(cx.upload("a").await?.map(|file| file.len().to_string())));
    });
    let start =
        format!("--X\r\nContent-Disposition: form-data; name=a; filename=a\r\n\r\n{}", "x".repeat(100 * KB));
    let mut all = Vec::new();
    for _ in 0..40 {
        let request = client.post("/").header("content-type", "multipart/form-data; boundary=X");
        all.push(Sending::begin(request, start.clone()).await);
    }
    let has_file = |folder: std::fs::DirEntry| folder.path().join("1").exists();
    eventually(|| {
        spool.path().read_dir().unwrap().flatten().map(has_file).filter(|has| *has).count() == 40 - 16
    })
    .await;
    for sending in all {
        sending.send("\r\n--X--").await;
        assert_eq!(sending.end().await.text(), "100000");
    }
}

#[tokio::test]
async fn a_body_that_is_passed_on_counts_once() {
    let client = client(|site| {
        site.configure(config(|config| config.max_body_memory = 4 << 20));
        site.post("/inner", async |cx| Ok(cx.bytes().await?.len().to_string()));
        site.post("/len", async |cx| cx.client().post("/inner").body(cx.bytes().await?).send().await);
    });
    assert_eq!(post(&client, 3000 * KB).await, "3000000");
}

#[tokio::test]
async fn a_form_that_was_read_early_is_held_to_the_limits_of_its_final_route() {
    let client = client(|site| {
        site.middleware(async |cx, next| {
            let path: Option<String> = cx.input("path").await?;
            cx.set_path(path.unwrap_or_default());
            Ok(next.run(cx).await)
        });
        let read = async |cx: &mut sitelet::Context| cx.input::<String>("path").await;
        site.post("/large", read);
        site.post("/little-text", read).max_request_len(1000);
        site.post("/small-files", read).max_upload_len(3000);
    });
    for (path, expected) in [("/large", "/large"), ("/little-text", "413"), ("/small-files", "413")] {
        let form =
            client.post("/").form(&[("path", path), ("text", &"x".repeat(2000))]).file("f", "a", [0; 2000]);
        assert_eq!(outcome(&form.send().await.unwrap()), expected);
    }
}
