//! How a field's name becomes keys. Forms, rules, uploads and messages all read names here.
//!
//! Brackets always nest: `user[name]` is `name` inside `user`. A dot nests only where the reader has a field with parts,
//! since `user.name` can also be one field's whole name. So the reader says where, with [`Dots`].

/// A name with more dots is one key, so that a recursive type cannot be led without bound.
const MAX_DOTS: usize = 32;

/// Where a dot ends a key.
#[derive(Clone, Copy)]
pub(crate) enum Dots<'n> {
    Nowhere,
    /// After the name of one of these fields.
    After(&'n [&'n str]),
    /// After any key, as after a list's index.
    First,
}

/// One key of a name.
pub(crate) struct Step<'a> {
    pub(crate) key: &'a str,
    /// What follows the key: nothing, or text that starts with a bracket or a dot.
    pub(crate) rest: &'a str,
    /// The key ends here only because of the [`Dots`].
    pub(crate) is_by_dots: bool,
}

/// The next key of `rest`, which is a whole name if `is_root`. A name whose brackets do not pair up is a single key.
#[inline]
pub(crate) fn step<'a>(rest: &'a str, is_root: bool, dots: Dots<'_>) -> Option<Step<'a>> {
    let Some(name) = (if is_root { Some(rest) } else { rest.strip_prefix('.') }) else {
        let (key, rest) = rest.strip_prefix('[')?.split_once(']')?;
        return Some(Step { key, rest, is_by_dots: false });
    };
    let split_at = |len, is_by_dots| Step { key: &name[..len], rest: &name[len..], is_by_dots };
    if let Dots::First = dots {
        let len = name.find(['.', '[']);
        return Some(split_at(len.unwrap_or(name.len()), len.is_some()));
    }
    let open = name.bytes().position(|byte| byte == b'[');
    let key = &name[..open.filter(|&open| open > 0 && is_brackets(&name[open..])).unwrap_or(name.len())];
    if let Dots::After(fields) = dots
        && key.bytes().any(|byte| byte == b'.')
        && !fields.contains(&key)
    {
        let leading = fields.iter().filter(|field| name.strip_prefix(**field).is_some_and(is_dotted));
        if let Some(len) = leading.map(|field| field.len()).max() {
            return Some(split_at(len, true));
        }
    }
    Some(split_at(key.len(), false))
}

/// The keys of a name that the program has written, in which dots are ordinary characters. `tags[]` ends in an empty one.
#[cfg_attr(core_alone, expect(unused, reason = "for validation"))]
pub(crate) fn keys(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(step(name, true, Dots::Nowhere), |last| step(last.rest, false, Dots::Nowhere))
        .map(|step| step.key)
}

/// The name with brackets that has these keys.
pub(crate) fn bracketed(keys: &[String]) -> String {
    keys.iter().cloned().reduce(|name, key| format!("{name}[{key}]")).unwrap_or_default()
}

/// The number of a list's item.
pub(crate) fn number(key: &str) -> Option<u64> {
    key.parse().ok()
}

/// Whether `text` is `[a][b]…` and nothing else.
pub(crate) fn is_brackets(text: &str) -> bool {
    let mut is_open = false;
    for byte in text.bytes() {
        match (byte, is_open) {
            (b'[', false) | (b']', true) => is_open = !is_open,
            (b'[', true) | (_, false) => return false,
            (_, true) => {}
        }
    }
    !is_open && !text.is_empty()
}

/// Whether `text` goes on like `.a` or `[0].a`.
pub(crate) fn is_dotted(text: &str) -> bool {
    let starts_key = text.starts_with('.') || (text.starts_with('[') && text.contains("]."));
    starts_key && text.matches('.').count() <= MAX_DOTS
}
