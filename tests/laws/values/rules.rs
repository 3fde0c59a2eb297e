//! Rules give a handler what was typed, or name the wrong fields. Then `invalid_view` gets all of it back but the passwords.

use super::parts::made_of;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::{Context, Invalid, Result, Rule, Rules, Site, Value, json};
use std::collections::BTreeSet;

const IN_TEXT: &[&str] = &["x", "X", " ", "é", "＠", "\u{200B}", "\r\n", "&", "+", "%41", "\"", "<b>"];
const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
const MAX_PHOTO_LEN: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    UrlEncoded,
    Json,
    Multipart(Photo),
}

/// Its name says that it is a PNG, whatever it is.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Photo {
    is_png: bool,
    len: usize,
}

/// What the handler does with input that passes the rules.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Handler {
    Accepts,
    Refuses,
    /// It puts the cleaned values, passwords too, into its own failure.
    RefusesWithValues,
}

#[derive(Clone, Debug)]
struct Case {
    name: String,
    size: &'static str,
    password: String,
    again: String,
    /// The fields are `user[name]` and so on.
    is_nested: bool,
    format: Format,
    handler: Handler,
}

#[test]
fn a_form_is_accepted_or_shown_again_as_it_was_typed() {
    let text = || made_of(IN_TEXT, 0..4);
    let passwords = (text(), select(&["", "", "", "", " ", "x"][..]), any::<bool>()).prop_map(
        |(text, slip, is_in_first)| {
            let other = format!("{text}{slip}");
            if is_in_first { (other, text) } else { (text, other) }
        },
    );
    let photos = (prop::bool::weighted(0.8), MAX_PHOTO_LEN - 2..MAX_PHOTO_LEN + 2)
        .prop_map(|(is_png, len)| Format::Multipart(Photo { is_png, len }));
    let formats = prop_oneof![Just(Format::UrlEncoded), Just(Format::Json), photos];
    let sizes = select(&["s", "m", " m ", "", "M", "sm"][..]);
    let handlers =
        select(&[Handler::Accepts, Handler::Accepts, Handler::Refuses, Handler::RefusesWithValues][..]);
    let cases = (text(), sizes, passwords, any::<bool>(), formats, handlers).prop_map(
        |(name, size, (password, again), is_nested, format, handler)| Case {
            name,
            size,
            password,
            again,
            is_nested,
            format,
            handler,
        },
    );
    crate::check(500, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    let mut site = Site::new();
    site.view("form", "{{ {'errors': errors, 'values': values} | tojson }}");
    let for_handler = case.clone();
    site.post("/", async move |cx| handle(cx, &for_handler).await).invalid_view("form");
    let request = site.build().unwrap().client().post("/");
    let typed =
        [("name", &*case.name), ("size", case.size), ("password", &case.password), ("again", &case.again)];
    let fields = typed.map(|(name, text)| (case.field(name), text));
    let request = match case.format {
        Format::UrlEncoded => request.form(&fields),
        Format::Json => request.json(&case.nested(Value::from_iter(typed))),
        Format::Multipart(photo) => request.form(&fields).file(&case.field("photo"), "a.png", photo.bytes()),
    };
    let page = request.send().await.unwrap();
    let got: Value = serde_json::from_slice(&page.bytes()).unwrap();

    let clean = |text: &str| if text.is_empty() { Value::Null } else { text.into() };
    let (name, size) = (clean(case.name.trim()), clean(case.size.trim()));
    let mut wrong = case.wrong_fields();
    let mut values = json!({"name": case.name, "size": case.size});
    if wrong.is_empty() {
        if case.handler == Handler::Accepts {
            let (password, again) = (clean(&case.password), clean(&case.again));
            let values =
                case.nested(json!({"name": name, "size": size, "password": password, "again": again}));
            prop_assert_eq!(got, json!({"values": values, "photo": case.photo().map(Photo::bytes)}));
            return Ok(());
        }
        wrong.insert("name");
        if case.handler == Handler::RefusesWithValues {
            values = json!({"name": name, "size": size});
        }
    }
    prop_assert_eq!(page.status(), 422);
    let errors = if case.is_nested { &got["errors"]["user"] } else { &got["errors"] };
    prop_assert_eq!(BTreeSet::from_iter(errors.as_object().unwrap().keys().map(String::as_str)), wrong);
    prop_assert_eq!(&got["values"], &case.nested(values));
    Ok(())
}

async fn handle(cx: &mut Context, case: &Case) -> Result<Value> {
    let rules = Rules::new()
        .field(&case.field("name"), Rule::text().required())
        .field(&case.field("size"), Rule::text().one_of(["s", "m"]))
        .field(&case.field("password"), Rule::password())
        .field(&case.field("again"), Rule::password().same_as(case.field("password")))
        .field(&case.field("photo"), Rule::file().types(["image/png"]).max_len(MAX_PHOTO_LEN as u64));
    let values = cx.validate(&rules).await?;
    let refusal = |values| Invalid::new(&case.field("name"), "is taken", values).into();
    match case.handler {
        Handler::Accepts if case.photo().is_some() => {
            let photo = cx.upload(&case.field("photo")).await?.unwrap().bytes().await?;
            Ok(json!({"values": values, "photo": photo[..]}))
        }
        Handler::Accepts => Ok(json!({"values": values, "photo": null})),
        Handler::Refuses => Err(refusal(Value::Null)),
        Handler::RefusesWithValues => Err(refusal(values)),
    }
}

impl Case {
    /// The model of the rules.
    fn wrong_fields(&self) -> BTreeSet<&'static str> {
        let fields = [
            ("name", self.name.trim().is_empty()),
            ("size", !["", "s", "m"].contains(&self.size.trim())),
            ("again", self.again != self.password),
            ("photo", self.photo().is_some_and(|photo| !photo.is_png || photo.len > MAX_PHOTO_LEN)),
        ];
        fields.into_iter().filter(|(_, is_wrong)| *is_wrong).map(|(name, _)| name).collect()
    }

    fn field(&self, name: &str) -> String {
        if self.is_nested { format!("user[{name}]") } else { name.to_owned() }
    }

    fn nested(&self, values: Value) -> Value {
        if self.is_nested { json!({"user": values}) } else { values }
    }

    fn photo(&self) -> Option<Photo> {
        if let Format::Multipart(photo) = self.format { Some(photo) } else { None }
    }
}

impl Photo {
    fn bytes(self) -> Vec<u8> {
        let mut bytes = if self.is_png { PNG.to_vec() } else { Vec::new() };
        bytes.resize(self.len, b'x');
        bytes
    }
}
