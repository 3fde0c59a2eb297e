//! `Redirect::local` beside a browser's own reading of URLs.

use crate::chromium::Browser;
use sitelet::{Redirect, Reply, json};

#[tokio::test]
#[ignore = "needs Chromium"]
async fn a_local_redirect_is_made_exactly_where_a_browser_would_stay() {
    let pieces = ["", "/", "\\", "\t", "\n", " ", "\0", "\u{A0}", "／", ".", "@", "%2f", "https:", "?"];
    let mut texts = vec![String::new()];
    for _ in 0..4 {
        texts = texts.iter().flat_map(|start| pieces.map(|piece| format!("{start}{piece}"))).collect();
    }
    let with_location = |start: &String| {
        let next = format!("{start}other.test");
        let response = Redirect::local(&next, "/fallback").into_response();
        (next, response.headers()["location"].to_str().unwrap().to_owned())
    };
    let cases: Vec<(String, String)> = texts.iter().map(with_location).collect();
    let find_wrong =
        "const stays = (url) => URL.parse(url, 'https://own.test/a/')?.origin === 'https://own.test';
        const isWrong = ([next, location]) => {
            if (location === '/fallback') return next.startsWith('/') && stays(next);
            return !stays(location) || !stays(next);
        };
        return arguments[0].filter(isWrong).slice(0, 9);";
    let browser = Browser::start().await;
    assert_eq!(browser.client.execute(find_wrong, vec![json!(cases)]).await.unwrap(), json!([]));
}
