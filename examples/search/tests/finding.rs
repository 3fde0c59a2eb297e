//! What is crawled, what a query finds, and in which order.

mod common;

use common::{app, ask, folder, options, urls};
use sitelet::{Client, Value, json};
use sitelet_search::Options;
use tempfile::TempDir;

fn site(files: &[(&str, &str)]) -> (Client, TempDir) {
    let folder = folder(&files.iter().map(|(name, text)| (*name, text.as_bytes())).collect::<Vec<_>>());
    (app(options(&folder)).client(), folder)
}

async fn assert_finds(client: &Client, cases: &[(&str, &str)]) {
    for (query, expected) in cases {
        let query: String = url::form_urlencoded::byte_serialize(query.as_bytes()).collect();
        assert_eq!(urls(client, &format!("order=oldest&q={query}")).await, *expected, "{query}");
    }
}

#[tokio::test]
async fn phrases_or_and_site_are_understood() {
    let (client, _folder) = site(&[
        ("lib/a.html", "asyncio runs an event loop"),
        ("lib/b.html", "asyncio has a loop for each event"),
        ("library.html", "threads, or not"),
    ]);
    assert_finds(
        &client,
        &[
            ("asyncio -\"event loop\"", "/lib/b.html"),
            ("-“event loop” asyncio", "/lib/b.html"),
            ("\"event loop\" OR threads", "/lib/a.html /library.html"),
            ("loop runs OR each", "/lib/a.html /lib/b.html"),
            ("asyncio AND runs", "/lib/a.html"),
            ("or not", "/library.html"),
            ("site:/lib", "/lib/a.html /lib/b.html"),
            ("site:lib/ each", "/lib/b.html"),
            ("-site:lib", "/library.html"),
            ("site:localhost threads", "/library.html"),
            ("SITE:http://localhost/lib/a.html", "/lib/a.html"),
        ],
    )
    .await;
    for place in ["other.test", "/nowhere"] {
        assert_eq!(ask(&client, &format!("q=loop+site:{place}")).await["unknown_site"], place);
    }
    assert!(
        client.get("/search?q=site:other.test").send().await.unwrap().text().contains("No page here is in")
    );
}

#[tokio::test]
async fn no_query_is_an_error() {
    let (client, _folder) = site(&[("a.html", "text 東京 é")]);
    let long = "x ".repeat(3000);
    let pieces = [
        "", "\"", "-", "OR", "site:", "u:", "\u{0}", "(", "*", "a:b", "東", "é", "\u{301}", "text", "\\",
        "://", &long,
    ];
    for (first, second) in pieces.iter().flat_map(|first| pieces.map(|second| (first, second))) {
        for query in [format!("{first}{second}"), format!("{first} {second}")]
            .into_iter()
            .filter(|query| query.len() < 7000)
        {
            for path in ["/search", "/search.suggest"] {
                assert_eq!(
                    client.get(path).query([("q", &query)]).send().await.unwrap().status(),
                    200,
                    "{query:?}"
                );
            }
        }
    }
}

#[tokio::test]
async fn the_snippet_has_the_rarest_term() {
    let long = format!(
        "<p>The start says what the lock is.{}<p>Only later is the GIL named.",
        "<p>The filler goes on.".repeat(40)
    );
    let (client, _folder) = site(&[("a.html", &long), ("b.html", "the lock"), ("c.html", "another lock")]);
    for query in ["q=the+GIL", "q=lock+GIL"] {
        let hit = ask(&client, query).await["results"][0].take();
        assert_eq!(
            (&hit["snippet"], &hit["highlights"]),
            (&json!("Only later is the GIL named."), &json!([[18, 21]]))
        );
    }
}

#[tokio::test]
async fn robots_txt_is_obeyed() {
    let robots = "\u{FEFF}User-agent: other\r\nDisallow: /\r\n\r\nUser-agent: *\r\nDisallow: /private\r\nAllow: /private/open\r\nDisallow: /*.txt$\r\n";
    let (client, _folder) = site(&[
        ("robots.txt", robots),
        ("private/secret.html", "secret <a href=../unlinked.html></a>"),
        ("private/open.html", "open"),
        ("notes.txt", "notes"),
        ("unlinked.html", "behind the secret"),
    ]);
    assert_finds(&client, &[("", "/private/open.html")]).await;
    let (client, _folder) =
        site(&[("robots.txt", "User-agent: sitelet-search\nDisallow: /"), ("a.html", "a")]);
    assert_finds(&client, &[("", "")]).await;
}

#[tokio::test]
async fn sitemaps_refreshes_and_absolute_links_are_followed() {
    let (client, _folder) = site(&[
        (
            "robots.txt",
            "Sitemap: https://coast.test/unlinked-maps.xml\nUser-agent: *\nDisallow: /unlinked-hidden",
        ),
        (
            "unlinked-maps.xml",
            "<sitemapindex xmlns='http://www.sitemaps.org/schemas/sitemap/0.9'><sitemap><loc>https://coast.test/unlinked-map.xml</loc></sitemap></sitemapindex>",
        ),
        (
            "unlinked-map.xml",
            "<urlset><url><loc><![CDATA[https://coast.test/unlinked1.html]]></loc></url><url><loc>https://coast.test/unlinked-hidden.html</loc></url></urlset>",
        ),
        ("unlinked1.html", "listed"),
        ("unlinked-hidden.html", "hidden"),
        ("old.html", "<meta http-equiv=Refresh content=\"0; URL='unlinked2.html'\">Redirecting"),
        (
            "unlinked2.html",
            "moved <a href='http://www.coast.test/unlinked3.html#x'></a> <a href=https://other.test/unlinked4.html></a>",
        ),
        ("unlinked3.html", "absolute"),
        ("unlinked4.html", "another site's"),
    ]);
    assert_finds(
        &client,
        &[
            ("", "/unlinked2.html /unlinked3.html /unlinked1.html"),
            ("site:coast.test listed", "/unlinked1.html"),
        ],
    )
    .await;

    let folder = folder(&[
        ("a.html", b"a <a href=https://coast.test/docs/unlinked.html></a>"),
        ("unlinked.html", b"b"),
    ]);
    let client =
        app(Options { site_url: "https://coast.test/docs".parse().ok(), ..options(&folder) }).client();
    assert_finds(&client, &[("", "/a.html /unlinked.html"), ("site:coast.test/docs/a.html", "/a.html")])
        .await;
}

#[tokio::test]
async fn each_page_is_searched_in_its_own_language() {
    let undeclared = "Die alten Häuser stehen noch immer an der Straße, und wir haben sie gestern mit unseren Kindern besucht, weil das Wetter so schön war.";
    let (client, _folder) = site(&[
        ("fr.html", "<html lang=fr-CA>Les chevaux ont mangé une crème brûlée"),
        ("de.html", undeclared),
        ("ru.html", "<html lang=ru>Новые книги"),
        ("ja.html", "<html lang=ja>私は東京都に住んでいます。Ｒｕｓｔが好きです。"),
        ("zh.html", "<html lang=zh>京东是一家公司"),
        ("ko.html", "<html lang=ko>서울에서 만나요"),
        ("en.html", "<html lang=en>Old soldiers never die"),
    ]);
    assert_finds(
        &client,
        &[
            ("creme", "/fr.html"),
            ("CRÈMES brulee", "/fr.html"),
            ("cre\u{300}me", "/fr.html"),
            ("le cheval manger", "/fr.html"),
            ("das Haus strasse", "/de.html"),
            ("книга", "/ru.html"),
            ("東京", "/ja.html"),
            ("東京都 rust", "/ja.html"),
            ("京", "/ja.html /zh.html"),
            ("都京", ""),
            ("公司", "/zh.html"),
            ("서울", "/ko.html"),
            ("die old", "/en.html"),
        ],
    )
    .await;
    let page = client.get("/search?q=%E6%9D%B1%E4%BA%AC%E9%83%BD").send().await.unwrap().text();
    assert!(page.contains("私は<mark>東京都</mark>に"), "{page}");
}

#[tokio::test]
async fn titles_headings_urls_and_links_raise_a_page() {
    let plain = "<title>Kitchen</title><p>One can brew tea here.";
    for (name, other, link) in [
        ("b.html", "<title>Tea</title><p>One can brew tea there.", ""),
        ("b.html", "<title>Kitchen</title><h2>Tea</h2><p>One can brew it there.", ""),
        ("tea.html", "<title>Kitchen</title><p>One can brew tea there.", ""),
        ("b.html", "<title>Kitchen</title><p>One can brew tea there.", "<a href=b.html>tea</a>"),
    ] {
        let (client, _folder) = site(&[
            ("a.html", plain),
            (name, other),
            ("c.html", &format!("<meta name=robots content=noindex>{link}")),
        ]);
        assert_eq!(urls(&client, "q=how+do+I+brew+tea").await, format!("/{name} /a.html"), "{other}");
    }
}

#[tokio::test]
async fn a_typo_is_corrected_and_a_word_completed() {
    let (client, _folder) = site(&[
        ("a.html", "subprocess crème substring"),
        ("b.html", "substring"),
        ("c.html", "<meta name=robots content=nosnippet>subsecret"),
    ]);
    for (query, correction) in [
        ("subproces+cremme", json!("subprocess crème")),
        ("sbustring+site:/", json!("substring site:/")),
        ("zebra", Value::Null),
        ("substring", Value::Null),
    ] {
        assert_eq!(ask(&client, &format!("q={query}")).await["correction"], correction);
    }
    assert!(
        client
            .get("/search?q=subprocces")
            .send()
            .await
            .unwrap()
            .text()
            .contains(r#"href="/search?q=subprocess">subprocess</a>?"#)
    );
    let suggestions: Value = client.get("/search.suggest?q=a+Sub").send().await.unwrap().json().unwrap();
    assert_eq!(suggestions, json!(["a Sub", ["a substring", "a subprocess"]]));
}

#[tokio::test]
async fn a_cloud_has_each_stem_once_and_to_array_trims() {
    let rules = "tags = \"x , y\"\ntoArray(tags)\nsetOutputFolder(.)\nwriteOutput(tags)";
    let folder = folder(&[
        ("a.html", b"The tides and the tide: tides bring waves, a wave, sand."),
        ("unlinked.rules", rules.as_bytes()),
    ]);
    let client =
        app(Options { page_rules: Some(folder.path().join("unlinked.rules")), ..options(&folder) }).client();
    assert_eq!(ask(&client, "").await["results"][0]["cloud"], json!(["tides", "wave", "bring", "sand"]));
    assert_eq!(std::fs::read_to_string(folder.path().join("data.csv")).unwrap(), "\"x\",\"y\"\r\n");
}

#[tokio::test]
async fn a_robots_txt_in_utf_16_is_obeyed() {
    let text = "\u{FEFF}User-agent: *\nDisallow: /b";
    let robots: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = common::folder(&[("robots.txt", &robots), ("a.html", b"tea"), ("b.html", b"more tea")]);
    assert_eq!(common::urls(&common::app(common::options(&folder)).client(), "q=tea").await, "/a.html");
}
