//! Seeded random cases against simple models. The cache's bounds and multipart's splits are tested beside them.

use crate::fixtures::*;
use fastrand::Rng;
use serde::{Deserialize, Serialize};
use sitelet::{Context, Json, Site, Store, Value, json};
use std::collections::BTreeMap;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn nasty(rng: &mut Rng) -> String {
    let pieces = [
        "a", "1", "é", "中", " ", "/", "%", "%2F", "+", "&", "=", "?", "#", "[", "]", "\\", "\"", "\n", "*",
        ":", "<",
    ];
    (0..rng.usize(1..6)).map(|_| pick(rng, &pieces)).collect()
}

/// A segment of a pattern as one letter per token (`v` variable, `i` int, `p` path), and its rank.
const SEGMENTS: [(&str, u8); 12] = [
    ("a", 0),
    ("b", 0),
    ("1", 0),
    ("av", 1),
    ("v.v", 1),
    ("*b", 1),
    ("a*", 1),
    ("i.v", 1),
    ("i", 2),
    ("v", 3),
    ("*", 4),
    ("p", 4),
];

/// Tries every split, longest first, and gives the captures.
fn naive_match(pattern: &[u8], path: &str) -> Option<Vec<String>> {
    let Some((token, rest)) = pattern.split_first() else { return path.is_empty().then(Vec::new) };
    let fits = |text: &str| match token {
        b'v' => !text.is_empty() && !text.contains('/'),
        b'i' => !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit()),
        b'p' => !text.is_empty(),
        _ => true,
    };
    if !b"vip*".contains(token) {
        return naive_match(rest, path.strip_prefix(char::from(*token))?);
    }
    let splits = (0..=path.len()).rev().filter(|&len| fits(&path[..len]));
    splits
        .into_iter()
        .find_map(|len| Some([vec![path[..len].to_owned()], naive_match(rest, &path[len..])?].concat()))
}

fn add_route(site: &mut Site, letters: String) {
    let spell = |(at, letter)| match letter {
        'v' => format!("<x{at}>"),
        'i' => format!("<x{at}:int>"),
        'p' => format!("<x{at}:path>"),
        other => other.to_string(),
    };
    site.get(letters.char_indices().map(spell).collect::<String>(), async move |cx| {
        let mut stars = (0..).map(|index| cx.wildcard(index).map(str::to_owned));
        let holes = letters.char_indices().filter(|(_, letter)| "vip*".contains(*letter));
        let captures: Vec<_> = holes
            .map(|(at, letter)| if letter == '*' { stars.next()? } else { cx.param(&format!("x{at}")).ok() })
            .collect();
        json!([letters, captures])
    });
}

#[tokio::test]
async fn the_router_agrees_with_a_naive_matcher() {
    let mut matched = 0;
    for seed in 0..60 {
        let (mut rng, mut routes) = (Rng::with_seed(seed), Vec::<(Vec<u8>, String)>::new());
        for _ in 0..rng.usize(1..40) {
            let segments: Vec<_> =
                (0..rng.usize(1..4)).map(|_| SEGMENTS[rng.usize(..SEGMENTS.len())]).collect();
            let letters: String = segments.iter().map(|(text, _)| format!("/{text}")).collect();
            if routes.iter().all(|(_, known)| *known != letters) {
                routes.push((segments.iter().map(|(_, rank)| *rank).chain([5]).collect(), letters));
            }
        }
        let client = client(|site| routes.iter().for_each(|(_, letters)| add_route(site, letters.clone())));
        routes.sort_by(|a, b| a.0.cmp(&b.0));
        for _ in 0..100 {
            let path: String = (0..rng.usize(1..5))
                .map(|_| format!("/{}", pick(&mut rng, &["a", "b", "1", "12", "ab", "a.b", "1.a.b", ""])))
                .collect();
            let expected = routes
                .iter()
                .find_map(|(_, letters)| Some(json!([letters, naive_match(letters.as_bytes(), &path)?])));
            let page = get(&client, &path).await;
            matched += usize::from(expected.is_some());
            assert_eq!(
                (page.status() == 200).then(|| page.json::<Value>().unwrap()),
                expected,
                "seed {seed}, {path}"
            );
        }
    }
    assert!(matched > 3000);
}

#[tokio::test]
async fn a_built_url_gives_its_parameters_back() {
    async fn back(cx: &mut Context) -> sitelet::Result<Value> {
        let [a, b, rest]: [String; 3] = [cx.param("a")?, cx.param("b")?, cx.param("rest")?];
        Ok(json!({"a": a, "b": b, "rest": rest, "q": cx.query::<Value>()?["q"]}))
    }
    for rewriting in [true, false] {
        let client = client(|site| {
            site.base_path("/my app").configure(config(|config| config.url_rewriting = rewriting));
            site.get("/é/<a>/x-<b>/<rest:path>", back).name("back");
            site.post("/", async |cx| {
                let params: Value = cx.json().await?;
                cx.url_for("back", params)
            });
        });
        let mut rng = Rng::with_seed(1);
        for _ in 0..1000 {
            let params = json!({"a": nasty(&mut rng), "b": nasty(&mut rng), "rest": nasty(&mut rng), "q": nasty(&mut rng)});
            let url = client.post("/my app/").json(&params).send().await.unwrap().text();
            assert_eq!(text(&client, &url).await, params.to_string(), "{url}");
        }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Form {
    text: String,
    number: Option<i64>,
    ratio: f64,
    ticked: bool,
    list: Vec<String>,
    by_id: BTreeMap<u32, String>,
    children: Vec<Form>,
}

fn form(rng: &mut Rng, depth: u8) -> Form {
    Form {
        text: if rng.bool() { nasty(rng) } else { String::new() },
        number: rng.bool().then(|| rng.i64(..)),
        ratio: rng.f64() * 1e6 - 1e3,
        ticked: rng.bool(),
        list: (0..rng.u8(..3)).map(|_| nasty(rng)).collect(),
        by_id: (0..rng.u8(..3)).map(|_| (rng.u32(..), nasty(rng))).collect(),
        children: (0..rng.u8(..=depth * 6)).map(|_| form(rng, depth - 1)).collect(),
    }
}

#[tokio::test]
async fn forms_round_trip() {
    let client = client(|site| _ = site.post("/", async |cx| cx.form::<Form>().await.map(Json)));
    for seed in 0..200 {
        let sent = form(&mut Rng::with_seed(seed), 2);
        assert_eq!(
            client.post("/").form(&sent).send().await.unwrap().json::<Form>().unwrap(),
            sent,
            "seed {seed}"
        );
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Spelt {
    ids: Vec<i32>,
    on: bool,
    inner: Inner,
    flat: Flat,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Inner {
    text: String,
    number: u16,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Flat {
    #[serde(flatten)]
    inner: Inner,
}

#[tokio::test]
async fn every_spelling_of_a_query_reads_the_same() {
    let client = client(|site| _ = site.get("/", async |cx| cx.query::<Spelt>().map(Json)));
    let encoded = |text: &str| text.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let mut inner = || Inner {
            text: if rng.bool() { nasty(rng) } else { format!("{:03}", rng.u8(..)) },
            number: rng.u16(..),
        };
        let (inner, flat) = (inner(), Flat { inner: inner() });
        let sent =
            Spelt { ids: (0..rng.u8(..4)).map(|_| rng.i32(..)).collect(), on: rng.bool(), inner, flat };

        let ids: Vec<String> = sent.ids.iter().map(i32::to_string).collect();
        let (text, number) = (encoded(&sent.inner.text), sent.inner.number);
        let mut pairs = [
            format!("ids={}", ids.join(pick(rng, &[",", "%2C", "&ids=", "&ids[]="]))),
            pick(rng, if sent.on { &["on", "on=1", "on=0&on"] } else { &["", "on=", "on=off"] }).to_owned(),
            match rng.u8(..3) {
                0 => format!("inner[text]={text}&inner[number]={number}"),
                1 => format!("inner.text={text}&inner.number={number}"),
                _ => format!("inner={}", encoded(&json!(sent.inner).to_string())),
            },
            format!("flat[text]={}", encoded(&sent.flat.inner.text)),
            format!("flat.number={}", sent.flat.inner.number),
        ];
        rng.shuffle(&mut pairs);
        let page = get(&client, &format!("/?{}", pairs.join("&"))).await;
        assert_eq!(page.json::<Spelt>().ok(), Some(sent), "seed {seed}: {}", page.text());
    }
}

/// The model is a flat map of the leaves' paths, and a set of the maps'.
#[test]
fn the_store_agrees_with_a_flat_map() {
    for seed in 0..100 {
        let (mut rng, store, mut model) =
            (Rng::with_seed(seed), Store::new(), BTreeMap::<String, Value>::new());
        let mut folders = std::collections::BTreeSet::new();
        for _ in 0..200 {
            let path =
                (0..rng.usize(1..4)).map(|_| pick(&mut rng, &["a", "b", "c"])).collect::<Vec<_>>().join("/");
            let (number, below) = (rng.u64(..100), format!("{path}/"));
            let blocked = model.keys().any(|leaf| path.starts_with(&format!("{leaf}/")));
            let new = match (rng.u8(..5), model.get(&path)) {
                (0, _) => {
                    assert_eq!(
                        store.delete(&path).ok().flatten().is_some(),
                        model.contains_key(&path) || folders.contains(&path)
                    );
                    None
                }
                (1, old) if !folders.contains(&path) => {
                    assert_eq!(store.add(&path, number).is_err(), blocked);
                    let old = old
                        .map(|old| old.as_array().cloned().unwrap_or(vec![old.clone()]))
                        .unwrap_or_default();
                    Some(old.into_iter().chain([number.into()]).collect())
                }
                (2, old @ (None | Some(Value::Number(_)))) if !folders.contains(&path) => {
                    assert_eq!(store.update(&path, |n: u64| n + number).is_err(), blocked);
                    Some(json!(old.and_then(Value::as_u64).unwrap_or(0) + number))
                }
                (kind, _) => {
                    let written = if kind == 3 {
                        store.merge(json!({&path: number}))
                    } else {
                        store.set(&path, number)
                    };
                    assert_eq!(written.is_err(), blocked);
                    Some(json!(number))
                }
            };
            if !blocked {
                model.retain(|leaf, _| *leaf != path && !leaf.starts_with(&below));
                folders.retain(|folder: &String| *folder != path && !folder.starts_with(&below));
                folders.extend(
                    path.match_indices('/').map(|(at, _)| path[..at].to_owned()).filter(|_| new.is_some()),
                );
                model.extend(new.map(|value| (path, value)));
            }
            let mut expected = json!({});
            for (path, value) in folders
                .iter()
                .map(|folder| (folder, json!({})))
                .chain(model.iter().map(|(leaf, value)| (leaf, value.clone())))
            {
                *path.split('/').fold(&mut expected, |node, key| &mut node[key]) = value;
            }
            assert_eq!(store.get("").unwrap(), Some(expected), "seed {seed}");
        }
    }
}
