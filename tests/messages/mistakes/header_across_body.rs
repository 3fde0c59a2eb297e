fn main() {
    let mut site = sitelet::Site::new();
    site.post("/", async |cx| {
        let agent = cx.header("user-agent");
        let body: sitelet::Value = cx.json().await?;
        Ok(format!("{agent:?} sent {body}"))
    });
}
