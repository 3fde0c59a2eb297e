use sitelet::Api;

fn main() {
    Api::new("Reports", "1.0").get("/report", async |cx, ()| cx.file("report.pdf").await);
}
