//! Reading a setting's text. An error says what was expected.

use crate::request::decode::written_list;
use cookie::SameSite;
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(Clone, Copy)]
pub(super) struct SettingText<'a> {
    pub(super) text: &'a str,
    /// What a relative path starts from.
    pub(super) folder: &'a Path,
}

impl SettingText<'_> {
    fn is_unset(self) -> bool {
        ["", "none", "null"].iter().any(|word| self.text.trim().eq_ignore_ascii_case(word))
    }
}

type Read<T> = Result<T, &'static str>;

pub(super) fn switch(value: SettingText<'_>) -> Read<bool> {
    crate::request::text::switch(value.text).ok_or("on or off")
}

pub(super) fn optional_switch(value: SettingText<'_>) -> Read<Option<bool>> {
    if value.is_unset() || value.text.trim().eq_ignore_ascii_case("auto") {
        Ok(None)
    } else {
        switch(value).map(Some).or(Err("on, off or auto"))
    }
}

pub(super) fn duration(value: SettingText<'_>) -> Read<Duration> {
    let read = || {
        let (number, unit) = quantity(value.text)?;
        let seconds = match unit.as_str() {
            "ms" => 0.001,
            "" | "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
            "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
            "h" | "hour" | "hours" => 3600.0,
            "d" | "day" | "days" => 86_400.0,
            _ => return None,
        };
        Duration::try_from_secs_f64(number * seconds).ok()
    };
    read().ok_or("a duration such as 30, 1.5, 250ms, 30s, 5m, 2h or 7d")
}

/// `K`, `M` and `G` alone are binary, as in PHP and nginx.
pub(super) fn size<T: TryFrom<u64>>(value: SettingText<'_>) -> Read<T> {
    let read = || {
        let (number, unit) = quantity(value.text)?;
        let factor: u64 = match unit.as_str() {
            "" | "b" | "bytes" if number.fract() == 0.0 => 1,
            "k" | "kib" => 1 << 10,
            "m" | "mib" => 1 << 20,
            "g" | "gib" => 1 << 30,
            "t" | "tib" => 1 << 40,
            "kb" => 1_000,
            "mb" => 1_000_000,
            "gb" => 1_000_000_000,
            "tb" => 1_000_000_000_000,
            _ => return None,
        };
        T::try_from((number * factor as f64).round() as u64).ok()
    };
    read().ok_or("a size such as 2000000, 8M, 10 MB or 64 KiB")
}

pub(super) fn count(value: SettingText<'_>) -> Read<usize> {
    // `20.000` is twenty thousand to some and twenty to others.
    let whole = quantity(value.text)
        .filter(|(_, unit)| unit.is_empty() && !value.text.trim().trim_end_matches(".0").contains('.'));
    whole.map(|(number, _)| number as usize).ok_or("a whole number such as 1000")
}

pub(super) fn optional_count(value: SettingText<'_>) -> Read<Option<usize>> {
    if value.is_unset() {
        return Ok(None);
    }
    count(value).map(Some).or(Err("a whole number such as 100, or none"))
}

/// TOML's `0o660` arrives as 432, which is caught because it would lock the owner out.
pub(super) fn file_mode(value: SettingText<'_>) -> Read<Option<u32>> {
    if value.is_unset() {
        return Ok(None);
    }
    let mode = u32::from_str_radix(value.text.trim().trim_start_matches("0o"), 8).ok();
    mode.filter(|mode| (0o600..=0o777).contains(mode))
        .map(Some)
        .ok_or("octal permissions from \"600\" to \"777\"")
}

pub(super) fn text(value: SettingText<'_>) -> Read<String> {
    Some(value.text.to_owned()).filter(|text| !text.is_empty()).ok_or("some text")
}

pub(super) fn optional_text(value: SettingText<'_>) -> Read<Option<String>> {
    Ok((!value.is_unset()).then(|| value.text.to_owned()))
}

pub(super) fn list(value: SettingText<'_>) -> Read<Vec<String>> {
    let from_json = serde_json::from_str::<Vec<String>>(value.text).ok().map(|items| items.join(","));
    let unwrapped = from_json.or_else(|| written_list::items(value.text).map(|items| items.join(",")));
    Ok(words(unwrapped.as_deref().unwrap_or(value.text)))
}

/// No item of a setting's list can hold a comma or a space.
pub(super) fn words(text: &str) -> Vec<String> {
    let items = text.split(|c: char| c == ',' || c.is_whitespace());
    items.filter(|item| !item.is_empty() && !item.eq_ignore_ascii_case("none")).map(str::to_owned).collect()
}

pub(super) fn path(value: SettingText<'_>) -> Read<Option<PathBuf>> {
    Ok(optional_text(value)?.map(|path| value.folder.join(path)))
}

pub(super) fn same_site(value: SettingText<'_>) -> Read<SameSite> {
    match value.text.trim().to_ascii_lowercase().as_str() {
        "lax" => Ok(SameSite::Lax),
        "strict" => Ok(SameSite::Strict),
        "none" => Ok(SameSite::None),
        _ => Err("lax, strict or none"),
    }
}

/// A number and its unit in lower case. Thousands may be grouped, so `10,000` is read and `1,5` is not.
fn quantity(text: &str) -> Option<(f64, String)> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim_end();
    let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
    let groups: Vec<&str> =
        whole.split(|c: char| matches!(c, ',' | '_' | '\'') || c.is_whitespace()).collect();
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_grouped =
        groups.len() == 1 || (!whole.starts_with('0') && groups[1..].iter().all(|group| group.len() == 3));
    let is_number = is_grouped && groups.iter().all(|group| is_digits(group)) && is_digits(fraction);
    Some((
        format!("{}.{fraction}", groups.concat()).parse().ok().filter(|_| is_number)?,
        unit.to_ascii_lowercase(),
    ))
}
