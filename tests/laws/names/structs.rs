//! `cx.form` puts each text where the tree has it.

use super::CHOICES;
use crate::form_trees::forms;
use crate::form_trees::input::{Input, Numbering};
use crate::form_trees::paths::leaves;
use crate::form_trees::request::with_commas;
use proptest::prelude::*;
use serde::{Deserialize, Serialize};
use sitelet::{Json, Site, Value};
use std::collections::BTreeMap;

/// It has every name that a generated tree gives to text.
#[derive(Deserialize, Serialize)]
struct Group {
    name: Option<String>,
    note: Option<String>,
    size: Option<String>,
    #[serde(rename = "geo.lat")]
    latitude: Option<String>,
    again: Option<String>,
    admin: Option<String>,
    user: Option<Box<Group>>,
    home: Option<Box<Group>>,
    tags: Option<Vec<String>>,
    ids: Option<Vec<String>>,
    grid: Option<Vec<Vec<String>>>,
    rows: Option<Vec<Group>>,
    pets: Option<Vec<Group>>,
    table: Option<Vec<Vec<Group>>>,
}

#[test]
fn a_struct_is_filled_as_the_tree_says_in_any_spelling() {
    crate::check(1500, forms(CHOICES), async |form| {
        let mut site = Site::new();
        site.post("/", async |cx| cx.form::<Group>().await.map(Json));
        let page = form.send_to(site).await;
        prop_assert_eq!(page.status(), 200, "{}", page.text());
        prop_assert_eq!(texts(&page.json().unwrap()), texts(&expected(&form.input)));
        Ok(())
    });
}

/// Those that are not blank.
fn texts(tree: &Value) -> BTreeMap<String, Value> {
    let mut texts = leaves(tree);
    texts.retain(|_, value| value.as_str().is_some_and(|text| !text.trim().is_empty()));
    texts
}

fn expected(input: &Input) -> Value {
    match input {
        Input::Repeated([_, last]) => (*last).into(),
        Input::Group(members) => members.iter().map(|(name, member)| (*name, expected(member))).collect(),
        // Text is never split.
        Input::List(Numbering::Commas, items) => vec![with_commas(items)].into(),
        // Numbers only set the order.
        Input::List(_, items) => {
            items.iter().filter(|(_, item)| item.has_text()).map(|(_, item)| expected(item)).collect()
        }
        _ => input.to_json(),
    }
}
