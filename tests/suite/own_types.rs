//! An application's own error types and per-request values.

use crate::fixtures::{assert_has, client, get, site, text};
use crate::logs;
use sitelet::{Error, Result};
use std::num::{IntErrorKind, ParseIntError};

#[tokio::test]
async fn the_nearest_site_maps_an_error_or_its_source_before_the_log() {
    let parse = async |cx: &mut sitelet::Context| -> Result<String> {
        Ok(cx.param::<String>("n")?.parse::<u8>().map_err(std::io::Error::other)?.to_string())
    };
    let inner = site(|inner| {
        inner.get("/<n>", parse);
        inner.map_error(|error: &ParseIntError| {
            (*error.kind() == IntErrorKind::PosOverflow).then(|| Error::new(413, "large"))
        });
    });
    let client = client(|site| {
        site.subsite("/inner", inner).get("/<n>", parse);
        site.get("/chosen", async |_| Error::new(403, "no").with_cause("x".parse::<u8>().unwrap_err()));
        site.map_error(|_: &ParseIntError| Error::new(401, "no number"));
        site.error(401, async |cx| format!("{:?}", cx.error().unwrap()));
    });
    logs::record();
    for (path, status) in [("/inner/999", "413"), ("/inner/x", "401"), ("/999", "401"), ("/chosen", "403")] {
        assert_eq!(text(&client, path).await, status);
    }
    assert_has(&get(&client, "/x").await.text(), &["no number", "invalid digit"]);
    assert_eq!(logs::take(), [""; 0]);
}

#[test]
fn an_error_passes_through_standard_ones() {
    let boxed = || -> Result<(), Box<dyn std::error::Error>> { Err(Error::new(404, "gone"))? };
    assert_eq!(boxed().unwrap_err().to_string(), "404 gone");
    assert_eq!(Error::from(Error::new(404, "gone").into_std()).status(), 404);
}

#[tokio::test]
async fn middleware_lends_the_handler_a_value_and_takes_it_back() {
    struct Transaction(Vec<&'static str>);
    let client = client(|site| {
        site.state(std::sync::Arc::new(7u8));
        site.middleware(async |cx, next| {
            cx.insert(Transaction(vec!["begin"]));
            drop(next.run(cx).await);
            let steps = cx.remove::<Transaction>()?.0;
            Ok(format!("{steps:?} {:?} {:?}", cx.get::<Transaction>().err(), cx.state::<u8>().err()))
        });
        site.get("/", async |cx| cx.get_mut::<Transaction>().map(|transaction| transaction.0.push("work")));
    });
    assert_has(&text(&client, "/").await, &[r#"["begin", "work"]"#, "Transaction; add it", "Arc<u8>"]);
}

#[tokio::test]
async fn a_struct_visitor_may_read_its_keys_as_newtypes() {
    #[derive(serde::Deserialize)]
    struct Key(String);
    struct FirstKey(String);
    impl<'de> serde::de::Visitor<'de> for FirstKey {
        type Value = Self;
        fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
            out.write_str("fields")
        }
        fn visit_map<A: serde::de::MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
            Ok(Self(map.next_entry::<Key, String>()?.unwrap().0.0))
        }
    }
    impl<'de> serde::Deserialize<'de> for FirstKey {
        fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            input.deserialize_struct("FirstKey", &["name"], Self(String::new()))
        }
    }
    let client = crate::fixtures::client(|site| {
        site.get("/", async |cx| Ok(cx.query::<FirstKey>()?.0));
    });
    assert_eq!(crate::fixtures::text(&client, "/?name=al").await, "name");
}
