//! Lists that people write with brackets or quotes in a setting, where a value can only be text.

/// The items of `["a", "b"]`, `['a', 'b']`, `[a, b]` or `"a", "b"`. A backslash is itself, as in a Windows path.
///
/// It is `None` for other text, such as `a, b` or `[::1]`, and for JSON with more in it than plain items.
pub(crate) fn items(text: &str) -> Option<Vec<&str>> {
    let in_brackets = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let mut rest = in_brackets.unwrap_or(text).trim();
    let (mut items, mut has_quotes) = (Vec::new(), false);
    while !rest.is_empty() {
        let (item, after) = match rest.chars().next() {
            Some(quote @ ('"' | '\'')) => {
                has_quotes = true;
                rest[1..].split_once(quote)?
            }
            _ => bare_item(rest)?,
        };
        items.push(item);
        rest = if after.trim().is_empty() { "" } else { after.trim_start().strip_prefix(',')?.trim_start() };
    }
    let is_one_word = matches!(items[..], [only] if only.parse::<f64>().is_err());
    (has_quotes || (in_brackets.is_some() && !is_one_word)).then_some(items)
}

/// The text up to the next comma, and the rest.
fn bare_item(text: &str) -> Option<(&str, &str)> {
    let (item, after) = text.split_at(text.find(',').unwrap_or(text.len()));
    let item = item.trim_end();
    let is_plain = !item.is_empty() && item != "null" && !item.contains(['[', ']', '{', '}']);
    is_plain.then_some((item, after))
}

/// Whether the text is a JSON array that has escapes, which [`items`] would leave in.
pub(crate) fn has_json_escapes(text: &str) -> bool {
    text.contains('\\') && serde_json::from_str::<Vec<serde::de::IgnoredAny>>(text).is_ok()
}
