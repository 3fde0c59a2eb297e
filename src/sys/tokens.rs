//! Keeps signed tokens out of logs. They are known by how they start.

use std::borrow::Cow;

/// It holds the format's version.
pub(crate) const PREFIX: &str = "tk1_";
/// The signature alone takes this much.
const MIN_LEN: usize = 43;

/// The text with each token cut down to its prefix and three dots.
pub(crate) fn hidden_in(text: &str) -> Cow<'_, str> {
    if !text.contains(PREFIX) {
        return text.into();
    }
    let is_in_token = |character: char| character.is_ascii_alphanumeric() || matches!(character, '-' | '_');
    let (mut hidden, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once(PREFIX) {
        let after_token = after.trim_start_matches(is_in_token);
        let is_token = after.len() - after_token.len() >= MIN_LEN;
        hidden.extend([before, PREFIX, if is_token { "..." } else { "" }]);
        rest = if is_token { after_token } else { after };
    }
    (hidden + rest).into()
}
