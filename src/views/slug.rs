//! Text for a URL.

/// Text as lower-case ASCII words joined by hyphens, for a URL. It is empty if the text has no words.
#[doc = needs!("views")]
///
/// ```
/// assert_eq!(sitelet::slug("Café & Crème"), "cafe-creme");
/// ```
pub fn slug(text: &str) -> String {
    let ascii = deunicode::deunicode_with_tofu(text, " ").to_ascii_lowercase().replace('\'', "");
    ascii
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-")
}
