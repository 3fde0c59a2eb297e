use crate::fixtures::*;
use sitelet::{Context, Site};

async fn captures(cx: &mut Context) -> String {
    let named = ["a", "b", "c"].iter().filter_map(|name| cx.param::<String>(name).ok());
    let stars = (0..).map_while(|index| cx.wildcard(index)).map(|text| format!("*{text}"));
    named.chain(stars).collect::<Vec<_>>().join("|")
}

#[tokio::test]
async fn patterns_match_and_capture() {
    let uuid = "/67e55044-10b1-426f-9247-BB680E5FE0C8";
    for (pattern, path, expected) in [
        ("/", "/", ""),
        ("", "/", ""),
        ("x", "/x", ""),
        ("/x", "/xy", "404"),
        ("/x", "/y/x", "404"),
        ("/x", "/X", "404"),
        ("/a.b", "/aXb", "404"),
        ("/<a>", "/one", "one"),
        ("/{a}", "/one", "one"),
        ("/:a", "/one", "one"),
        ("/:a.json", "/one.json", "one"),
        ("/v1:run", "/v1:run", ""),
        ("/v1:run", "/v1x", "404"),
        ("/<a>", "/", "404"),
        ("/<a>", "/x/y", "404"),
        ("/<a:int>", "/42", "42"),
        ("/<a:int>", "/-42", "-42"),
        ("/<a:int>", "/%34%32", "42"),
        ("/<a:int>", "/4x", "404"),
        ("/<a:int>", "/-", "404"),
        ("/<a:uuid>", uuid, &uuid[1..]),
        ("/<a:uuid>", &uuid[..36], "404"),
        ("/<a:[a-z-]+>", "/my-post", "my-post"),
        ("/<a:[a-z-]+>", "/my-post2", "404"),
        ("/<a:cat|dog>", "/dogs", "404"),
        ("/<a:^[a-z]+$>.<b>", "/x.y", "x|y"),
        (r"/{a:\d{4}}", "/2008", "2008"),
        ("/<a:[^/>]+>", "/x", "x"),
        ("/<a:(?<n>x)(y)?>-<b>", "/xy-z", "xy|z"),
        (r"/<a:\w+>", "/中文", "中文"),
        ("/<a:.+>/*", "/x/y/z", "x|*y/z"),
        ("/*/<a:.+>", "/x/y/z", "z|*x/y"),
        ("/f/<a:path>", "/f/x/y", "x/y"),
        ("/f/<a:path>", "/f/", "404"),
        ("/<a:path>/edit", "/x/y/edit", "x/y"),
        ("/foo*goo", "/foogoo", "*"),
        ("/foo*goo", "/footsygoo", "*tsy"),
        ("/foo*goo", "/foo/x/goo", "*/x/"),
        ("/foo*oof", "/foof", "404"),
        ("/*", "/", "*"),
        ("/*/to/*", "/a/b/to/c/d", "*a/b|*c/d"),
        ("/*/<a>", "/x/y%2Fz", "y/z|*x"),
        ("/*/end", "/x%2Fend", "404"),
        ("/<a>.<b>", "/a.b.c", "a.b|c"),
        ("/<a>.<b>", "/abc", "404"),
        ("/<a><b>", "/中文", "中|文"),
        ("/<a>20", "/x%20", "404"),
        ("/v<a:int>.<b:int>/<c>", "/v1.2/x", "1|2|x"),
        ("/a%2Ab", "/a*b", ""),
        ("/a%2Ab", "/axb", "404"),
        ("/item/<a>", "/item/ab%2Fcd", "ab/cd"),
        ("/item/<a>", "/item/a%252F", "a%2F"),
        ("/item/<a>", "/item/a+b", "a+b"),
        ("/item/<a>", "/item/100%", "100%"),
        ("/item/<a>", "/item/%FF", "400"),
        ("/a/b", "/a%2Fb", "404"),
        ("/中文", "/%E4%B8%AD%e6%96%87", ""),
        ("/my file", "/my%20file", ""),
        ("/@me", "/%40me", ""),
    ] {
        let client = client(|site| _ = site.get(pattern, captures));
        assert_eq!(text(&client, path).await, expected, "{pattern} on {path}");
    }
}

async fn assert_winners(patterns: &[&'static str], winners: &[(&str, &str)]) {
    for reversed in [false, true] {
        let mut order = patterns.to_vec();
        if reversed {
            order.reverse();
        }
        let client =
            client(|site| order.iter().for_each(|&pattern| _ = site.get(pattern, async move |_| pattern)));
        for (path, winner) in winners {
            assert_eq!(text(&client, path).await, *winner, "{path}");
        }
    }
}

#[tokio::test]
async fn the_most_specific_route_wins_in_any_order() {
    let patterns = ["/*", "/<a>", "/<a:int>", "/1<a>", "/12", "/*.css", "/*/edit"];
    let winners = [
        ("/12", "/12"),
        ("/13", "/1<a>"),
        ("/23", "/<a:int>"),
        ("/x", "/<a>"),
        ("/x.css", "/*.css"),
        ("/x/y", "/*"),
        ("/x/edit", "/*/edit"),
    ];
    assert_winners(&patterns, &winners).await;
}

#[tokio::test]
async fn matching_backtracks_and_weighs_left_to_right() {
    let patterns = ["/a/b/c", "/a/<x>/d", "/<x>/b/d", "/<x>/b/e", "/<n:int>/<y>", r"/<n:\d+>/edit"];
    let winners = [("/a/b/d", "/a/<x>/d"), ("/a/b/e", "/<x>/b/e"), ("/1/edit", r"/<n:\d+>/edit")];
    assert_winners(&patterns, &winners).await;
}

#[tokio::test]
async fn a_tie_goes_to_the_first_registered() {
    for [first, second] in [["/<a:int>", r"/<a:\d+>"], [r"/<a:\d+>", "/<a:int>"], ["/<a>2", "/1<a>"]] {
        let client = client(|site| {
            site.get(first, async |_| "first");
            site.get(second, async |_| "second");
        });
        assert_eq!(text(&client, "/12").await, "first");
    }
}

#[tokio::test]
async fn many_mixed_siblings_each_find_their_own() {
    let client = client(|site| {
        for n in 0..120 {
            for pattern in [format!("/p{n}-<a>"), format!("/<a>.e{n}"), format!("/g{n}_*")] {
                site.get(pattern.clone(), async move |_| pattern);
            }
        }
    });
    for (path, pattern) in
        [("/p7-x", "/p7-<a>"), ("/x.e117", "/<a>.e117"), ("/g30_a/b", "/g30_*"), ("/p", "404")]
    {
        assert_eq!(text(&client, path).await, pattern);
    }
}

#[tokio::test]
async fn many_globs_do_not_backtrack_without_end() {
    let client = client(|site| _ = site.get("/*a*a*a*a*a*a*a*a*b*c", captures));
    assert_eq!(text(&client, &format!("/{}c", "a".repeat(15_000))).await, "404");
}

#[tokio::test]
async fn defaults_make_trailing_variables_optional() {
    let client = client(|site| {
        site.get("/archives/:a/:b/:c", captures).default("b", "all").default("c", 1);
        site.get("/feed.<a>", captures).default("a", "rss");
        site.get("/user/add", captures).default("a", "user_add");
    });
    for (path, expected) in [
        ("/archives/2008/02/7", "2008|02|7"),
        ("/archives/2008/02", "2008|02|1"),
        ("/archives/2008", "2008|all|1"),
        ("/archives", "404"),
        ("/feed", "rss"),
        ("/feed.json", "json"),
        ("/user/add", "user_add"),
    ] {
        assert_eq!(text(&client, path).await, expected, "{path}");
    }
}

#[tokio::test]
async fn a_bad_parameter_is_the_clients_fault_and_an_unknown_one_is_ours() {
    let client = client(|site| {
        site.get("/n/<id>", async |cx| Ok(cx.param::<u8>("id")?.to_string()));
        site.get("/typo/<id>", async |cx| cx.param::<String>("di"));
    });
    assert_page(&get(&client, "/n/abc").await, 400, &["\"id\"", "whole number", "\"abc\""]);
    assert_eq!(text(&client, "/n/256").await, "400");
    assert_eq!(text(&client, "/typo/1").await, "500");
}

#[tokio::test]
async fn a_path_has_one_spelling() {
    let mut site = Site::new();
    site.base_path("/app").get("/*", async |cx| cx.path().to_owned());
    let client = site.build().unwrap().client();
    for (sent, seen) in [
        ("/app/%61dmin", "/admin"),
        ("/%61pp/a%2fb", "/a%2Fb"),
        ("/app/%40%2e", "/@."),
        ("/app/%2561", "/%2561"),
        ("/app/é |", "/%C3%A9%20%7C"),
        ("/app", "/"),
        ("/application", "404"),
        ("/other", "404"),
    ] {
        assert_eq!(text(&client, sent).await, seen);
    }
}

#[test]
fn a_named_star_builds_with_a_warning() {
    let warning = |pattern: &'static str| {
        crate::logs::logged(|| drop(crate::fixtures::client(|site| _ = site.get(pattern, async |_| ""))))
    };
    assert!(warning("/files/*path").contains("<path:path>"));
    assert_eq!(warning("/files/*.css") + &warning("/files/*"), "");
}
