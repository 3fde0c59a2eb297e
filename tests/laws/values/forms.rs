//! A form is read as it was written, in every style and however it is cut up. A sloppy one may get a 400 instead.

use super::parts::{Part, expected, forms, receiver};
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::TestCaseResult;
use sitelet::Value;

/// How an encoder differs from a browser.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Habit {
    UrlEncoded,
    NoLineForEmptyContent,
    BackslashEscapes,
    ExtendedNames,
    FileNameFirst,
    MoreHeaders,
    /// A `Content-Transfer-Encoding` that leaves the content as it is.
    TransferEncoding(&'static str),
    FoldedHeader,
    Preamble,
    Padding,
    NoLastLineEnd,
    Epilogue,
}

/// How a body breaks the standard.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Slip {
    LineFeedBeforeBoundary,
    ReturnBeforeBoundary,
    LineFeedAfterHeaders,
    NoBlankLine,
    NoName,
    CommaInDisposition,
    Base64,
    QuotedPrintable,
    CutShort,
}

#[derive(Clone, Debug)]
struct Case {
    form: Vec<Part>,
    habits: Vec<Habit>,
    /// It is made in the first part.
    slip: Option<Slip>,
    piece_len: usize,
}

#[test]
fn a_form_is_read_as_it_was_written() {
    use {Habit::*, Slip::*};
    let habits = vec![
        UrlEncoded,
        NoLineForEmptyContent,
        BackslashEscapes,
        ExtendedNames,
        FileNameFirst,
        MoreHeaders,
        FoldedHeader,
        Preamble,
        Padding,
        NoLastLineEnd,
        Epilogue,
    ];
    let encodings = select(&["8bit", "7bit", "binary", "BINARY", "8-bit", "UTF-8", "identity"][..]);
    let habits = (subsequence(habits, 0..4), proptest::option::weighted(0.2, encodings)).prop_map(
        |(mut habits, encoding)| {
            habits.extend(encoding.map(TransferEncoding));
            habits
        },
    );
    let slips = vec![
        LineFeedBeforeBoundary,
        ReturnBeforeBoundary,
        LineFeedAfterHeaders,
        NoBlankLine,
        NoName,
        CommaInDisposition,
        Base64,
        QuotedPrintable,
        CutShort,
    ];
    let piece_lens = prop_oneof![1..8_usize, 8..200_usize, Just(usize::MAX)];
    let cases = (forms(), habits, proptest::option::weighted(0.3, select(slips)), piece_lens)
        .prop_map(|(form, habits, slip, piece_len)| Case { form, habits, slip, piece_len });
    crate::check(1500, cases, law);
}

async fn law(mut case: Case) -> TestCaseResult {
    let (content_type, body) = if case.habits.contains(&Habit::UrlEncoded) {
        case.form.retain(|part| part.file_name.is_none());
        let pairs = case.form.iter().map(|part| (&part.name, &part.content));
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        ("application/x-www-form-urlencoded", body)
    } else {
        ("multipart/form-data; boundary=boundary", multipart(&case))
    };
    let request = receiver().build().unwrap().client().post("/").header("content-type", content_type);
    let page =
        request.body(crate::bodies::in_pieces(body.clone().into(), case.piece_len).0).send().await.unwrap();
    if case.slip.is_none() || page.status() != 400 {
        prop_assert_eq!(
            page.json::<Value>().ok(),
            Some(expected(&case.form)),
            "{:?} gives {}",
            body,
            page.text()
        );
    }
    Ok(())
}

fn multipart(case: &Case) -> String {
    let has = |habit| case.habits.contains(&habit);
    let padding = if has(Habit::Padding) { " \t" } else { "" };
    let mut body = if has(Habit::Preamble) { "This is a form.\r\n" } else { "" }.to_owned();
    for (index, part) in case.form.iter().enumerate() {
        let slip = case.slip.filter(|_| index == 0);
        body += &format!("--boundary{padding}\r\n{}", headers(part, &case.habits, slip));
        body += match slip {
            Some(Slip::LineFeedAfterHeaders) => "\n\n",
            // With an empty line at its start, the content would make the body valid.
            Some(Slip::NoBlankLine) if part.content.starts_with('x') => "\r\n",
            _ => "\r\n\r\n",
        };
        body += &match slip {
            Some(Slip::Base64) => BASE64_STANDARD.encode(&part.content),
            Some(Slip::QuotedPrintable) => escaped(&part.content).replace('%', "="),
            _ => part.content.clone(),
        };
        body += match slip {
            Some(Slip::LineFeedBeforeBoundary) if !part.content.ends_with('\r') => "\n",
            Some(Slip::ReturnBeforeBoundary) => "\r",
            _ if part.content.is_empty() && has(Habit::NoLineForEmptyContent) => "",
            _ => "\r\n",
        };
    }
    if case.slip == Some(Slip::CutShort) {
        return body;
    }
    body += &format!("--boundary--{padding}");
    if has(Habit::Epilogue) {
        body += "\r\nThat was the form.";
    }
    if !has(Habit::NoLastLineEnd) {
        body += "\r\n";
    }
    body
}

fn headers(part: &Part, habits: &[Habit], slip: Option<Slip>) -> String {
    let parameter = |key: &str, value: &str| {
        if habits.contains(&Habit::ExtendedNames) && !value.is_ascii() {
            format!("{key}*=utf-8''{}", escaped(value))
        } else if habits.contains(&Habit::BackslashEscapes) {
            format!("{key}=\"{}\"", value.replace('"', "\\\""))
        } else {
            format!("{key}=\"{}\"", value.replace('"', "%22"))
        }
    };
    let mut parameters = Vec::new();
    if slip != Some(Slip::NoName) {
        parameters.push(parameter("name", &part.name));
    }
    parameters.extend(part.file_name.iter().map(|name| parameter("filename", name)));
    if habits.contains(&Habit::FileNameFirst) {
        parameters.reverse();
    }
    let separator = match slip {
        Some(Slip::CommaInDisposition) => ", ",
        _ if habits.contains(&Habit::FoldedHeader) => ";\r\n\t",
        _ => "; ",
    };
    let mut lines = vec![format!("Content-Disposition: form-data; {}", parameters.join(separator))];
    if habits.contains(&Habit::MoreHeaders) {
        lines.insert(0, "content-type: text/plain; charset=UTF-8".into());
    }
    match slip {
        Some(Slip::Base64) => lines.push("Content-Transfer-Encoding: base64".into()),
        Some(Slip::QuotedPrintable) => lines.push("Content-Transfer-Encoding: Quoted-Printable".into()),
        _ => {
            for habit in habits {
                if let Habit::TransferEncoding(name) = habit {
                    lines.push(format!("Content-Transfer-Encoding: {name}"));
                }
            }
        }
    }
    lines.join("\r\n")
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}
