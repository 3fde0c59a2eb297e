mod common;

use common::{app, ask, folder, options, urls};
use sitelet::{Server, json};
use sitelet_search::{Options, Summarizer};
use std::fs;
use std::time::Duration;

#[tokio::test]
async fn the_bundled_site_is_searched_by_stem_in_order_and_in_pages() {
    let client = app(Options::default()).client();
    for (query, expected) in [
        ("q=", "/ /tides.html /surfing.html /birds.html"),
        ("q=&order=newest&size=3&page=2", "/"),
        ("q=TIDES&size=1", "/tides.html"),
        ("q=tide&order=oldest", "/ /tides.html /birds.html"),
        ("q=feeds+plover", "/birds.html"),
        ("q=\"falling tide\"", "/birds.html"),
        ("q=tide+-bird", "/tides.html"),
        ("q=title:(*", ""),
        ("q=***", ""),
        ("q=tide&page=9", ""),
    ] {
        assert_eq!(urls(&client, query).await, expected, "{query}");
    }
    assert_eq!(ask(&client, "q=tide&size=1").await["total"], 3);
    assert_eq!(client.get("/search?order=best").send().await.unwrap().status(), 400);
}

#[tokio::test]
async fn the_crawl_honours_charsets_and_robots_and_drops_duplicates() {
    let folder = folder(&[
        ("old.html", b"<meta http-equiv=Content-Type content='text/html; charset=windows-1251'><title>\xCC\xE8\xF0</title>"),
        ("a.html", b"<p>sa<b>me</b></p><p>words<script>hidden()</script><a rel=nofollow href=unlinked1.html></a>"),
        ("copy.html", b"<div>same</div><div>words</div>"),
        ("stop.html", b"<meta name=ROBOTS content='nofollow, NoSnippet'>stop <a href=unlinked2.html></a>"),
        ("notes.txt", b"caf\xE9"),
        ("unlinked1.html", b"one"),
        ("unlinked2.html", b"two"),
    ]);
    let client = app(options(&folder)).client();
    for (query, expected) in [
        ("", "/old.html /a.html /stop.html /notes.txt"),
        ("мир", "/old.html"),
        ("same words", "/a.html"),
        ("hidden", ""),
        ("café", "/notes.txt"),
    ] {
        assert_eq!(urls(&client, &format!("q={query}")).await, expected, "{query}");
    }
    assert_eq!(ask(&client, "q=stop").await["results"][0]["snippet"], "");
}

#[tokio::test]
async fn the_page_and_the_feed_highlight_matches_and_keep_text_as_text() {
    let folder = folder(&[("a.html", b"<title>&lt;i&gt;</title><p>Dogs were &lt;b&gt;running fast")]);
    let client = app(options(&folder)).client();
    let page = client.get("/search?q=runs+\"><b>").send().await.unwrap().text();
    assert!(
        page.contains("&lt;<mark>b</mark>&gt;<mark>running</mark> fast")
            && page.contains("&lt;i&gt;")
            && !page.contains("<b>"),
        "{page}"
    );
    let feed = client.get("/search.rss?q=dog").send().await.unwrap();
    assert_eq!(feed.header("content-type"), Some("application/rss+xml; charset=utf-8"));
    for part in
        ["<opensearch:totalResults>1<", "<link>http://localhost/a.html</link>", "&amp;lt;b&amp;gt;running"]
    {
        assert!(feed.text().contains(part), "{}", feed.text());
    }
}

#[tokio::test]
async fn each_summarizer_picks_its_own_sentences() {
    let aside =
        "Parking costs extra during summer weekends near the old harbour gate beside the ticket office.";
    let bees = "Bees carry pollen. Pollen feeds young bees. Flowers give bees nectar. Nectar becomes honey. ";
    let more: String = "clover,lime,heather,thyme,sage,borage"
        .split(',')
        .map(|plant| format!("Bees visit {plant} flowers for nectar and pollen. "))
        .collect();
    let folder = folder(&[(
        "a.html",
        format!("<meta name=description content='A guide.'><p>{aside}<p>{bees}{more}").as_bytes(),
    )]);
    for (summarizer, has_aside) in [(Summarizer::Scrape, true), (Summarizer::Centroid, false)] {
        let hit =
            ask(&app(Options { summarizer, ..options(&folder) }).client(), "").await["results"][0].take();
        let summary = hit["snippet"].as_str().unwrap();
        assert_eq!(
            (summary.starts_with("A guide. Parking"), summary.contains("Bees")),
            (has_aside, true),
            "{summary}"
        );
        assert_eq!((hit["cloud"].as_array().unwrap().len(), &hit["cloud"][0]), (5, &json!("bees")));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_swap_fails_no_query() {
    let folder = folder(&[("a.html", b"steady"), ("b.html", b"round0")]);
    let app = app(Options { recrawl: Duration::from_millis(20), ..options(&folder) });
    let client = app.client();
    for round in 1..5 {
        app.files().write(folder.path().join("b.html"), format!("round{round}")).await.unwrap();
        let swapped = async {
            while urls(&client, &format!("q=round{round}")).await.is_empty() {
                assert_eq!(urls(&client, "q=").await, "/a.html /b.html");
            }
        };
        tokio::time::timeout(Duration::from_secs(30), swapped).await.unwrap();
    }
}

#[tokio::test]
async fn word_filter_rules_count_and_weigh_terms() {
    let folder = folder(&[
        ("both.html", b"Surfboard, surfboard and bikini <a href=unlinked.html></a>"),
        ("once.html", b"surfboard bikini"),
        ("diluted.html", format!("surfboard surfboard bikini {}", "sand ".repeat(100)).as_bytes()),
        ("other.html", b"nothing of the kind"),
        ("unlinked.html", b"surfboard alone"),
        (
            "unlinked.rules",
            "\u{FEFF}; note\r\nsurfboard#2, bikini#0.02 : NOINDEX, nofollow\r\n-surfboard:JUSTFOLLOW\r\n"
                .as_bytes(),
        ),
    ]);
    let client =
        app(Options { word_filter: Some(folder.path().join("unlinked.rules")), ..options(&folder) }).client();
    assert_eq!(urls(&client, "").await, "/once.html /diluted.html");
}

#[tokio::test]
async fn page_rules_edit_fields_and_write_quoted_rows() {
    let rules = r#"
        TITLE = /^(.*) - Shop$/$1st/   ; a comment
        TITLE .= "; \"new\""
        sizes = TEXT
        sizes = /\d+/g
        addMetaWords(sizes)
        setStack(row)
        pushStack(TITLE)
        pushStack(missing)
        pushStack(sizes)
        popStack(last)
        DESCRIPTION = last
        setOutputFolder(out)
        writeOutput(row)
        setOutputFormat(SQL)
        setOutputTable(pages);
        writeOutput(row)
    "#;
    let folder = folder(&[
        ("a.html", b"<title>=O'1 - Shop</title>sizes 38 and 40"),
        ("unlinked.rules", rules.as_bytes()),
    ]);
    let client =
        app(Options { page_rules: Some(folder.path().join("unlinked.rules")), ..options(&folder) }).client();
    let hit = ask(&client, "q=u:sizes:38").await["results"][0].take();
    assert_eq!([&hit["title"], &hit["snippet"]], [r#"=O'1st; "new""#, "40"]);
    let output = |name| fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    assert_eq!(output("data.csv"), "\"'=O'1st; \"\"new\"\"\",\"\",\"38\"\r\n");
    assert_eq!(output("data.sql"), "INSERT INTO \"pages\" VALUES ('=O''1st; \"new\"', '', '38');\n");
}

#[test]
fn a_bad_rule_names_its_line() {
    let folder = folder(&[
        ("words", b"fine:NOINDEX\nno colon\na#1.5:NONE\na:DROP"),
        ("pages", b"a = b\na = /(/x/\npushStack(a)\nsetOutputTable(a;b)\nwriteOutput(a)"),
    ]);
    let file = |name| Some(folder.path().join(name));
    let site = sitelet_search::site(Options {
        word_filter: file("words"),
        page_rules: file("pages"),
        ..options(&folder)
    });
    let error = site.unwrap().build().unwrap_err().to_string();
    for line in [
        "words:2: a rule needs",
        "words:3:",
        "words:4:",
        "pages:2: bad expression",
        "pages:3:",
        "pages:4:",
        "pages:5:",
    ] {
        assert!(error.contains(line) && !error.contains(":1:"), "{error}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn peers_are_merged_by_score_and_one_that_is_down_is_reported() {
    let filler = "and much else besides ".repeat(20);
    let theirs = folder(&[
        ("best.html", b"<title>Tea</title>tea tea"),
        ("worst.html", format!("tea {filler}").as_bytes()),
    ]);
    let ours = folder(&[("middle.html", b"tea and cake"), ("other.html", b"coffee and cake")]);
    let closed =
        format!("http://{}", std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
    let server =
        Server::bind(app(Options { peers: vec![closed.clone()], ..options(&theirs) }), 0).await.unwrap();
    let peer = format!("http://{}", server.local_addr());
    tokio::spawn(server.run());

    let client = app(Options { peers: vec![closed.clone(), peer.clone()], ..options(&ours) }).client();
    assert_eq!(urls(&client, "q=tea").await, format!("{peer}/best.html /middle.html {peer}/worst.html"));
    assert_eq!(urls(&client, "q=tea&size=1&page=2").await, "/middle.html");
    let found = ask(&client, "q=tea").await;
    assert_eq!((&found["total"], found["failed_peers"].as_array().unwrap().len()), (&json!(3), 1));
    assert!(
        client
            .get("/search?q=tea")
            .send()
            .await
            .unwrap()
            .text()
            .contains(&format!("did not answer: {closed}"))
    );
}
