//! The pattern grammar, shared by routes, hosts and URL building.
//!
//! | Written | Matches |
//! |---|---|
//! | `<name>`, `{name}`, `:name` at the start of a segment | one or more characters of a segment |
//! | `<id:int>`, `<id:uuid>`, `<slug:[a-z-]+>` | the same, constrained |
//! | `<rest:path>` | one or more characters, slashes too |
//! | `*` | any run, empty or across slashes |
//! | anything else | itself; `%2A` is a literal `*` |

use super::path;
use regex::Regex;

/// What a variable or `*` accepts.
#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Any,
    Int,
    Uuid,
    Regex { source: String, whole: Regex },
    Path,
    Star,
}

impl Kind {
    pub(crate) fn crosses_slashes(&self) -> bool {
        matches!(self, Self::Path | Self::Star)
    }

    /// Whether decoded text fits.
    pub(crate) fn accepts(&self, text: &str) -> bool {
        match self {
            Self::Star => true,
            _ if text.is_empty() => false,
            Self::Any | Self::Path => true,
            Self::Int => {
                let digits = text.strip_prefix('-').unwrap_or(text);
                !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
            }
            Self::Uuid => {
                let fits = |(index, byte): (usize, u8)| match index {
                    8 | 13 | 18 | 23 => byte == b'-',
                    _ => byte.is_ascii_hexdigit(),
                };
                text.len() == 36 && text.bytes().enumerate().all(fits)
            }
            Self::Regex { whole, .. } => whole.is_match(text),
        }
    }

    /// The constraint as a pattern spells it.
    pub(crate) fn label(&self) -> &str {
        match self {
            Self::Any => "",
            Self::Int => "int",
            Self::Uuid => "uuid",
            Self::Regex { source, .. } => source,
            Self::Path => "path",
            Self::Star => "*",
        }
    }

    fn parse(name: &str, constraint: &str) -> Result<Self, String> {
        match constraint {
            "int" => Ok(Self::Int),
            "uuid" => Ok(Self::Uuid),
            "path" => Ok(Self::Path),
            "" => Err(format!("has an empty constraint; write \"<{name}>\"")),
            word if word.chars().all(is_name_char) => Err(match name {
                "int" | "uuid" | "path" => format!("has the constraint first; write \"<{word}:{name}>\""),
                _ => format!(
                    "has the unknown constraint {word:?}; use int, uuid, path or a regular expression"
                ),
            }),
            _ => {
                // Constraints are anchored anyway, and anchors would misfire inside a longer expression.
                let source = constraint.strip_prefix('^').unwrap_or(constraint);
                let source = source.strip_suffix('$').filter(|rest| !rest.ends_with('\\')).unwrap_or(source);
                let whole = Regex::new(source).and_then(|_| Regex::new(&format!("^(?:{source})$")));
                let whole = whole.map_err(|error| {
                    let error = error.to_string();
                    let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                    format!("has a bad regular expression for {name:?} ({reason}); correct {constraint:?}")
                })?;
                Ok(Self::Regex { source: source.to_owned(), whole })
            }
        }
    }
}

/// A variable, or a `*`, whose name is `"*"`.
#[derive(Clone, Debug)]
pub(crate) struct Placeholder {
    pub(crate) name: String,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug)]
pub(crate) enum Token {
    /// Literal text in canonical form.
    Text(String),
    Placeholder(Placeholder),
}

pub(crate) type Segment = Vec<Token>;

/// A parsed pattern. `/` is one empty segment, and a trailing slash is an empty last segment.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    pub(crate) segments: Vec<Segment>,
}

impl Pattern {
    /// Parses a route's pattern. An error completes the sentence `route "…" `.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        match Self::parse_until_query(text)? {
            (pattern, "") => Ok(pattern),
            (_, rest) => Err(format!(
                "has a query or fragment, but routes match paths only; write {:?}",
                &text[..text.len() - rest.len()]
            )),
        }
    }

    /// Parses as far as a `?` or `#`, and returns what follows too.
    pub(crate) fn parse_until_query(text: &str) -> Result<(Self, &str), String> {
        parse(text, usize::from(text.starts_with('/')), '/')
    }

    /// Parses a host name, whose labels become the segments.
    pub(crate) fn parse_host(text: &str) -> Result<Self, String> {
        let (mut pattern, rest) = parse(text.trim_end_matches('.'), 0, '.')?;
        for token in pattern.segments.iter_mut().flatten() {
            let Token::Text(label) = token else { continue };
            if !rest.is_empty() || label.contains('/') || (label.contains(':') && !text.ends_with(']')) {
                return Err("has a scheme, port or path; write the name alone, like \"example.com\"".into());
            }
            *label = path::canonical(&label.to_ascii_lowercase());
        }
        if text.is_empty() || !text.is_ascii() {
            return Err("is not an ASCII name; write it as browsers send it, with \"xn--\" labels".into());
        }
        Ok(pattern)
    }

    pub(crate) fn root() -> Self {
        Self { segments: vec![Segment::new()] }
    }

    /// `inner` mounted below this prefix.
    pub(crate) fn join(&self, inner: &Self) -> Result<Self, String> {
        let segments = self.without_slash().segments.into_iter().chain(inner.segments.clone()).collect();
        Self { segments }.with_distinct_names()
    }

    pub(crate) fn is_root(&self) -> bool {
        self.segments.len() == 1 && self.segments[0].is_empty()
    }

    /// This pattern less its trailing slash. For `/` that leaves no segment at all.
    pub(crate) fn without_slash(&self) -> Self {
        let mut segments = self.segments.clone();
        segments.pop_if(|last| last.is_empty());
        Self { segments }
    }

    /// How many segments this prefix has.
    pub(crate) fn depth(&self) -> usize {
        self.without_slash().segments.len()
    }

    /// This prefix and everything below it.
    pub(super) fn with_descendants(&self) -> [Self; 2] {
        let mut below = self.without_slash();
        below.segments.push(vec![star()]);
        [self.without_slash(), below]
    }

    /// This pattern less its last variable, if that ends the pattern and is `optional`.
    ///
    /// The slash, dot, dash or underscore before the variable goes with it.
    pub(crate) fn shortened(&self, optional: impl Fn(&str) -> bool) -> Option<Self> {
        let mut segments = self.without_slash().segments;
        let had_slash = segments.len() < self.segments.len();
        let last = segments.last_mut()?;
        last.pop_if(|token| matches!(token, Token::Placeholder(hole) if optional(&hole.name)))?;
        if let Some(Token::Text(text)) = last.last_mut() {
            text.truncate(text.strip_suffix(['.', '-', '_']).map_or(text.len(), str::len));
        }
        last.pop_if(|token| matches!(token, Token::Text(text) if text.is_empty()));
        segments.pop_if(|last| last.is_empty());
        if had_slash || segments.is_empty() {
            segments.push(Segment::new());
        }
        Some(Self { segments })
    }

    pub(crate) fn holes(&self) -> impl Iterator<Item = &Placeholder> {
        holes(&self.segments)
    }

    /// Equal for two patterns that differ only in their variables' names.
    pub(crate) fn shape(&self) -> String {
        shape(&self.segments)
    }

    fn with_distinct_names(self) -> Result<Self, String> {
        let names: Vec<&str> =
            self.holes().map(|hole| hole.name.as_str()).filter(|name| *name != "*").collect();
        match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
            Some((_, name)) => Err(format!("has two variables named {name:?}; rename one")),
            None => Ok(self),
        }
    }
}

pub(super) fn holes(segments: &[Segment]) -> impl Iterator<Item = &Placeholder> {
    segments.iter().flatten().filter_map(|token| match token {
        Token::Placeholder(hole) => Some(hole),
        Token::Text(_) => None,
    })
}

pub(super) fn shape(segments: &[Segment]) -> String {
    let spell = |token: &Token| match token {
        Token::Text(text) => text.clone(),
        Token::Placeholder(hole) => format!("<{}>", hole.kind.label()),
    };
    segments.iter().map(|segment| segment.iter().map(spell).collect()).collect::<Vec<String>>().join("/")
}

fn star() -> Token {
    Token::Placeholder(Placeholder { name: "*".into(), kind: Kind::Star })
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn parse(text: &str, start: usize, separator: char) -> Result<(Pattern, &str), String> {
    let (mut segments, mut segment) = (Vec::new(), Segment::new());
    let mut rest = &text[start..];
    while let Some(first) = rest.chars().next() {
        let taken = match first {
            '?' | '#' => break,
            '>' | '}' => return Err(format!("has a stray \"{first}\"; remove it, or open the variable")),
            '*' => {
                segment.push(star());
                1
            }
            '<' | '{' => {
                let (hole, len) = variable(text, rest, separator)?;
                segment.push(Token::Placeholder(hole));
                len
            }
            ':' if segment.is_empty() && rest[1..].starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                let len = rest[1..].find(|c| !is_name_char(c)).map_or(rest.len(), |end| end + 1);
                segment.push(Token::Placeholder(Placeholder { name: rest[1..len].into(), kind: Kind::Any }));
                len
            }
            _ if first == separator => {
                segments.push(std::mem::take(&mut segment));
                1
            }
            _ => {
                let len = rest.find([separator, '*', '<', '>', '{', '}', '?', '#']).unwrap_or(rest.len());
                segment.push(Token::Text(path::canonical(&rest[..len])));
                len
            }
        };
        rest = &rest[taken..];
    }
    segments.push(segment);
    Ok((Pattern { segments }.with_distinct_names()?, rest))
}

/// Reads the bracketed variable that starts `rest`, and says how long it is.
fn variable(text: &str, rest: &str, separator: char) -> Result<(Placeholder, usize), String> {
    let (open, close) = if rest.starts_with('<') { ('<', '>') } else { ('{', '}') };
    let Some(end) = closing_bracket(rest, open, close) else {
        let at = text.len() - rest.len() + rest.find(separator).unwrap_or(rest.len());
        return Err(format!("has an unclosed \"{open}\"; write \"{}{close}{}\"", &text[..at], &text[at..]));
    };
    let inside = &rest[1..end];
    let (name, constraint) = inside.split_once(':').map_or((inside, None), |(name, rule)| (name, Some(rule)));
    if name.is_empty() || !name.chars().all(|c| is_name_char(c) || c == '-') {
        return Err(format!(
            "has the bad variable name {name:?}; use letters, digits, \"_\" and \"-\", as in \"<id>\" or \"<rest:path>\""
        ));
    }
    let kind = constraint.map_or(Ok(Kind::Any), |constraint| Kind::parse(name, constraint))?;
    Ok((Placeholder { name: name.into(), kind }, end + 1))
}

/// Finds the bracket that closes the first, passing over those that belong to a regular expression.
fn closing_bracket(text: &str, open: char, close: char) -> Option<usize> {
    let (mut depth, mut classes) = (0_usize, 0_usize);
    let mut chars = text.char_indices();
    while let Some((index, c)) = chars.next() {
        match c {
            '\\' => drop(chars.next()),
            '[' => classes += 1,
            ']' => classes = classes.saturating_sub(1),
            _ if classes > 0 => {}
            _ if c == open => depth += 1,
            _ if c == close && depth == 1 => return Some(index),
            _ if c == close => depth -= 1,
            _ => {}
        }
    }
    // An unclosed class is the expression's fault, and its own error says so better.
    text.rfind(close).filter(|_| classes > 0)
}
