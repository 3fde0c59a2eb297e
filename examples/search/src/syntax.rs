//! A visitor's query, taken apart. Whatever is not syntax is text, so no query is an error.
//!
//! tantivy's own grammar would read `std::vec`, `a[0]` or `what's` as fields, ranges and quotes.

const MAX_PARTS: usize = 32;
const QUOTES: [char; 6] = ['"', '“', '”', '„', '«', '»'];

#[derive(PartialEq)]
pub enum Atom<'a> {
    Word(&'a str),
    Phrase(&'a str),
    /// What follows `site:`.
    Site(&'a str),
    /// Like `u:field:value`.
    Meta(&'a str),
}

#[derive(Default)]
pub struct Question<'a> {
    /// Each entry is one atom, or several with `OR` between them.
    pub wanted: Vec<Vec<Atom<'a>>>,
    pub unwanted: Vec<Atom<'a>>,
}

pub fn parse(text: &str) -> Question<'_> {
    let mut question = Question::default();
    let (mut rest, mut joins_last) = (text.trim(), false);
    for _ in 0..MAX_PARTS {
        if rest.is_empty() {
            break;
        }
        let is_unwanted = rest.starts_with('-');
        let atom;
        (atom, rest) = first_atom(rest.strip_prefix(['-', '+']).unwrap_or(rest));
        match (atom, question.wanted.last_mut()) {
            (atom, _) if is_unwanted => question.unwanted.push(atom),
            (Atom::Word("OR" | "|"), Some(_)) if !rest.is_empty() => {
                joins_last = true;
                continue;
            }
            (Atom::Word("AND"), Some(_)) if !rest.is_empty() => {}
            (atom, Some(last)) if joins_last => last.push(atom),
            (atom, _) => question.wanted.push(vec![atom]),
        }
        joins_last = false;
    }
    question
}

/// Also gives the rest of the text.
fn first_atom(text: &str) -> (Atom<'_>, &str) {
    if let Some(inside) = text.strip_prefix(QUOTES) {
        let (phrase, rest) = inside.split_once(QUOTES).unwrap_or((inside, ""));
        return (Atom::Phrase(phrase), rest.trim_start());
    }
    let (word, rest) =
        text.split_at(text.find(|c: char| c.is_whitespace() || QUOTES.contains(&c)).unwrap_or(text.len()));
    let atom = match word.split_once(':') {
        Some((name, place)) if name.eq_ignore_ascii_case("site") => Atom::Site(place),
        Some(("u", _)) => Atom::Meta(word),
        _ => Atom::Word(word),
    };
    (atom, rest.trim_start())
}
