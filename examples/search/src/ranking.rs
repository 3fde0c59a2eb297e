//! A question as tantivy's query: which pages match, and how they are weighed.

use crate::index::{Fields, Snapshot};
use crate::language::Language;
use crate::syntax::{Atom, Question};
use crate::words::{Kind, words};
use tantivy::Term;
use tantivy::query::{
    BooleanQuery, BoostQuery, ConstScoreQuery, EmptyQuery, Occur, PhraseQuery, Query, TermQuery,
};
use tantivy::schema::{Field, IndexRecordOption};

const MAX_PHRASE_LEN: usize = 32;
/// What a match counts in the text, the title, the headings, the URL, and the links that lead to the page.
const WEIGHTS: [f32; 5] = [1.0, 2.0, 1.5, 1.2, 0.7];
/// What it adds, as a share of that, if two neighbouring words of the query are near each other in the page.
const NEIGHBOURS: f32 = 0.8;
/// How many words may come between two that are near.
const NEAR: u32 = 3;

/// The words of one atom, each with its position and its stems.
type Stems = Vec<(usize, Vec<String>)>;

/// Builds the query for the pages of one language.
pub struct Builder<'a> {
    pub snapshot: &'a Snapshot,
    pub language: &'a mut Language,
    /// The host that the visitor asked.
    pub host: &'a str,
    /// The stems that a page must have, for its snippet.
    pub telling: Vec<String>,
}

impl Builder<'_> {
    pub fn build(&mut self, question: &Question<'_>, code: &str) -> Box<dyn Query> {
        let mut clauses = vec![(Occur::Must, self.label(&format!("language:{code}")))];
        let is_stop_word = |group: &[Atom<'_>]| match group {
            [Atom::Word(text)] => {
                words(text).into_iter().all(|word| self.language.is_stop_word(&text[word.range]))
            }
            _ => false,
        };
        let has_other_words = question
            .wanted
            .iter()
            .any(|group| matches!(group[0], Atom::Word(_) | Atom::Phrase(_)) && !is_stop_word(group));
        let mut needed: Vec<&Vec<Atom<'_>>> = Vec::new();
        for group in question.wanted.iter().filter(|group| !has_other_words || !is_stop_word(group)) {
            if !needed.contains(&group) {
                needed.push(group);
            }
        }
        for group in &needed {
            let choices: Vec<_> = group.iter().filter_map(|atom| self.atom(atom, true)).collect();
            clauses.extend(
                (!choices.is_empty()).then(|| (Occur::Must, Box::new(BooleanQuery::union(choices)) as _)),
            );
        }
        if clauses.len() == 1 && !question.wanted.is_empty() {
            return Box::new(EmptyQuery);
        }
        for pair in needed.windows(2) {
            if let ([Atom::Word(first)], [Atom::Word(second)]) = (&pair[0][..], &pair[1][..]) {
                let stems = self.stems(&format!("{first} {second}"));
                let near = self.in_any_field(&stems, true, NEAR);
                clauses.extend(
                    near.map(|query| (Occur::Should, Box::new(BoostQuery::new(query, NEIGHBOURS)) as _)),
                );
            }
        }
        for atom in &question.unwanted {
            clauses.extend(self.atom(atom, false).map(|query| (Occur::MustNot, query)));
        }
        Box::new(BooleanQuery::new(clauses))
    }

    /// `None` for text that has no word in it.
    fn atom(&mut self, atom: &Atom<'_>, is_wanted: bool) -> Option<Box<dyn Query>> {
        match atom {
            Atom::Meta(word) => Some(self.label(&word.to_lowercase())),
            Atom::Site(place) => Some(match self.snapshot.addresses.site_path(place, self.host) {
                Some(path) => self.label(&format!("site:{path}")),
                None => Box::new(EmptyQuery),
            }),
            Atom::Word(text) | Atom::Phrase(text) => {
                let stems = self.stems(text);
                self.telling.extend(stems.iter().filter(|_| is_wanted).flat_map(|(_, stems)| stems.clone()));
                self.in_any_field(&stems, is_wanted, 0)
            }
        }
    }

    fn stems(&mut self, text: &str) -> Stems {
        let words = words(text).into_iter().filter(|word| word.kind != Kind::InPair).take(MAX_PHRASE_LEN);
        words.map(|word| (word.position, self.language.stems(&text[word.range]).to_vec())).collect()
    }

    /// What other pages say of a page can find it, but cannot rule it out.
    fn in_any_field(&self, stems: &Stems, with_links: bool, slop: u32) -> Option<Box<dyn Query>> {
        let Fields { text, title, headings, url, links, .. } = self.snapshot.fields;
        let fields = [text, title, headings, url, links]
            .into_iter()
            .zip(WEIGHTS)
            .filter(|(field, _)| with_links || *field != links);
        let weighed = fields.map(|(field, weight)| {
            Some(Box::new(BoostQuery::new(sequence(field, stems, slop)?, weight)) as _)
        });
        Some(Box::new(BooleanQuery::union(weighed.collect::<Option<_>>()?)))
    }

    /// It picks pages, and adds nothing to their scores.
    fn label(&self, label: &str) -> Box<dyn Query> {
        let query = TermQuery::new(
            Term::from_field_text(self.snapshot.fields.labels, label),
            IndexRecordOption::Basic,
        );
        Box::new(ConstScoreQuery::new(Box::new(query), 0.0))
    }
}

/// `slop` is how many other words may come between them.
fn sequence(field: Field, stems: &Stems, slop: u32) -> Option<Box<dyn Query>> {
    let term = |stem: &String| Term::from_field_text(field, stem);
    Some(match &stems[..] {
        [] => return None,
        [(_, forms)] => {
            let forms = forms
                .iter()
                .map(|form| Box::new(TermQuery::new(term(form), IndexRecordOption::WithFreqs)) as _);
            Box::new(tantivy::query::DisjunctionMaxQuery::new(forms.collect()))
        }
        _ => Box::new(PhraseQuery::new_with_offset_and_slop(
            stems.iter().map(|(position, forms)| (*position, term(&forms[0]))).collect(),
            slop,
        )),
    })
}
