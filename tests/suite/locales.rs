use crate::fixtures::*;
use sitelet::{App, json};

const ENGLISH: &str = "hi = Hello, { $name }!\nbye = Bye\n    .title = Leave\nonly = English only\nn = { $n ->\n [one] one\n *[other] { $n } of them\n }\n";

fn app() -> App {
    let folder = folder(&[
        ("en.ftl", ENGLISH),
        ("pt/a.ftl", "\u{FEFF}bye = Adeus\r\n"),
        ("pt/b.ftl", "hi = Olá, { $name }!"),
        ("pt_BR.ftl", "# Brasil\rbye = Tchau\r"),
        ("de-AT.ftl", "bye = Servus"),
        ("ar.ftl", "n = { $n ->\n [two] اثنان\n *[other] كثير\n }\nextra = x"),
    ]);
    site(|site| {
        site.locales(&folder).locale("en", "bye = overridden");
        site.get("/tl/<id>", async |cx| {
            if let Some(tag) = cx.input::<String>("lang").await? {
                cx.remember_locale(&tag);
            }
            let n: Option<u8> = cx.input("n").await?;
            Ok(cx.tl(&cx.param::<String>("id")?, json!({"name": "Al", "n": n})))
        });
        #[cfg(feature = "views")]
        site.view("about", "{{ locale.direction }} {{ tl('hi', name='<b>') }}").view("about.pt", "sobre");
    })
    .build()
    .unwrap()
}

async fn asking(app: &App, languages: &str, path: &str) -> String {
    outcome(&app.client().get(path).header("accept-language", languages).send().await.unwrap())
}

#[tokio::test]
async fn messages_follow_accept_language_and_fall_back() {
    let app = app();
    for (languages, id, expected) in [
        ("pt-br", "bye", "Tchau"),
        ("pt-BR", "hi", "Olá, Al!"),
        ("pt-BR", "only", "English only"),
        ("pt-PT", "bye", "Adeus"),
        ("fr, en;q=0.5, de-CH;q=0.8", "bye", "Servus"),
        ("pt;q=0, *", "bye", "Bye"),
        ("", "bye.title", "Leave"),
        ("en", "n?n=1", "one"),
        ("en", "n?n=2", "2 of them"),
        ("ar", "n?n=2", "اثنان"),
        ("en", "unknown", "unknown"),
    ] {
        assert_eq!(asking(&app, languages, &format!("/tl/{id}")).await, expected, "{languages} {id}");
    }
}

#[tokio::test]
async fn an_explicit_choice_wins_and_is_remembered() {
    let client = app().client();
    for path in ["/tl/bye?lang=pt", "/tl/bye", "/tl/bye?lang=xx"] {
        let page = client.get(path).header("accept-language", "de").send().await.unwrap();
        assert_eq!((page.text().as_str(), page.header("vary")), ("Adeus", Some("Accept-Language, Cookie")));
    }
}

#[test]
fn each_locale_knows_its_direction_and_share() {
    let listed: Vec<_> = app()
        .locales()
        .iter()
        .map(|locale| format!("{} {} {}", locale.tag(), locale.direction(), locale.translated()))
        .collect();
    assert_eq!(listed, ["en ltr 1", "ar rtl 0.25", "de-AT ltr 0.25", "pt ltr 0.5", "pt-BR ltr 0.25"]);
}

#[cfg(feature = "views")]
#[tokio::test]
async fn views_translate_escape_and_have_local_versions() {
    let app = app();
    assert_eq!(asking(&app, "ar", "/about").await, "rtl Hello, &lt;b&gt;!");
    assert_eq!(
        [asking(&app, "pt-BR", "/about").await, asking(&app, "en", "/about.pt").await],
        ["sobre", "404"]
    );
}

#[test]
fn mistakes_name_their_file() {
    let folder = folder(&[("en.ftl", "a = 1\nb = {\n"), ("messages.ftl", ""), ("fr.ftl", "a = 1\na = 2")]);
    assert_has(
        &site(|site| _ = site.locales(&folder)).build().unwrap_err().to_string(),
        &["en.ftl:", "not a language tag", "twice"],
    );
    assert_has(
        &site(|site| _ = site.locale("fr", "a = 1")).build().unwrap_err().to_string(),
        &["default_locale"],
    );
}

#[tokio::test]
async fn a_script_counts_before_a_language() {
    for (loaded, asked, expected) in [
        (["zh-Hans", "zh-Hant"], "zh-TW,zh;q=0.9", "zh-Hant"),
        (["zh-Hant", "zh-Hans"], "zh", "zh-Hans"),
        (["zh-Hant", "zh-Hans"], "zh-CN", "zh-Hans"),
        (["zh", "zh-TW"], "zh-HK", "zh-TW"),
        (["zh-TW", "zh-HK"], "zh-Hant-HK", "zh-HK"),
        (["zh-Hans", "de"], "zh-TW", "zh-Hans"),
        (["sr", "sr-Latn"], "sr-ME", "sr-Latn"),
        (["sr-Latn", "sr-Cyrl"], "sr-RS", "sr-Cyrl"),
        (["de-DE", "de"], "de-CH-u-co-phonebk", "de"),
    ] {
        let client = crate::fixtures::client(|site| {
            for tag in loaded.into_iter().chain(["en"]) {
                site.locale(tag, "hello = Hello");
            }
            site.get("/", async |cx| cx.locale().tag().to_owned());
        });
        assert_eq!(
            client.get("/").header("accept-language", asked).send().await.unwrap().text(),
            expected,
            "{asked}"
        );
    }
}

#[test]
fn a_locale_has_its_own_name_and_lists_what_it_lacks() {
    let mut site = sitelet::Site::new();
    site.locale("en", "a = A\nc = C\nb = B").locale("de", "a = A\nown = Own").locale("ar", "a = A");
    site.locale("pt-BR", "a = A").locale("zh-Hant", "language-name = 繁體中文").locale("qqq", "a = A");
    let app = site.build().unwrap();
    let names: Vec<&str> = app.locales().iter().map(|locale| locale.name()).collect();
    assert_eq!(names, ["English", "Deutsch", "العربية", "português (BR)", "繁體中文", "qqq"]);
    assert!(app.locales()[0].missing().is_empty());
    assert_eq!(app.locales()[1].missing(), ["b", "c"]);
}

#[cfg(feature = "views")]
#[test]
fn the_build_warns_of_a_message_that_no_locale_has() {
    let view = "{{ tl('known') }} {{ tl('known.title') }} {{ tl('german', n=1) }} {{ tl('made-' ~ up) }} {# tl('old') #} {{ html('x') }}\n\
        {{ tl( \"typo\", n=1) }} {{ tl('known.nope') }}";
    let log = crate::logs::logged(|| {
        let mut site = sitelet::Site::new();
        site.locale("en", "known = Known\n  .title = Title")
            .locale("de", "german = { $n }")
            .view("page", view);
        site.subsite("/inner", sitelet::Site::new());
        site.build().unwrap();
    });
    assert_eq!(log.lines().count(), 2, "{log}");
    crate::fixtures::assert_has(&log, &["page.html:2: no locale has the message \"typo\"", "\"known.nope\""]);
}

#[cfg(feature = "views")]
#[tokio::test]
async fn a_loop_gives_each_row_its_own_message_and_each_visitor_their_own_language() {
    let app = site(|site| {
        site.locale("en", ENGLISH).locale("pt", "bye = <Adeus>");
        site.view(
            "rows",
            "{% for n in [1, 2] %}{{ tl('bye') }} {{ tl('bye.title') }} {{ tl('n', n=n) }};{% endfor %}",
        );
    });
    let app = app.build().unwrap();
    assert_eq!(asking(&app, "en", "/rows").await, "Bye Leave one;Bye Leave 2 of them;");
    assert_eq!(asking(&app, "pt", "/rows").await, "&lt;Adeus&gt; Leave one;&lt;Adeus&gt; Leave 2 of them;");
}

#[tokio::test]
async fn a_message_shows_its_numbers_exactly() {
    let client = client(|site| {
        site.locale("en", "id = { $id } { NUMBER($id) }").locale("en", ENGLISH);
        site.get("/", async |cx| {
            let long = 1234567890123456789_u64;
            let ids = [
                cx.tl("id", [("id", long)]),
                cx.tl("id", [("id", 19.99_f32)]),
                cx.tl("n", [("n", u128::MAX)]),
            ];
            ids.join(", ")
        });
    });
    let expected = format!("1234567890123456789 1234567890123456789, 19.99 19.99, {} of them", u128::MAX);
    assert_eq!(text(&client, "/").await, expected);
}

#[tokio::test]
async fn a_tag_can_have_an_extended_language_or_a_private_part() {
    let files = ["x-pseudo", "de-x-formal", "de", "zh-yue", "zh", "en"]
        .map(|tag| (format!("{tag}.ftl"), format!("id = {tag}")));
    let folder = folder(&files.each_ref().map(|(name, content)| (name.as_str(), content.as_str())));
    let client = client(|site| _ = site.locales(&folder).get("/", async |cx| cx.tl("id", ())));
    for (asked, chosen) in [
        ("de-X-Formal", "de-x-formal"),
        ("de-CH", "de"),
        ("x-pseudo", "x-pseudo"),
        ("zh-yue-HK", "zh-yue"),
        ("zh-CN", "zh"),
        ("en-GB", "en"),
    ] {
        assert_eq!(client.get("/").header("accept-language", asked).send().await.unwrap().text(), chosen);
    }
    for name in ["de-x", "x", "i-default", "messages", "en--US"] {
        let error = site(|site| _ = site.locale(name, "id = x")).build().unwrap_err();
        assert_has(&error.to_string(), &[name, "is not a language tag"]);
    }
}

#[tokio::test]
async fn a_message_that_is_shown_again_is_the_same_and_no_other_takes_its_place() {
    let app = site(|site| {
        site.locale("en", "n = { $a ->\n [one] one\n *[other] { $a }\n} of { $b }")
            .locale("de", "n = { $a } von { $b }");
        site.get("/", async |cx| {
            let counts = (0..3000).chain(0..3000);
            counts
                .map(|n| cx.tl("n", [("a", n), ("b", 1)]) + &cx.tl("n", [("b", n), ("a", 1)]))
                .collect::<String>()
        });
    })
    .build()
    .unwrap();
    for (language, one, of) in [("en", "one", "of"), ("de", "1", "von")] {
        let word = |n: u32| if n == 1 { one.to_owned() } else { n.to_string() };
        let expected: String = (0..3000).map(|n| format!("{} {of} 1{one} {of} {n}", word(n))).collect();
        assert!(asking(&app, language, "/").await == expected.repeat(2), "{language}");
    }
}
