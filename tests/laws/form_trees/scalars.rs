//! The kinds of rule for one value, with what people type into them and what that means.

use sitelet::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Text,
    Password,
    Int,
    Float,
    Boolean,
    Email,
    Url,
    Ip,
    Date,
    Time,
    DateTime,
    Regex,
    Callback,
}

pub(crate) const SCALARS: &[Scalar] = {
    use Scalar::*;
    &[Text, Password, Int, Float, Boolean, Email, Url, Ip, Date, Time, DateTime, Regex, Callback]
};

pub(crate) const REGEX: &str = "[a-c]+|x[0-9]";
pub(crate) const CALLBACK_MESSAGE: &str = "has an odd length";

const TEXTS: &[&str] =
    &["x", "X", "rust", "é＠", "a\u{200B}", "ab\r\ncd", "&+%41", "\"<b>", "01", "1,2", "[1]", "{\"name\":1}"];

/// These are numbers only with `decimal_comma`.
const WITH_COMMA: &[(&str, f64)] = &[("1,5", 1.5), ("-1.234,5", -1234.5)];
/// This one is a number only without it.
const UNCLEAR: &str = "1.234";

pub(crate) fn callback(text: &str) -> Result<usize, String> {
    if text.len().is_multiple_of(2) { Ok(text.len()) } else { Err(CALLBACK_MESSAGE.into()) }
}

impl Scalar {
    /// Valid and invalid ones. None is blank or has spaces around it.
    pub(crate) fn samples(self) -> Vec<&'static str> {
        let mut samples: Vec<_> = self.valid().iter().map(|(typed, _)| *typed).collect();
        samples.extend(match self {
            Self::Text | Self::Password | Self::Callback => TEXTS,
            Self::Int => &["1.5", "x", "1 2"],
            Self::Float => &["inf", "NaN", "1,2,3", "1,5", "-1.234,5"],
            Self::Boolean => &["maybe", "2"],
            Self::Email => &["al", "al@", "a b@example.com", "al@ex\u{430}mple.com"],
            Self::Url => &["example.com", "javascript:alert(1)", "ftp://example.com"],
            Self::Ip => &["192.0.2", "192.0.2.256"],
            Self::Date => &["2026-02-29", "31.12.2026"],
            Self::Time => &["24:00", "9"],
            Self::DateTime => &["2026-12-31", "2026-12-31T14:30:00+01:00"],
            Self::Regex => &["abx1", "x12", "A"],
        });
        samples
    }

    /// The clean value of a sample, if it has one.
    pub(crate) fn meaning(self, text: &str, has_decimal_comma: bool) -> Option<Value> {
        if has_decimal_comma && text == UNCLEAR {
            return None;
        }
        if has_decimal_comma && let Some((_, number)) = WITH_COMMA.iter().find(|(typed, _)| *typed == text) {
            return Some((*number).into());
        }
        let clean = self.valid().iter().find(|(typed, _)| *typed == text).map(|(_, clean)| *clean);
        match self {
            Self::Text | Self::Password => Some(text.into()),
            Self::Callback => callback(text).ok().map(Value::from),
            Self::Int | Self::Float | Self::Boolean => Some(serde_json::from_str(clean?).unwrap()),
            _ => Some(clean?.into()),
        }
    }

    /// As typed, and clean.
    fn valid(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Text | Self::Password | Self::Callback => &[],
            Self::Int => &[
                ("1", "1"),
                ("01", "1"),
                ("0", "0"),
                ("+5", "5"),
                ("6", "6"),
                ("-3", "-3"),
                ("９9\u{200B}", "99"),
            ],
            Self::Float => &[
                ("1.5", "1.5"),
                ("1.50", "1.5"),
                ("5", "5.0"),
                ("5.01", "5.01"),
                ("-0.25", "-0.25"),
                (UNCLEAR, "1.234"),
            ],
            Self::Boolean => &[
                ("on", "true"),
                ("1", "true"),
                ("YES", "true"),
                ("true", "true"),
                ("0", "false"),
                ("off", "false"),
            ],
            Self::Email => &[
                ("al@example.com", "al@example.com"),
                ("al@EXAMPLE.com", "al@example.com"),
                ("Al＠example.com", "Al@example.com"),
                ("jörg@BÜCHER.example", "jörg@bücher.example"),
            ],
            Self::Url => &[
                ("https://example.com/", "https://example.com/"),
                ("http://example.com/a?b=c&d#e", "http://example.com/a?b=c&d#e"),
            ],
            Self::Ip => &[("192.0.2.1", "192.0.2.1"), ("::1", "::1"), ("0:0::1", "::1")],
            Self::Date => &[("2026-12-31", "2026-12-31"), ("2028-02-29", "2028-02-29")],
            Self::Time => &[("09:00", "09:00:00"), ("09:00:00", "09:00:00"), ("23:59:59", "23:59:59")],
            Self::DateTime => &[
                ("2026-12-31T14:30", "2026-12-31T14:30:00"),
                ("2026-12-31 14:30:00", "2026-12-31T14:30:00"),
                ("2028-02-29T00:00:05", "2028-02-29T00:00:05"),
            ],
            Self::Regex => &[("a", "a"), ("abcab", "abcab"), ("x1", "x1")],
        }
    }
}
