//! Scopes, optional guards, and either of two.

use crate::api_document::{document, keys, problems};
use crate::api_input::serving;
use crate::fixtures::assert_has;
use sitelet::{Api, Context, Guard, NoContent, OAuth2, Result, json};

/// A token here is its scopes, parted by `+`.
async fn by_token(_: &mut Context, token: String) -> Result<Option<(&'static str, Vec<String>)>> {
    Ok((token != "wrong").then(|| ("token", token.split('+').map(str::to_owned).collect())))
}

fn oauth(token_url: &str) -> Guard {
    Guard::oauth2(OAuth2::new().password(token_url).scope("read", "See").scope("write", "Change"), by_token)
}

fn key() -> Guard {
    Guard::api_key("X-Key", async |_, key| Ok((key == "right").then_some("key")))
}

fn add(api: &mut Api) {
    let who = async |cx: &mut Context, ()| cx.get::<&str>().copied().unwrap_or("nobody");
    api.guard(oauth("/token"));
    api.get("/any", who);
    api.get("/both", who).scopes(["read", "write"]);
    api.get("/oidc", who)
        .public()
        .guard(Guard::open_id_connect("https://id.test/", by_token))
        .scopes(["email"]);
    api.get("/optional", who).public().guard(oauth("/other").optional()).scopes(["read"]);
    api.get("/either", who).public().guard(oauth("/token").or(key())).scopes(["write"]);
    api.get("/session", who)
        .public()
        .guard(Guard::session(async |cx| cx.session().get::<u8>("user").await).optional());
}

#[tokio::test]
async fn each_request_gets_what_its_credentials_allow() {
    let client = serving(add);
    for (path, token, key, expected) in [
        ("/any", "other", "", "token"),
        ("/any", "wrong", "", "401 Bearer"),
        ("/both", "write+read", "", "token"),
        ("/both", "read", "", r#"403 Bearer error="insufficient_scope", scope="read write""#),
        ("/both", "", "", "401 Bearer"),
        ("/oidc", "email", "", "token"),
        ("/oidc", "read", "", r#"403 Bearer error="insufficient_scope", scope="email""#),
        ("/optional", "", "", "nobody"),
        ("/optional", "read", "", "token"),
        ("/optional", "wrong", "", "401 Bearer"),
        ("/optional", "write", "", r#"403 Bearer error="insufficient_scope", scope="read""#),
        ("/either", "write", "wrong", "token"),
        ("/either", "read", "right", "key"),
        ("/either", "read", "wrong", r#"403 Bearer error="insufficient_scope", scope="write""#),
        ("/either", "", "wrong", "401 Bearer, ApiKey"),
        ("/session", "", "", "nobody"),
    ] {
        let request = client.get(path).header("x-key", key);
        let request = if token.is_empty() {
            request
        } else {
            request.header("authorization", format!("Bearer {token}"))
        };
        let page = request.send().await.unwrap();
        let refusal = page
            .header("www-authenticate")
            .map(|challenge| format!("{} {challenge}", page.status().as_u16()));
        assert_eq!(refusal.unwrap_or(page.text()), expected, "{path} with {token:?} and {key:?}");
    }
}

#[test]
fn the_document_has_each_way_in() {
    let document = document(add);
    let operation = |path: &str| &document["paths"][path]["get"];
    assert_eq!(operation("/both")["security"], json!([{"oauth2": ["read", "write"]}]));
    assert_eq!(operation("/optional")["security"], json!([{"oauth22": ["read"]}, {}]));
    assert_eq!(operation("/either")["security"], json!([{"oauth2": ["write"]}, {"X-Key": []}]));
    assert_eq!(
        (keys(&operation("/any")["responses"]).len(), keys(&operation("/both")["responses"])),
        (3, vec!["200", "401", "403", "5XX"])
    );
    let schemes = &document["components"]["securitySchemes"];
    let flow = json!({"tokenUrl": "/token", "scopes": {"read": "See", "write": "Change"}});
    assert_eq!(schemes["oauth2"], json!({"type": "oauth2", "flows": {"password": flow}}));
    assert_eq!(
        schemes["openIdConnect"],
        json!({"type": "openIdConnect", "openIdConnectUrl": "https://id.test/"})
    );
}

#[test]
fn a_scope_that_nothing_could_grant_is_a_start_error() {
    let problems = problems(|api| {
        api.get("/a", async |_, ()| NoContent).guard(key()).scopes(["read"]);
        api.get("/b", async |_, ()| NoContent).guard(oauth("/token")).scopes(["raed"]);
        api.get("/c", async |_, ()| NoContent)
            .guard(Guard::open_id_connect("/", by_token))
            .scopes(["read write"]);
        api.get("/d", async |_, ()| NoContent).guard(Guard::oauth2(OAuth2::new(), by_token));
    });
    let expected = ["no guard checks them", "\"raed\", which its OAuth2 guard lacks", "bad scope", "no flow"];
    assert_eq!(problems.len(), expected.len());
    problems.iter().zip(expected).for_each(|(problem, part)| assert_has(problem, &[part]));
}
