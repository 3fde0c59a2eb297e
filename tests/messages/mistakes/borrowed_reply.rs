async fn hello(_: &mut sitelet::Context) -> impl sitelet::Reply {
    "hello"
}

fn main() {
    let mut site = sitelet::Site::new();
    site.get("/", hello);
}
