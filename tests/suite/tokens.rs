//! Signed tokens for links.

use crate::fixtures::*;
use sitelet::{App, Value, json};
use std::time::Duration;

const HOUR: Duration = Duration::from_secs(3600);

fn with_keys(keys: &[char]) -> App {
    let site = site(|site| {
        site.configure(config(|config| {
            config.cookie_key = keys.iter().map(|key| key.to_string().repeat(32)).collect()
        }));
        site.get("/<token>", async |cx| Ok(cx.verify_token::<Value>("reset", &cx.param::<String>("token")?)));
    });
    site.build().unwrap()
}

#[tokio::test]
async fn a_token_goes_through_a_path_as_it_is() {
    let (app, value) = (with_keys(&['a']), json!({"id": u64::MAX, "name": "Zoë ?>/ ~"}));
    let token = app.sign_token("reset", &value, HOUR).unwrap();
    assert!(token.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)));
    assert_eq!(get(&app.client(), &format!("/{token}")).await.json::<Value>().unwrap(), value);
}

#[test]
fn a_token_is_refused_if_it_is_changed_expired_or_for_another_purpose() {
    let app = with_keys(&['a']);
    let token = app.sign_token("reset", 7, Duration::MAX).unwrap();
    assert_eq!(app.verify_token("reset", &token), Some(7));
    assert_eq!(app.verify_token::<u8>("invite", &token), None);
    assert_eq!(app.verify_token::<String>("reset", &token), None);
    assert_eq!(app.verify_token::<u8>("reset", &app.sign_token("reset", 7, Duration::ZERO).unwrap()), None);
    for at in 0..token.len() {
        let other = if token[at..].starts_with('A') { "B" } else { "A" };
        for changed in [
            token[..at].to_owned(),
            [&token[..at], other, &token[at + 1..]].concat(),
            [&token[..at], "é"].concat(),
        ] {
            assert_eq!(app.verify_token::<u8>("reset", &changed), None, "{changed}");
        }
    }
}

#[test]
fn a_token_lasts_while_its_key_is_listed() {
    let token = with_keys(&['a']).sign_token("reset", 7, HOUR).unwrap();
    assert_eq!(with_keys(&['b', 'a']).verify_token("reset", &token), Some(7));
    assert_eq!(with_keys(&['b']).verify_token::<u8>("reset", &token), None);
    let newer = with_keys(&['b', 'a']).sign_token("reset", 7, HOUR).unwrap();
    assert_eq!(with_keys(&['b']).verify_token("reset", &newer), Some(7));
    assert_has(&format!("{:?}", with_keys(&[]).sign_token("reset", 7, HOUR)), &["cookie_key"]);
}

/// It expires in the year 2286.
#[test]
fn a_token_of_version_1_opens() {
    let token = "tk1_gJoXc9xE4M0s_RX4cblCAjpCpcHuWCiNktGDT5XtYKE5OTk5OTk5OTk5OTk5IHsiaWQiOjd9";
    assert_eq!(with_keys(&['a']).verify_token("reset", token), Some(json!({"id": 7})));
}
