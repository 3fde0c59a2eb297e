//! Characters that come with pasted text or an input method, and that nobody can see for what they are.

/// Drops direction marks, zero-width spaces and the like.
pub(super) fn without_invisible(text: &str) -> String {
    // Persian and the scripts of India spell words with joiners.
    let joins = |c: char| matches!(c, '\u{600}'..='\u{DFF}');
    let is_spelling = |at: usize, c: char| {
        matches!(c, '\u{200C}' | '\u{200D}')
            && text[..at].ends_with(joins)
            && text[at + c.len_utf8()..].starts_with(joins)
    };
    text.char_indices().filter(|&(at, c)| !is_invisible(c) || is_spelling(at, c)).map(|(_, c)| c).collect()
}

/// Unicode's default ignorable code points.
fn is_invisible(c: char) -> bool {
    matches!(c,
        '\u{AD}' | '\u{34F}' | '\u{61C}' | '\u{115F}' | '\u{1160}' | '\u{17B4}' | '\u{17B5}' | '\u{180B}'..='\u{180F}'
        | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{206F}' | '\u{3164}'
        | '\u{FE00}'..='\u{FE0F}' | '\u{FEFF}' | '\u{FFA0}' | '\u{1D173}'..='\u{1D17A}' | '\u{E0000}'..='\u{E0FFF}')
}

/// Turns the wide letters, digits and marks of East Asian keyboards into ASCII.
pub(super) fn narrowed(text: &str) -> String {
    let narrow = |c: char| match c {
        '\u{FF01}'..='\u{FF5E}' => char::from((c as u32 - 0xFEE0) as u8),
        '\u{3002}' | '\u{FF61}' => '.',
        other => other,
    };
    text.chars().map(narrow).collect()
}

/// Whether a word only looks like one in Latin letters: it has styled letters or signs, or mixes in Greek or Cyrillic.
pub(super) fn is_look_alike(word: &str) -> bool {
    let is_styled = |c: char| {
        matches!(c,
            '\u{A1}'..='\u{B6}' | '\u{B8}'..='\u{BF}' | '\u{132}' | '\u{133}' | '\u{17F}' | '\u{1D00}'..='\u{1DBF}'
            | '\u{2010}'..='\u{24FF}' | '\u{FB00}'..='\u{FB06}' | '\u{FE50}'..='\u{FE6F}' | '\u{FFFD}'
            | '\u{1D400}'..='\u{1D7FF}' | '\u{1F100}'..='\u{1F1FF}')
    };
    let resembles_latin = |c: char| matches!(c, '\u{370}'..='\u{58F}' | '\u{13A0}'..='\u{13FF}');
    let is_mixed =
        |part: &str| part.contains(resembles_latin) && part.contains(|c: char| c.is_ascii_alphabetic());
    word.contains(is_styled) || word.split(['-', '_', '+']).any(is_mixed)
}
