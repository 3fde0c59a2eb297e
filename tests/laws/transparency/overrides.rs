//! A POST with `_method` gets what that method gets on a site without `method_override`, limits and guards included.

use crate::bodies::{CODINGS, Coding, counted};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::TestCaseResult;
use sitelet::middleware::method_override;
use sitelet::{App, Config, Context, Error, Method, Next, Result, Site};
use std::sync::atomic::Ordering::Relaxed;

const METHODS: [Method; 3] = [Method::POST, Method::PUT, Method::DELETE];
/// The manual says that a form of up to this declared length is read at once.
const SMALL: usize = 128 << 10;

#[derive(Clone, Copy, Debug)]
struct RoutePlan {
    is_guarded: bool,
    max_request_len: Option<usize>,
    max_upload_len: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Reader {
    Form,
    Bytes,
    Stream,
}

#[derive(Clone, Debug)]
struct Form {
    method: Method,
    is_multipart: bool,
    has_method_last: bool,
    text_len: usize,
    file_len: usize,
    coding: Coding,
    is_declared: bool,
}

#[derive(Clone, Debug)]
struct Case {
    /// For each of the `METHODS`.
    routes: [Option<RoutePlan>; 3],
    is_subsite_guarded: bool,
    reader: Reader,
    form: Form,
}

#[test]
fn an_overridden_method_is_that_method() {
    let limit = || select(vec![None, None, Some(2000), Some(2_000_000)]);
    let route = (prop::bool::weighted(0.3), limit(), limit()).prop_map(|(is_guarded, request, upload)| {
        RoutePlan { is_guarded, max_request_len: request, max_upload_len: upload.map(|len| len as u64) }
    });
    let route = proptest::option::weighted(0.7, route);
    let len = || select(vec![0, 0, 5000, 300_000]);
    let form = (select(METHODS.to_vec()), any::<[bool; 3]>(), len(), len(), select(CODINGS)).prop_map(
        |(method, [is_multipart, has_method_last, is_declared], text_len, file_len, coding)| Form {
            method,
            is_multipart,
            has_method_last,
            text_len,
            file_len,
            coding,
            is_declared,
        },
    );
    let readers = select(&[Reader::Form, Reader::Form, Reader::Bytes, Reader::Stream][..]);
    let cases = ([route.clone(), route.clone(), route], prop::bool::weighted(0.1), readers, form).prop_map(
        |(routes, is_subsite_guarded, reader, form)| {
            // Any other form is read into memory to find the field, so it is held to `max_request_len`.
            let can_be_raw = form.is_multipart && form.coding == Coding::Identity;
            Case { routes, is_subsite_guarded, reader: if can_be_raw { reader } else { Reader::Form }, form }
        },
    );
    crate::check(300, cases, law);
}

async fn law(case: Case) -> TestCaseResult {
    let (content_type, plain) = encode(&case.form);
    let (coding, body) = case.form.coding.encode(plain.into_bytes());
    let send = async |has_override: bool, method: Method| {
        let (body, taken) = counted(body.clone(), 50_000, case.form.is_declared);
        let request = build(&case, has_override).client().request(method, "/in/a");
        let request = request.header("content-type", content_type).header("content-encoding", coding);
        (request.body(body).send().await.unwrap(), taken.load(Relaxed))
    };
    let (expected, _) = send(false, case.form.method.clone()).await;
    let (page, taken) = send(true, Method::POST).await;

    if expected.status().is_success() {
        prop_assert_eq!(page.text(), expected.text());
        prop_assert_eq!(page.headers(), expected.headers());
    } else {
        // With several reasons to refuse a request, either may be given.
        prop_assert!(page.status().is_client_error(), "{} instead of {}", page.text(), expected.text());
    }
    let could_be_taken =
        !case.is_subsite_guarded && case.routes.iter().flatten().any(|route| !route.is_guarded);
    let is_small = case.form.is_declared && body.len() <= SMALL;
    prop_assert!(
        could_be_taken || is_small || taken == 0,
        "{taken} bytes were read before {}",
        page.status()
    );
    Ok(())
}

fn build(case: &Case, has_override: bool) -> App {
    let mut subsite = Site::new();
    if case.is_subsite_guarded {
        subsite.middleware(refuse);
    }
    let reader = case.reader;
    for (method, plan) in METHODS.into_iter().zip(case.routes) {
        let Some(plan) = plan else { continue };
        let route = subsite.route(method.clone(), "/a", async move |cx| read(cx, reader).await);
        route.middleware(async move |cx, next| {
            cx.append_header("x-route", method.as_str())?;
            Ok(next.run(cx).await)
        });
        if plan.is_guarded {
            route.middleware(refuse);
        }
        if let Some(len) = plan.max_request_len {
            route.max_request_len(len);
        }
        if let Some(len) = plan.max_upload_len {
            route.max_upload_len(len);
        }
    }
    let mut config = Config::default();
    (config.max_request_len, config.max_upload_len) = (100_000, 400_000);
    let mut root = Site::new();
    if has_override {
        root.middleware(method_override());
    }
    root.configure(config).subsite("/in", subsite);
    root.build().unwrap()
}

async fn refuse(_: &mut Context, _: Next) -> Error {
    Error::new(403, "guarded")
}

async fn read(cx: &mut Context, reader: Reader) -> Result<String> {
    let lens = match reader {
        Reader::Form => {
            let text = cx.input::<String>("text").await?.unwrap_or_default();
            (text.len(), cx.upload("file").await?.map(|file| file.len()))
        }
        Reader::Bytes => (cx.bytes().await?.len(), None),
        Reader::Stream => (cx.body_stream().bytes().await?.len(), None),
    };
    Ok(format!("{} {lens:?}", cx.method()))
}

fn encode(form: &Form) -> (&'static str, String) {
    let mut fields = vec![("text", "x".repeat(form.text_len))];
    if form.is_multipart {
        fields.push(("file; filename=a", "y".repeat(form.file_len)));
    }
    if form.method != Method::POST {
        fields.insert(
            if form.has_method_last { fields.len() } else { 0 },
            ("_method", form.method.to_string()),
        );
    }
    if !form.is_multipart {
        let pairs: Vec<String> = fields.iter().map(|(name, value)| format!("{name}={value}")).collect();
        return ("application/x-www-form-urlencoded", pairs.join("&"));
    }
    let part =
        |(name, value)| format!("--B\r\nContent-Disposition: form-data; name={name}\r\n\r\n{value}\r\n");
    ("multipart/form-data; boundary=B", fields.into_iter().map(part).collect::<String>() + "--B--\r\n")
}
