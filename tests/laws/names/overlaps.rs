//! A file's rule holds however its name is split between rules, and whatever other rules and fields overlap it.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::TestCaseResult;
use sitelet::{Rule, Rules, Site, json};

#[derive(Clone, Debug)]
struct Case {
    /// The keys of the file's field. An empty one is a list's item.
    keys: Vec<&'static str>,
    /// So many keys are written with `nested` and `list`, and the rest as one name.
    outer_len: Index,
    /// Another rule shares so many keys, and then has a text.
    shared_len: Index,
    is_other_written_out: bool,
    is_other_first: bool,
    /// Which of the file's keys are sent after a dot.
    dots: u8,
    suffix: &'static str,
    /// The group of the inner name also comes as JSON text, with that name as one key.
    has_json: bool,
}

#[test]
fn no_other_rule_or_field_lets_a_file_past_its_rule() {
    let keys = vec(select(&["a", "b", ""][..]), 0..4).prop_map(|rest| [vec!["top"], rest].concat());
    let suffixes = select(&["", "[]", "[0]", "[][1]"][..]);
    let cases = (keys, any::<[Index; 2]>(), any::<[bool; 3]>(), any::<u8>(), suffixes).prop_map(
        |(keys, [outer_len, shared_len], [is_other_written_out, is_other_first, has_json], dots, suffix)| {
            Case { keys, outer_len, shared_len, is_other_written_out, is_other_first, dots, suffix, has_json }
        },
    );
    crate::check(500, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    let keys = &case.keys[..];
    let starts = Vec::from_iter((0..keys.len()).filter(|start| !keys[*start].is_empty()));
    let (outer, inner) = keys.split_at(*case.outer_len.get(&starts));
    let own = written_out(outer, (name(inner, "", 0), Rule::file().types(["image/png"])));

    // It goes on as the file's field does, since two shapes for one field are a mistake that gets a warning.
    let shared = &keys[..1 + case.shared_len.index(keys.len())];
    let shared =
        [shared, &keys[shared.len()..].iter().copied().take_while(|key| key.is_empty()).collect::<Vec<_>>()]
            .concat();
    let is_written_out = case.is_other_written_out && outer.is_empty() && shared.len() < keys.len();
    let other = if is_written_out {
        written_out(&shared, ("text".into(), Rule::text()))
    } else {
        (name(&shared, "", 0) + "[text]", Rule::text())
    };
    let fields = if case.is_other_first { [other, own] } else { [own, other] };
    let rules = fields.into_iter().fold(Rules::new(), |rules, (name, rule)| rules.field(&name, rule));

    let mut site = Site::new();
    let asked = name(keys, "", 0);
    site.post("/", async move |cx| {
        cx.validate(&rules).await?;
        Ok(cx.uploads(&asked).await?.len().to_string())
    });
    let client = site.build().unwrap().client();
    let mut texts = Vec::new();
    if case.has_json && !outer.is_empty() {
        texts.push((name(outer, "3", 0), json!({name(inner, "", 0): null}).to_string()));
    }
    let sent_as = name(keys, "3", case.dots) + case.suffix;
    let refused = client.post("/").form(&texts).file(&sent_as, "a.png", "<html>").send().await.unwrap();
    prop_assert_eq!(refused.status(), 422, "{} gives {}", sent_as, refused.text());
    let png = &b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"[..];
    prop_assert_eq!(client.post("/").file(&sent_as, "a.png", png).send().await.unwrap().text(), "1");
    Ok(())
}

/// `index` goes in place of each empty key, and `dots` has a bit for each key that follows a dot.
fn name(keys: &[&str], index: &str, dots: u8) -> String {
    let mut name = keys[0].to_owned();
    for (place, key) in keys.iter().enumerate().skip(1) {
        let key = if key.is_empty() { index } else { key };
        name += &if dots >> place & 1 == 1 { format!(".{key}") } else { format!("[{key}]") };
    }
    name
}

/// The field that has `inner` below these keys.
fn written_out(keys: &[&str], inner: (String, Rule)) -> (String, Rule) {
    keys.iter().rfold(inner, |(name, rule), key| {
        let group =
            if name.is_empty() { Rule::list(rule) } else { Rule::nested(Rules::new().field(&name, rule)) };
        (key.to_string(), group)
    })
}
