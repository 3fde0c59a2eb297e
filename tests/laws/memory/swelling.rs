//! Bodies that take far more memory when they are decoded than they have bytes, valid or not.

use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    Json,
    UrlEncoded,
    Multipart,
}

/// A start, a unit that is repeated, and an end. In the unit, `#` stands for a count and `€` for any one byte of text.
type Pattern = (&'static str, &'static str, &'static str);

/// What can be repeated in a JSON list.
const ITEMS: [&str; 9] =
    ["0,", "1e9,", "#,", "\"\",", "[],", "{},", "{\"\":0},", "{\"n\":#,\"\":[{}]},", "[[[[[[[[[[]]]]]]]]]],"];
/// What stands round such a list: the fields of the readers' types, and others.
const ROUND_LISTS: [(&str, &str); 9] = [
    ("{\"x\":[", "0],\"title\":\"a\"}"),
    ("{\"x\":[", "0],\"title\":1}"),
    ("{\"x\":[", "0],\"title\":\"too long for the constraint\"}"),
    ("{\"title\":\"a\",\"ids\":[", "0]}"),
    ("{\"title\":\"a\",\"rows\":[", "{}]}"),
    ("{\"title\":\"a\",\"size\":[", "0]}"),
    ("{\"title\":[", "0]}"),
    ("[", "0]"),
    ("{\"x\":[", ""),
];
const OTHER_JSON: [Pattern; 7] = [
    ("{\"title\":\"", "€", "\"}"),
    ("{\"title\":\"a\",\"ids\":\"", "€", "\"}"),
    ("{\"title\":\"a\",\"size\":\"", "€", "\"}"),
    ("{\"", "€", "\":0}"),
    ("{", "\"#\":0,", "\"title\":\"a\"}"),
    ("{", "\"\":0,", "\"title\":\"a\"}"),
    ("\"", "€", "\""),
];
const URL_ENCODED: [Pattern; 11] = [
    ("", "title=a&", ""),
    ("title=a&", "k#=&", ""),
    ("title=a&", "rows[#][n]=1&", ""),
    ("title=a&", "k#[a][b][c][d][e][f][g][h][i][j][k][l][m][n][o][p]=&", ""),
    ("title=a&ids=", "1,", "1"),
    ("title=a&size=", "€", ""),
    ("title=a&ids=", "€", ""),
    ("title=", "€", ""),
    ("", "€", "=a"),
    ("title=a&rows[0]", ".a", "=a"),
    ("title=a&rows[0]=", "{\"\":[", ""),
];
const MULTIPART: [Pattern; 8] = [
    ("", "--B\r\nContent-Disposition: form-data; name=rows[#][file]; filename=a\r\n\r\na\r\n", "--B--"),
    ("", "--B\r\nContent-Disposition: form-data; name=k#\r\n\r\n\r\n", "--B--"),
    ("--B\r\nContent-Disposition: form-data; name=title\r\n\r\n", "€", "\r\n--B--"),
    ("--B\r\nContent-Disposition: form-data; name=ids\r\n\r\n", "1,", "1\r\n--B--"),
    ("--B\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n", "€", "\r\n--B--"),
    ("--B\r\nContent-Disposition: form-data; name=", "€", "\r\n\r\n\r\n--B--"),
    ("--B\r\n", "X-#: a\r\n", "\r\n\r\n--B--"),
    ("--B\r\nContent-Disposition: form-data; name=a\r\n\r\n\r\n--B", " ", "\r\n"),
];
/// A list of JSON can also come inside a form.
const ROUND_LISTS_IN_FORMS: [(Format, &str, &str); 4] = [
    (Format::UrlEncoded, "title=a&rows=[", "{}]"),
    (Format::UrlEncoded, "title=a&row={\"x\":[", "0]}"),
    (
        Format::Multipart,
        "--B\r\nContent-Disposition: form-data; name=row\r\nContent-Type: application/json\r\n\r\n{\"x\":[",
        "0]}\r\n--B--",
    ),
    (
        Format::Multipart,
        "--B\r\nContent-Disposition: form-data; name=rows; filename=blob\r\nContent-Type: application/json\r\n\r\n[",
        "{}]\r\n--B--",
    ),
];

#[derive(Clone, Debug)]
pub(super) struct Swelling {
    pub(super) format: Format,
    pattern: Pattern,
    /// Some grow when they are escaped. One above 127 makes the charset windows-1252, where it grows when it is decoded.
    text_byte: u8,
    len: usize,
}

pub(super) fn swellings(limit: usize) -> impl Strategy<Value = Swelling> {
    let item = || select(&ITEMS[..]);
    let patterns = prop_oneof![
        4 => (select(&ROUND_LISTS[..]), item()).prop_map(|((start, end), item)| (Format::Json, (start, item, end))),
        1 => (select(&ROUND_LISTS_IN_FORMS[..]), item()).prop_map(|((format, start, end), item)| (format, (start, item, end))),
        2 => (Just(Format::Json), select(&OTHER_JSON[..])),
        2 => (Just(Format::UrlEncoded), select(&URL_ENCODED[..])),
        1 => (Just(Format::Multipart), select(&MULTIPART[..])),
    ];
    let lens = select(vec![limit / 100, limit / 10, limit * 2 / 3, limit - 100, limit - 100, limit * 2]);
    (patterns, select(&b"a'\x7F\x80\x81"[..]), lens)
        .prop_map(|((format, pattern), text_byte, len)| Swelling { format, pattern, text_byte, len })
}

impl Swelling {
    pub(super) fn content_type(&self) -> String {
        let essence = match self.format {
            Format::Json => "application/json",
            Format::UrlEncoded => "application/x-www-form-urlencoded",
            Format::Multipart => "multipart/form-data; boundary=B",
        };
        format!("{essence}; charset={}", if self.text_byte.is_ascii() { "utf-8" } else { "windows-1252" })
    }

    pub(super) fn bytes(&self) -> Vec<u8> {
        let (start, unit, end) = self.pattern;
        let mut bytes = start.as_bytes().to_vec();
        let room = self.len - end.len();
        if unit == "€" {
            bytes.resize(room, self.text_byte);
        } else if unit.contains('#') {
            let mut counts = 1..;
            while bytes.len() < room {
                bytes.extend(unit.replace('#', &counts.next().unwrap().to_string()).as_bytes());
            }
        } else {
            bytes.extend(unit.repeat((room - start.len()) / unit.len()).as_bytes());
        }
        bytes.extend(end.as_bytes());
        bytes
    }
}
