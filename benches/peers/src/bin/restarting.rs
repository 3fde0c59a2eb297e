//! The site that benches/restart restarts under load: `restarting ADDRESS LARGE_FILE`.

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), sitelet::StartError> {
    let [address, file] = [1, 2].map(|index| std::env::args().nth(index).unwrap_or_default());
    let mut site = sitelet::Site::new();
    site.get("/", async |_| "Hello, world!");
    site.get("/large", async move |cx| cx.file(file).await);
    site.listen(address).await
}
