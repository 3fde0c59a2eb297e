//! What `debug` and `live_reload` show while a site is being edited.

use crate::fixtures::{assert_page, client, config, folder, get};

#[tokio::test]
async fn a_failing_view_is_shown_with_its_line() {
    let views = folder(&[
        ("page.html", "first\n{% include '_part.html' %}"),
        ("_part.html", "one\n<b>{{ 1 // 0 }}</b>\nthree"),
    ]);
    let browsing = |debug: bool| {
        client(|site| {
            site.configure(config(|config| config.debug = debug)).views(views.path());
            site.any_error(async |_| "the site's own page");
        })
        .with_header("accept", "text/html")
    };
    let (developer, visitor) = (browsing(true), browsing(false));
    let marked = "   1  one\n<mark>   2  &lt;b&gt;{{ 1 // 0 }}&lt;/b&gt;</mark>\n   3  three";
    assert_page(&get(&developer, "/page").await, 500, &["_part.html, line 2</h2>", marked]);
    assert_eq!(get(&visitor, "/page").await.text(), "the site's own page");

    std::fs::write(views.path().join("page.html"), "first\nsecond\n{% if %}").unwrap();
    assert_page(
        &get(&developer, "/page").await,
        500,
        &["page.html, line 3</h2>", "<mark>   3  {% if %}</mark>"],
    );
}

#[cfg(all(feature = "server", unix))]
#[test]
fn the_start_prints_the_routes() {
    let mut command = std::process::Command::new(crate::examples::example("hello"));
    let program = crate::process::Program::start(command.arg("127.0.0.1:0").env("SITELET_DEBUG", "on"));
    crate::fixtures::assert_has(&program.first_lines.concat(), &["route GET /hello/<name>"]);
}
