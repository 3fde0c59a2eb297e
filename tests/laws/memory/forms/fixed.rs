//! The costliest forms that are known.

use super::contents::{Contents, Filling};
use super::encoding::{Encoding, Spelling};
use super::rules::{Form, Kind, Level, RuleOption};
use super::site::{Call, Route, WaitsIn};
use super::{Case, SHORT_BODY_LEN};
use crate::bodies::Coding;
use crate::memory::swelling::Format;
use crate::memory::table::{LONG_BODIES, MANY_FIELDS, SMALL};

pub(crate) fn fixed_cases() -> Vec<Case> {
    let mut cases = vec![
        // Text that is compared with numbers could be parsed as JSON.
        one_field(Kind::Text, &[RuleOption::OneOfNumbers], Filling::Text(("[", "[0],", "0]"))),
        // Text could be split at every separator.
        one_field(Kind::Date, &[], Filling::Text(("", "-", ""))),
        one_field(Kind::Time, &[], Filling::Text(("", ":", ""))),
        one_field(Kind::Float, &[RuleOption::DecimalComma], Filling::Text(("", ".", ""))),
        quotes_shown_again(1),
        quotes_shown_again(90),
        waiting_with_failed_rows(),
        nested_rows_shown_again(),
        huge_numbers_shown_again(),
    ];
    for waits_in in [WaitsIn::Handler, WaitsIn::Middleware] {
        let passing = waiting_with_unruled_members(waits_in);
        let mut failing = passing.clone();
        failing.route.second_call = Some((Call::Validate, Level { kind: Kind::Date, options: Vec::new() }));
        cases.extend([passing, failing]);
    }
    cases
}

/// Each quote takes six bytes in HTML.
fn quotes_shown_again(rows: usize) -> Case {
    let mut case = one_field(Kind::Text, &[RuleOption::ShortLength], Filling::Text(("", "\"", "")));
    case.form.containers.push(Level { kind: Kind::List, options: Vec::new() });
    case.contents.rows = rows;
    case.route.has_invalid_view = true;
    case.limits = LONG_BODIES;
    case.encoding.len = LONG_BODIES.max_request_len;
    case
}

/// Each of their maps could be kept for the view.
fn waiting_with_unruled_members(waits_in: WaitsIn) -> Case {
    let mut case = one_field(Kind::Text, &[], Filling::UnruledMembers(25));
    case.form.containers.push(Level { kind: Kind::Nested, options: Vec::new() });
    case.route.has_invalid_view = true;
    case.route.waits_in = waits_in;
    case.limits = MANY_FIELDS;
    case.encoding.len = SHORT_BODY_LEN;
    case.count = 40;
    case
}

/// Each row is a map, which the error could keep.
fn waiting_with_failed_rows() -> Case {
    let mut case = one_field(Kind::Int, &[], Filling::Text(("", "x", "")));
    case.form.containers = [Kind::List, Kind::Nested].map(|kind| Level { kind, options: Vec::new() }).into();
    case.contents.rows = 9900;
    case.limits = MANY_FIELDS;
    case.encoding.len = SHORT_BODY_LEN;
    case.count = 40;
    case
}

/// The error and the view could each have a copy of every map.
fn nested_rows_shown_again() -> Case {
    let mut case = waiting_with_failed_rows();
    case.form.containers.push(Level { kind: Kind::Nested, options: Vec::new() });
    case.route.has_invalid_view = true;
    case.encoding.len = 190_000;
    case.count = 1;
    case
}

/// A view could print each with all of its 309 digits.
fn huge_numbers_shown_again() -> Case {
    let mut case = one_field(Kind::Int, &[], Filling::Items("1e308"));
    case.route.has_invalid_view = true;
    case.limits = MANY_FIELDS;
    case.encoding.format = Format::Json;
    case.encoding.len = SHORT_BODY_LEN;
    case.count = 40;
    case
}

fn one_field(kind: Kind, options: &[RuleOption], filling: Filling) -> Case {
    Case {
        form: Form {
            containers: Vec::new(),
            leaf: Level { kind, options: options.to_vec() },
            is_partial: false,
            has_password: false,
            has_bracketed_name: false,
        },
        contents: Contents { filling, rows: 1, skipped_containers: 0, json_text_depth: None },
        route: Route {
            call: Call::Validate,
            second_call: None,
            refuses: false,
            has_invalid_view: false,
            waits_in: WaitsIn::Middleware,
        },
        encoding: Encoding {
            format: Format::UrlEncoded,
            spelling: Spelling::Brackets,
            len: SMALL.max_request_len,
        },
        coding: Coding::Identity,
        accept: "text/html",
        limits: SMALL,
        count: 1,
    }
}
