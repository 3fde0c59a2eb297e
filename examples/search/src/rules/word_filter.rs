//! Rules such as `surfboard#2,bikini#0.02:NOINDEX,NOFOLLOW`, which act on pages by the words in them.

use sitelet::{Plugin, PluginConfig, Site, StartError};
use std::path::PathBuf;

/// The last four concern caches and directories, which this search does not have.
const ACTIONS: [&str; 10] = [
    "NOINDEX",
    "NOFOLLOW",
    "NONE",
    "NOSNIPPET",
    "JUSTFOLLOW",
    "NOPROCESS",
    "NOCACHE",
    "NOARCHIVE",
    "NOODP",
    "NOYDIR",
];

/// The plugin, with its file of rules.
pub struct WordFilter(pub PathBuf);

impl Plugin for WordFilter {
    fn name(&self) -> &str {
        "word_filter"
    }

    fn load(&self, site: &mut Site, _: PluginConfig<'_>) -> Result<(), StartError> {
        let rules = super::read(&self.0, Rule::parse)?;
        super::on_each_page(site, move |record| {
            let page: Vec<String> = words(&record.title).chain(words(&record.text)).collect();
            for rule in rules.iter().filter(|rule| rule.literals.iter().all(|literal| literal.holds(&page))) {
                record.robots.extend(rule.actions.clone());
            }
        });
        Ok(())
    }
}

/// A text's words, in lower case.
fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

struct Rule {
    literals: Vec<Literal>,
    actions: Vec<String>,
}

struct Literal {
    negated: bool,
    term: Vec<String>,
    /// From 1 on, a count. Below that, a share of the page's letters.
    least: f64,
}

impl Rule {
    fn parse(line: &str) -> Result<Self, String> {
        let line = line.split(';').next().unwrap_or_default();
        let (literals, actions) =
            line.rsplit_once(':').ok_or("a rule needs a colon, as in \"word:NOINDEX\"")?;
        let actions: Vec<String> = actions.split(',').map(|action| action.trim().to_uppercase()).collect();
        if let Some(unknown) = actions.iter().find(|action| !ACTIONS.contains(&action.as_str())) {
            return Err(format!("{unknown:?} is not an action; use {}", ACTIONS[..6].join(", ")));
        }
        Ok(Self { literals: literals.split(',').map(Literal::parse).collect::<Result<_, _>>()?, actions })
    }
}

impl Literal {
    fn parse(text: &str) -> Result<Self, String> {
        let (term, amount) = text.split_once('#').unwrap_or((text, "1"));
        let least = amount
            .trim()
            .parse::<f64>()
            .ok()
            .filter(|&least| least > 0.0 && (least < 1.0 || least.fract() == 0.0));
        let least = least.ok_or_else(|| {
            format!("{amount:?} should be a count such as 2, or a share below 1 such as 0.02")
        })?;
        let literal = Self { negated: term.trim().starts_with('-'), term: words(term).collect(), least };
        if literal.term.is_empty() { Err(format!("{text:?} has no word in it")) } else { Ok(literal) }
    }

    fn holds(&self, page: &[String]) -> bool {
        let letters = |words: &[String]| words.iter().map(|word| word.chars().count()).sum::<usize>() as f64;
        let count = page.windows(self.term.len()).filter(|window| *window == self.term).count() as f64;
        let amount =
            if self.least < 1.0 { count * letters(&self.term) / letters(page).max(1.0) } else { count };
        (amount >= self.least) != self.negated
    }
}
