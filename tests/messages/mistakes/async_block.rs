fn main() {
    let mut site = sitelet::Site::new();
    site.get("/", |cx: &mut sitelet::Context| async move { cx.path().to_owned() });
}
