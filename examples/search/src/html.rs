//! What a page says: its title, text, links and wishes to robots.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use scraper::{ElementRef, Html};
use url::Url;

const UNSEEN: &[&str] = &["script", "style", "template", "noscript", "head", "nav", "svg"];
const INLINE: &[&str] = &[
    "a", "abbr", "b", "bdi", "cite", "code", "del", "dfn", "em", "font", "i", "ins", "kbd", "mark", "q", "s",
    "samp", "small", "span", "strong", "sub", "sup", "time", "tt", "u", "var",
];

#[derive(Default)]
pub struct Page {
    pub title: String,
    pub description: String,
    /// Runs of text, each with the name of the element that holds it.
    pub blocks: Vec<(String, String)>,
    /// Each with its text.
    pub links: Vec<(Url, String)>,
    /// The bytes of link text among the blocks.
    pub linked_len: usize,
    /// Where a `<meta>` sends the browser at once.
    pub moved_to: Option<Url>,
    pub canonical: Option<Url>,
    pub language: Option<String>,
    /// In upper case.
    pub robots: Vec<String>,
}

impl Page {
    pub fn of_text(bytes: &[u8]) -> Self {
        let text = undeclared(bytes).decode(bytes).0.replace('\r', "");
        let blocks = text.split("\n\n").map(|paragraph| ("p".to_owned(), squeezed(paragraph)));
        Self { blocks: blocks.collect(), ..Self::default() }
    }

    pub fn of_html(bytes: &[u8], url: &Url) -> Self {
        let html = Html::parse_document(&charset(bytes).decode(bytes).0);
        let elements = || html.root_element().descendent_elements();
        let named = |name: &'static str| elements().filter(move |element| element.value().name() == name);
        let metas = |name: &'static str| {
            named("meta")
                .filter(move |meta| meta.attr("name").is_some_and(|own| own.eq_ignore_ascii_case(name)))
                .filter_map(|meta| meta.attr("content"))
        };

        let base = named("base").find_map(|base| url.join(base.attr("href")?).ok()).unwrap_or(url.clone());
        let is_followed = |link: &ElementRef<'_>| {
            !link.attr("rel").is_some_and(|rel| rel.to_lowercase().contains("nofollow"))
        };
        let targets = elements().filter(is_followed).filter_map(|link| match link.value().name() {
            "a" | "area" => Some((link.attr("href")?, text_of(link))),
            "frame" | "iframe" => Some((link.attr("src")?, String::new())),
            _ => None,
        });
        let main = elements()
            .find(|element| element.value().name() == "main" || element.attr("role") == Some("main"));
        let main = main.unwrap_or(html.root_element());
        let is_refresh = |meta: &ElementRef<'_>| {
            meta.attr("http-equiv").is_some_and(|name| name.eq_ignore_ascii_case("refresh"))
        };
        let refresh = named("meta").filter(is_refresh).find_map(|meta| refresh(meta.attr("content")?));
        let targets = targets.chain(refresh.map(|(_, target)| (target, String::new())));
        let canonical = named("link")
            .find(|link| link.attr("rel").is_some_and(|rel| rel.eq_ignore_ascii_case("canonical")));
        Self {
            title: named("title").next().map(text_of).unwrap_or_default(),
            description: metas("description").next().map(squeezed).unwrap_or_default(),
            blocks: blocks(main),
            links: targets.filter_map(|(target, text)| Some((base.join(target).ok()?, text))).collect(),
            linked_len: main
                .descendent_elements()
                .filter(|element| element.value().name() == "a")
                .map(|link| text_of(link).len())
                .sum(),
            moved_to: refresh
                .filter(|(seconds, _)| *seconds == 0.0)
                .and_then(|(_, target)| base.join(target).ok()),
            canonical: canonical.and_then(|link| base.join(link.attr("href")?).ok()),
            language: html.root_element().attr("lang").map(str::to_owned),
            robots: metas("robots").flat_map(|list| list.split([',', ' '])).map(str::to_uppercase).collect(),
        }
    }

    pub fn headings(&self) -> Vec<String> {
        let is_heading = |name: &str| matches!(name.as_bytes(), [b'h', b'1'..=b'6']);
        self.blocks.iter().filter(|(name, _)| is_heading(name)).map(|(_, text)| text.clone()).collect()
    }

    pub fn text(&self) -> String {
        self.blocks.iter().map(|(_, text)| text.as_str()).collect::<Vec<_>>().join("\n")
    }
}

fn text_of(element: ElementRef<'_>) -> String {
    squeezed(&element.text().collect::<String>())
}

/// The seconds and the target in a text like `0; URL='next.html'`.
fn refresh(content: &str) -> Option<(f32, &str)> {
    let (seconds, target) = content.split_once([';', ','])?;
    let target = target
        .split_once('=')
        .filter(|(name, _)| name.trim().eq_ignore_ascii_case("url"))
        .map_or(target, |(_, url)| url);
    Some((seconds.trim().parse().ok()?, target.trim().trim_matches(['"', '\''])))
}

/// The charset that a `<meta>` near the start declares. A byte-order mark outranks it in decoding.
fn charset(bytes: &[u8]) -> &'static Encoding {
    let start = Html::parse_document(&String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]));
    let mut metas =
        start.root_element().descendent_elements().filter(|element| element.value().name() == "meta");
    let declared = metas.find_map(|meta| {
        let in_type = || {
            Some(
                meta.attr("http-equiv")
                    .and(meta.attr("content"))?
                    .to_lowercase()
                    .split_once("charset=")?
                    .1
                    .to_owned(),
            )
        };
        Encoding::for_label(
            meta.attr("charset")
                .map(str::to_owned)
                .or_else(in_type)?
                .trim_matches(['"', '\'', ';', ' '])
                .as_bytes(),
        )
    });
    declared.map_or_else(|| undeclared(bytes), Encoding::output_encoding)
}

fn undeclared(bytes: &[u8]) -> &'static Encoding {
    if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 }
}

fn blocks(root: ElementRef<'_>) -> Vec<(String, String)> {
    let (mut blocks, mut current) = (Vec::<(String, String)>::new(), None);
    // A stack in place of recursion, since a page may nest without end.
    let mut waiting = vec![(*root, root)];
    while let Some((node, holder)) = waiting.pop() {
        if let Some(text) = node.value().as_text() {
            if current.replace(holder.id()) != Some(holder.id()) {
                blocks.push((holder.value().name().to_owned(), String::new()));
            }
            blocks.last_mut().into_iter().for_each(|(_, block)| block.push_str(text));
        } else if let Some(element) =
            ElementRef::wrap(node).filter(|element| !UNSEEN.contains(&element.value().name()))
        {
            let is_inline = INLINE.contains(&element.value().name());
            current = current.filter(|_| is_inline);
            waiting
                .extend(node.children().rev().map(|child| (child, if is_inline { holder } else { element })));
        }
    }
    blocks
        .into_iter()
        .map(|(name, text)| (name, squeezed(&text)))
        .filter(|(_, text)| !text.is_empty())
        .collect()
}

/// Single spaces between words, and no control characters, which RSS could not carry.
fn squeezed(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control() || c == '¶')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}
