//! Shows that large input costs time and memory in proportion: `cargo bench --bench growth`.
//!
//! Each kind of input is sent at a tenth of its limit and at the limit, so a ratio near 10 is linear. Then a
//! million requests each start a session.

use sitelet::{App, ClientRequest, Result, Site, Value};
use std::time::Instant;

#[path = "../tests/laws/memory/allocator.rs"]
#[expect(dead_code, reason = "the laws use the rest")]
mod allocator;

fn app() -> Result<App> {
    let mut site = Site::new();
    site.post("/form", async |cx| cx.form::<Value>().await.map(drop));
    site.get("/cookie", async |cx| cx.cookie("last"));
    site.get("/glob/*a*a*a*b", async |cx| cx.wildcard(3).map(str::to_owned));
    site.get("/file", async |cx| cx.file(concat!(env!("CARGO_MANIFEST_DIR"), "/LICENSE")).await);
    site.post("/store", async |cx| {
        let path = cx.text().await?;
        Ok(cx.locals().set(&path, 1)?)
    });
    site.get("/count", async |cx| Ok(cx.session().update("n", |n: u64| n + 1).await?.to_string()));
    Ok(site.build()?)
}

/// The least time of several tries, in microseconds, and the peak of memory in bytes.
async fn cost(request: impl Fn() -> ClientRequest) -> Result<[f64; 2]> {
    let mut least = [f64::MAX; 2];
    for _ in 0..9 {
        let request = request();
        let (before, start) = (allocator::Baseline::now(), Instant::now());
        assert!(request.send().await?.status().is_success());
        least = [least[0].min(start.elapsed().as_secs_f64() * 1e6), least[1].min(before.peak() as f64)];
    }
    Ok(least)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    allocator::count_this_thread();
    let app = app()?;
    let client = app.client();
    let many = |count: usize, item: fn(usize) -> String| (0..count).map(item).collect::<String>();
    let form = |body: String| {
        client.post("/form").header("content-type", "application/x-www-form-urlencoded").body(body)
    };
    let part = |n: usize| format!("--X\r\nContent-Disposition: form-data; name=f{n}\r\n\r\nx\r\n");
    type Case<'a> = (&'a str, usize, &'a dyn Fn(usize) -> ClientRequest);
    let cases: [Case<'_>; 7] = [
        ("fields", 10_000, &|count| form(many(count, |n| format!("f{n}=x&")))),
        ("list indexes", 10_000, &|count| form(many(count, |n| format!("list[{}][a]=x&", n * 1_000_003)))),
        ("multipart parts", 10_000, &|count| {
            client
                .post("/form")
                .header("content-type", "multipart/form-data; boundary=X")
                .body(many(count, part) + "--X--")
        }),
        ("cookies", 6000, &|count| {
            client.get("/cookie").header("cookie", many(count, |n| format!("c{n}=x; ")) + "last=x")
        }),
        ("characters against 4 globs", 16_000, &|count| client.get(format!("/glob/{}b", "a".repeat(count)))),
        ("ranges", 6000, &|count| {
            client.get("/file").header("range", format!("bytes={}0-1", many(count, |n| format!("9{n:04}-,"))))
        }),
        ("keys in a store path", 60, &|count| client.post("/store").body("a/".repeat(count - 1) + "a")),
    ];
    println!(
        "| Input | Count | Time | For 10 times the input | Memory | For 10 times the input |\n|---|---:|---:|---:|---:|---:|"
    );
    for (name, count, request) in cases {
        let ([small_time, small_memory], [time, memory]) =
            (cost(|| request(count / 10)).await?, cost(|| request(count)).await?);
        let (time_ratio, memory_ratio) = (time / small_time, memory / small_memory);
        println!(
            "| {name} | {count} | {:.2} ms | {time_ratio:.1} | {:.0} kB | {memory_ratio:.1} |",
            time / 1e3,
            memory / 1e3
        );
    }

    for _ in 0..2 {
        client.get("/count").send().await?;
    }
    let before = allocator::Baseline::now();
    for _ in 0..1_000_000 {
        app.client().get("/count").send().await?;
    }
    let peak = before.peak() / 1_000_000;
    assert_eq!(client.get("/count").send().await?.text(), "3", "the returning visitor was signed out");
    println!(
        "\nA million new sessions: {} kept, {peak} MB at the peak, and the returning visitor is still in.",
        app.sessions().count().await?
    );
    Ok(())
}
