//! Signed and private cookies, and other options of cookies.

use crate::fixtures::{assert_has, client, config, get, site};
use crate::logs;
use sitelet::{Client, Json};

fn with_keys(keys: &[&str]) -> Client {
    client(|site| {
        site.configure(config(|config| config.cookie_key = keys.iter().map(|key| key.repeat(32)).collect()));
        site.get("/set", async |cx| {
            cx.set_signed_cookie(("s", "é;1")).and(cx.set_private_cookie(("p", "secret")))
        });
        site.get("/", async |cx| {
            Json([cx.signed_cookie("s"), cx.private_cookie("p"), cx.signed_cookie("other")])
        });
    })
}

#[tokio::test]
async fn only_the_sites_own_cookies_open_under_any_of_its_keys() {
    let old = with_keys(&["a"]);
    get(&old, "/set").await;
    let [signed, private] =
        ["s", "p"].map(|name| old.cookie(name).unwrap().replace(';', "%3B").replace('é', "%C3%A9"));
    assert!(!private.contains("secret"));
    let read = async |keys: &[&str], cookies: String| {
        with_keys(keys).get("/").header("cookie", cookies).send().await.unwrap().text()
    };
    let sent = format!("s={signed}; p={private}; other={signed}");
    assert_eq!(read(&["b", "a"], sent.clone()).await, r#"["é;1","secret",null]"#);
    assert_eq!(read(&["b"], sent).await, "[null,null,null]");
    assert_eq!(read(&["a"], format!("s={signed}0; p=AA{private}")).await, "[null,null,null]");
    assert_eq!(get(&with_keys(&[]), "/set").await.status(), 500);
}

#[test]
fn a_short_key_is_refused_without_being_shown() {
    let error = site(|site| _ = site.configure(config(|config| config.cookie_key = vec!["hunter2".into()])))
        .build()
        .unwrap_err();
    assert!(error.to_string().contains("cookie_key") && !error.to_string().contains("hunter2"));
}

#[tokio::test]
async fn a_session_can_be_partitioned_and_a_huge_cookie_is_reported() {
    let client = client(|site| {
        site.configure(config(|config| config.session_cookie_partitioned = true));
        site.get("/", async |cx| cx.session().set("a", 1).await);
        site.get("/huge", async |cx| cx.set_cookie(("cart", "é".repeat(700))));
    });
    assert_has(get(&client, "/").await.header("set-cookie").unwrap(), &["Partitioned", "Secure"]);
    logs::record();
    get(&client, "/huge").await;
    assert_has(&logs::take().join(""), &["cart", "4204 bytes"]);
}

/// 0.1.1 took the brackets and quotes of a list for part of its keys.
#[cfg(feature = "server")]
#[tokio::test]
async fn a_cookie_that_was_sealed_with_a_misread_key_still_opens() {
    use crate::fixtures::{client, config, folder};
    let (first, second) = ("a".repeat(32), "b".repeat(32));
    let with = |config: sitelet::Config| {
        client(|site| {
            site.configure(config).post("/", async |cx| cx.set_signed_cookie(("plan", "trial")));
            site.get("/", async |cx| cx.signed_cookie("plan"));
        })
    };
    for (written, misread) in [
        (format!(r#"["{first}", "{second}"]"#), format!(r#"["{first}""#)),
        (format!(r#""{first}", "{second}""#), format!(r#"{first}""#)),
    ] {
        let sealed = with(config(|config| config.cookie_key = vec![misread])).post("/").send().await.unwrap();
        let cookie = sealed.header("set-cookie").unwrap().split(';').next().unwrap();
        let folder = folder(&[("a.ini", &format!("cookie_key = {written}"))]);
        let config = sitelet::Config::load(folder.path().join("a.ini")).unwrap();
        assert_eq!(config.cookie_key, [&*first, &*second]);
        assert_eq!(with(config).get("/").header("cookie", cookie).send().await.unwrap().text(), "trial");
    }
}
