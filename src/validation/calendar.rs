//! Dates and times, as HTML's inputs send them. The results are ISO 8601, always with seconds.

use cookie::time::{Date, Month, Time};

pub(super) fn date(text: &str) -> Option<String> {
    let [year, month, day] = three_parts(text, '-')?;
    let month = Month::try_from(number::<u8>(month, 2)?).ok()?;
    Date::from_calendar_date(number(year, 4)?, month, number(day, 2)?).ok().map(|_| text.to_owned())
}

pub(crate) fn time(text: &str) -> Option<String> {
    let whole = if text.len() == "hh:mm".len() { format!("{text}:00") } else { text.to_owned() };
    let (clock, fraction) = whole.split_once('.').unwrap_or((&whole, "0"));
    let [hour, minute, second] = three_parts(clock, ':')?;
    number::<u32>(fraction, fraction.len().min(9))?;
    Time::from_hms(number(hour, 2)?, number(minute, 2)?, number(second, 2)?).ok().map(|_| whole.clone())
}

pub(crate) fn datetime(text: &str) -> Option<String> {
    let (day, clock) = text.split_once(['T', 't', ' '])?;
    Some(format!("{}T{}", date(day)?, time(clock)?))
}

/// The one spelling that the `time` crate reads through serde: with a space and a fraction.
pub(super) fn for_time_crate(clean: &str) -> String {
    let fraction = if clean.contains('.') { "" } else { ".0" };
    clean.replace('T', " ") + fraction
}

/// The last holds any further separators.
fn three_parts(text: &str, separator: char) -> Option<[&str; 3]> {
    let mut parts = text.splitn(3, separator);
    Some([parts.next()?, parts.next()?, parts.next()?])
}

fn number<T: std::str::FromStr>(digits: &str, len: usize) -> Option<T> {
    digits.parse().ok().filter(|_| digits.len() == len && digits.bytes().all(|byte| byte.is_ascii_digit()))
}
