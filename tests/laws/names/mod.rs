//! Rules, `values`, `errors`, `cx.form` and `cx.upload` agree on which field a name means.
//!
//! Each is compared with the tree from which the form was written.

mod overlaps;
mod rows;
mod structs;
mod uploads;

use crate::form_trees::request::Format;
use crate::form_trees::visitor::Care;
use crate::form_trees::{Choices, Form, VIEW, check_view, forms};
use proptest::prelude::*;
use sitelet::{Site, Value};

const CHOICES: Choices = Choices {
    formats: &[Format::UrlEncoded, Format::Multipart, Format::Multipart],
    cares: &[Care::Careful, Care::WrongFiles, Care::WrongValues],
    call_counts: &[1],
    file_weight: 6,
    mixed_share: 0.9,
};

/// It answers with the clean values, or with this view.
fn validating_site(form: &Form, view: &str) -> Site {
    let mut site = Site::new();
    site.view("form", view.to_owned());
    let rules = form.rules(0);
    site.post("/", async move |cx| cx.validate(&rules).await).invalid_view("form");
    site
}

#[test]
fn rules_values_and_errors_follow_the_tree_in_any_spelling() {
    crate::check(2000, forms(CHOICES), async |form| {
        let page = form.send_to(validating_site(&form, VIEW)).await;
        match form.outcome(0) {
            Ok(clean) => prop_assert_eq!(page.json::<Value>().ok(), Some(clean), "{}", page.text()),
            Err(errors) => check_view(&page, &errors, &form.typed(1))?,
        }
        Ok(())
    });
}
